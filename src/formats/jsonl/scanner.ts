import { isUtf8 } from "node:buffer";
import type { ReadSettings } from "../read-settings.js";
import { LineFault } from "../text/line-blocks.js";
import { endOfString } from "./members.js";
import { isTime, noteNumber, SAFE_DIGITS } from "./scalars.js";
import { quoted, type Shape } from "./shape.js";

const LINE_END = /\r\n?|\n/g;
const REPLACEMENT = "\\ufffd";
const BYTE_ORDER_MARK = "\xef\xbb\xbf";

const code = (character: string): number => character.charCodeAt(0);
const [SPACE, TAB, CARRIAGE_RETURN, LINE_FEED] = [code(" "), code("\t"), code("\r"), code("\n")];
const [QUOTE, BACKSLASH, COMMA, COLON] = [code('"'), code("\\"), code(","), code(":")];
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = [code("{"), code("}"), code("["), code("]")];
const [ZERO, NINE, LOWER_CASE_A] = [code("0"), code("9"), code("a")];

const PLAIN = String.raw`[^"\\\0-\x1f]*`;
const HEX = "[\\da-fA-F]";
const UNICODE = String.raw`u(?![dD][89a-fA-F])${HEX}{4}|u[dD][89abAB]${HEX}{2}\\u[dD][c-fC-F]${HEX}{2}`;
/** Takes a bounded number of escapes a call, because each one uses the matcher's stack. */
const STRING_PART = new RegExp(String.raw`${PLAIN}(?:\\(?:["\\/bfnrt]|${UNICODE})${PLAIN}){0,1000}`, "y");
/** With the three words that Python writes for floats. */
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|-?Infinity/y;

/**
 * Checks JSON Lines and notes the shape of its rows, without building a value. `JSON.parse` cannot do this: it rounds
 * integers, forgets that 1.0 is a float, reorders keys and hides repeated ones.
 */
export class Scanner {
  /** The number of the line being read, in the current text. */
  line = 1;
  /** A rejected line may have left its keys or kinds in the row's shape. */
  hasStrays = false;
  /** It has changed some byte, so DuckDB cannot read the text as it is stored. */
  hasEdited = false;
  /** The lone surrogates that it has replaced. */
  repairs = 0;
  readonly row: Shape;

  readonly #maxNesting: number;
  readonly #skims: boolean;
  readonly #repairsSurrogates: boolean;
  /** The block as Latin-1: a copy costs no decoding, and all of JSON's syntax is ASCII. */
  #text = "";
  #at = 0;
  /** Where the line at hand has lone surrogates. */
  readonly #surrogates = new Set<number>();
  #objects = 0;
  #cells = 0;

  /** If it `skims`, it only finds the end of a string that is a value, and leaves its inside for DuckDB to check. */
  constructor(row: Shape, { maxNesting, loneSurrogates }: ReadSettings, skims = false) {
    this.#skims = skims;
    this.#repairsSurrogates = loneSurrogates === "replace";
    this.row = row;
    this.#maxNesting = maxNesting;
  }

  /**
   * Reads whole lines, and gives how many rows they hold and how many cells their lists fill. Changes byte-order marks
   * and bare carriage returns, in place, to what DuckDB accepts. `invalid` is the fault of a line that is not UTF-8.
   * A bad line is thrown, or else handed to `reject` and blanked.
   */
  scan(
    block: Buffer,
    invalid: string,
    reject?: (fault: string, line: Buffer) => void,
  ): { rows: number; cells: number } {
    const text = (this.#text = block.toString("latin1"));
    const isValid = isUtf8(block);
    const overwrite = (bytes: string, from: number, to: number): void => {
      block.fill(bytes, from, to);
      this.hasEdited = true;
    };
    let rows = 0;
    this.#cells = 0;
    for (this.#at = 0; this.#at < text.length; this.line++) {
      // Not only on the first line: files are joined with `cat`.
      while (text.startsWith(BYTE_ORDER_MARK, this.#at)) overwrite(" ", this.#at, (this.#at += 3));
      const start = this.#at;
      let isNoted = false;
      try {
        if (!isValid && !isUtf8(block.subarray(start, this.#endOfLine(start)))) throw new LineFault(invalid);
        // A malformed line must not set the types by which later ones are judged.
        if (reject) this.#readLine(undefined, start);
        isNoted = true;
        if (this.#readLine(this.row, start)) rows++;
        for (const at of this.#surrogates) overwrite(REPLACEMENT, at, at + REPLACEMENT.length);
        this.repairs += this.#surrogates.size;
      } catch (error) {
        if (!reject || !(error instanceof LineFault)) throw error;
        this.hasStrays ||= isNoted;
        this.#at = this.#endOfLine(start);
        reject(error.message, Buffer.from(block.subarray(start, this.#at)));
        overwrite(" ", start, this.#at);
      }
      if (text.startsWith("\r\n", this.#at)) this.#at++;
      if (block[this.#at++] !== LINE_FEED) overwrite("\n", this.#at - 1, this.#at);
      if (this.#surrogates.size > 0) this.#surrogates.clear();
    }
    return { rows, cells: this.#cells };
  }

  /** Reads one line of valid UTF-8 that has no line end, and gives how many cells its lists fill. */
  scanLine(line: Buffer): number {
    [this.#text, this.#cells] = [line.toString("latin1"), 0];
    this.#readLine(this.row, 0);
    if (this.#at < this.#text.length) this.#unexpected("the end of the line");
    return this.#cells;
  }

  #endOfLine(start: number): number {
    LINE_END.lastIndex = start;
    return LINE_END.exec(this.#text)?.index ?? this.#text.length;
  }

  /** Reads a line up to its end, and says whether it has a row. */
  #readLine(row: Shape | undefined, start: number): boolean {
    this.#at = start;
    const first = this.#peek();
    if (first === LINE_FEED || first === CARRIAGE_RETURN) return false;
    if (first !== OPEN_BRACE)
      throw new LineFault(
        `is not a JSON object: it starts with ${JSON.stringify(this.#ahead(20))}. Mend or remove it.`,
      );
    this.#value(row, 0);
    const next = this.#peek();
    if (next !== LINE_FEED && next !== CARRIAGE_RETURN && !Number.isNaN(next)) this.#unexpected("the end of the line");
    return true;
  }

  /** Skips blanks, and gives the code of what follows. */
  #peek(): number {
    let next = this.#text.charCodeAt(this.#at);
    while (next === SPACE || next === TAB) next = this.#text.charCodeAt(++this.#at);
    return next;
  }

  #take(wanted: number): boolean {
    if (this.#peek() !== wanted) return false;
    this.#at++;
    return true;
  }

  #takeWord(word: string): boolean {
    if (!this.#text.startsWith(word, this.#at)) return false;
    this.#at += word.length;
    return true;
  }

  /** Without a shape, the value is only checked. */
  #value(shape: Shape | undefined, depth: number): void {
    if (depth > this.#maxNesting)
      throw new LineFault(`nests deeper than the limit of ${this.#maxNesting}. Remove it, or raise --max-nesting.`);
    if (shape) shape.count++;
    const next = this.#peek();
    if (next === QUOTE) {
      if (shape?.see("string") && shape.allTimes) {
        const raw = this.#string();
        shape.allTimes = raw.length < 200 && isTime(unescape(raw));
      } else if (this.#skims) this.#skimString();
      else this.#string();
    } else if (next === OPEN_BRACE) {
      this.#object(shape?.see("object") ? shape : undefined, depth);
    } else if (next === OPEN_BRACKET) {
      this.#list(shape?.see("list") ? shape.element : undefined, depth);
    } else if (next < LOWER_CASE_A) {
      this.#number(shape);
    } else if (this.#takeWord("true") || this.#takeWord("false")) {
      shape?.see("boolean");
    } else if (!this.#takeWord("null")) this.#unexpected("a value");
  }

  #number(shape: Shape | undefined): void {
    const start = this.#at;
    // A short whole number, as in a list of token ids, fits every type and needs no closer look.
    let end = start;
    let next = this.#text.charCodeAt(end);
    if (next !== ZERO) while (next >= ZERO && next <= NINE) next = this.#text.charCodeAt(++end);
    if (
      end > start &&
      end - start <= SAFE_DIGITS &&
      (next === COMMA || next === CLOSE_BRACKET || next === CLOSE_BRACE)
    ) {
      this.#at = end;
      shape?.see("number");
      return;
    }
    NUMBER.lastIndex = start;
    if (!NUMBER.test(this.#text)) this.#unexpected("a value");
    this.#at = NUMBER.lastIndex;
    if (shape?.see("number")) noteNumber(shape, this.#text.slice(start, this.#at));
  }

  #object(shape: Shape | undefined, depth: number): void {
    this.#at++;
    if (this.#take(CLOSE_BRACE)) return;
    const serial = this.#objects++;
    do {
      if (this.#peek() !== QUOTE) this.#unexpected("a key in double quotes");
      const key = this.#string();
      if (!this.#take(COLON)) this.#unexpected('":"');
      const field = shape?.field(unescape(key));
      if (field?.lastObject === serial) {
        throw new LineFault(`has the key ${quoted(field.name)} twice in one object. Remove one of them.`);
      }
      if (field) field.lastObject = serial;
      this.#value(field, depth + 1);
    } while (this.#take(COMMA));
    if (!this.#take(CLOSE_BRACE)) this.#unexpected('"," or "}"');
  }

  #list(element: Shape | undefined, depth: number): void {
    this.#at++;
    if (this.#take(CLOSE_BRACKET)) return;
    do {
      this.#value(element, depth + 1);
      this.#cells += 1 + (element?.fields.size ?? 0);
    } while (this.#take(COMMA));
    if (!this.#take(CLOSE_BRACKET)) this.#unexpected('"," or "]"');
  }

  #skimString(): void {
    this.#at = endOfString(this.#text, this.#at);
    if (this.#at === 0) throw notJson("it ends inside a string");
  }

  /** Gives what stands between the quotes, escapes and all. */
  #string(): string {
    const start = ++this.#at;
    for (;;) {
      STRING_PART.lastIndex = this.#at;
      STRING_PART.test(this.#text);
      const end = STRING_PART.lastIndex;
      if (this.#text.charCodeAt(end) === QUOTE) {
        this.#at = end + 1;
        return this.#text.slice(start, end);
      }
      this.#at = end === this.#at ? this.#afterBadPart() : end;
    }
  }

  /** Refuses a string at a character that it must not have, unless that is a lone surrogate which is to be replaced. */
  #afterBadPart(): number {
    const next = this.#text.charCodeAt(this.#at);
    if (next === LINE_FEED || next === CARRIAGE_RETURN) throw notJson("it ends inside a string");
    if (next !== BACKSLASH) throw notJson(`a string has the control character ${JSON.stringify(this.#ahead(1))} raw`);
    const escape = this.#ahead(6);
    if (!/^\\u[\da-f]{4}/i.test(escape)) throw notJson(`a string has a bad escape at ${escape.trim()}`);
    if (!this.#repairsSurrogates)
      throw new LineFault(
        `has ${escape}, a lone surrogate, which UTF-8 cannot hold. Mend it, or give --lone-surrogates replace.`,
      );
    this.#surrogates.add(this.#at);
    return this.#at + REPLACEMENT.length;
  }

  #unexpected(wanted: string): never {
    const found = this.#ahead(20);
    if (found !== "") throw notJson(`expected ${wanted} but found ${JSON.stringify(found)}`);
    throw notJson(`expected ${wanted} but the line ends, and an object must be whole on one line`);
  }

  /** Some characters of the rest of the line. */
  #ahead(length: number): string {
    const rest = Buffer.from(this.#text.slice(this.#at, this.#at + 4 * length), "latin1").toString();
    return Array.from(rest.replace(/[\r\n].*/s, ""))
      .slice(0, length)
      .join("");
  }
}

const notJson = (cause: string): LineFault => new LineFault(`is not JSON: ${cause}. Mend or remove it.`);

/** Resolves a string's escapes. Both sides are UTF-8 read as Latin-1. */
function unescape(raw: string): string {
  if (!raw.includes("\\")) return raw;
  return Buffer.from(JSON.parse(`"${Buffer.from(raw, "latin1").toString()}"`) as string).toString("latin1");
}
