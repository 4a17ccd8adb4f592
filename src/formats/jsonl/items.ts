// JSON that is not one object to a line: an array, or objects that are spread over lines. Its items are put on a line
// each, as they stream by, and are then read as JSON Lines.
import { InputError } from "../../errors.js";
import { tooLarge, type ReadSettings } from "../read-settings.js";

const code = (character: string): number => character.charCodeAt(0);
const [SPACE, TAB, CARRIAGE_RETURN, LINE_FEED] = [code(" "), code("\t"), code("\r"), code("\n")];
const [QUOTE, BACKSLASH, COMMA] = [code('"'), code("\\"), code(",")];
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = [code("{"), code("}"), code("["), code("]")];
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];

/** Whole items, one to a line, with the line of the file on which each starts. */
export interface Items {
  readonly bytes: Buffer;
  readonly lines: readonly number[];
}

/** Whether a text that starts so needs an ItemCutter. Only a `.json` file is expected to spread an object. */
export function hasItems(head: Buffer, name: string): boolean {
  const start = head.toString("latin1").replace(/^(?:\xef\xbb\xbf|[ \t\r\n])+/, "");
  if (start.startsWith("[")) return true;
  return (
    /\.json(\.gz|\.zstd?|\.xz|\.bz2)?$/i.test(name) && start.startsWith("{") && !/^[^\r\n]*\}[ \t]*[\r\n]/.test(start)
  );
}

/** It finds only where items end. Whether each is JSON is the scanner's business. */
export class ItemCutter {
  readonly #settings: ReadSettings;
  #line = 1;
  #previous = 0;
  /** Between items: outside any array, or in one after its "[", an item, or a ",". */
  #place: "outside" | "opened" | "item" | "comma" = "outside";
  #item: { line: number; depth: number; isScalar: boolean } | undefined;
  #isInString = false;
  #isEscaped = false;
  #pending: Buffer[] = [];
  #pendingBytes = 0;

  constructor(settings: ReadSettings) {
    this.#settings = settings;
  }

  /** The items that end in this chunk. */
  cut(chunk: Buffer): Items {
    const bytes = Buffer.from(chunk);
    const done: Buffer[] = [];
    const lines: number[] = [];
    for (let at = 0; at < bytes.length;) {
      const item = this.#item;
      if (!item) {
        if (this.#between(bytes[at] ?? 0)) at++;
        continue;
      }
      const end = this.#endOfItem(bytes, at, item);
      this.#pending.push(bytes.subarray(at, (at = end < 0 ? bytes.length : end)));
      this.#pendingBytes += this.#pending.at(-1)?.length ?? 0;
      if (this.#pendingBytes > this.#settings.maxDocumentSize)
        throw new InputError(`the item at line ${item.line} ${tooLarge(this.#settings)}`);
      if (end < 0) break;
      done.push(...this.#pending, NEW_LINE);
      lines.push(item.line);
      [this.#item, this.#pending, this.#pendingBytes, this.#previous] = [undefined, [], 0, 0];
    }
    return { bytes: Buffer.concat(done), lines };
  }

  finish(): void {
    if (!this.#item && this.#place === "outside") return;
    const open = this.#item ? `the item at line ${this.#item.line}` : "its array";
    throw new InputError(`it ends before ${open} does. It is cut short, or lacks a bracket or a quote.`);
  }

  #countLine(byte: number): void {
    if (byte === CARRIAGE_RETURN || (byte === LINE_FEED && this.#previous !== CARRIAGE_RETURN)) this.#line++;
    this.#previous = byte;
  }

  /** Says whether it has taken the byte. If not, an item starts there. */
  #between(byte: number): boolean {
    const place = this.#place;
    this.#countLine(byte);
    if (byte === SPACE || byte === LINE_FEED || byte === CARRIAGE_RETURN || byte === TAB) return true;
    if (place === "outside" && BYTE_ORDER_MARK.includes(byte)) return true;
    if (place === "outside" && byte === OPEN_BRACKET) this.#place = "opened";
    else if ((place === "opened" || place === "item") && byte === CLOSE_BRACKET) this.#place = "outside";
    else if (place === "item" && byte === COMMA) this.#place = "comma";
    else if (place === "outside" ? byte !== OPEN_BRACE : place === "item" || endsScalar(byte)) {
      const wanted = { outside: '"[" or "{"', item: '"," or "]"', opened: "an item", comma: "an item" }[place];
      const found = byte < 0x80 ? ` but found ${JSON.stringify(String.fromCharCode(byte))}` : "";
      throw new InputError(`line ${this.#line} is not JSON: expected ${wanted}${found}. Mend it.`);
    } else {
      this.#item = { line: this.#line, depth: 0, isScalar: byte !== OPEN_BRACE && byte !== OPEN_BRACKET };
      if (place !== "outside") this.#place = "item";
      return false;
    }
    return true;
  }

  /** Gives the place after the item, or -1 if it goes on. Turns its line breaks into spaces. */
  #endOfItem(bytes: Buffer, from: number, item: { depth: number; isScalar: boolean }): number {
    for (let at = from; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (this.#isInString) {
        if (byte === LINE_FEED || byte === CARRIAGE_RETURN)
          throw new InputError(`line ${this.#line} is not JSON: it ends inside a string. Mend it.`);
        if (this.#isEscaped) this.#isEscaped = false;
        else if (byte === BACKSLASH) this.#isEscaped = true;
        else if (byte === QUOTE) this.#isInString = false;
        continue;
      }
      this.#countLine(byte);
      if (byte === QUOTE) this.#isInString = true;
      else if (byte === LINE_FEED || byte === CARRIAGE_RETURN) bytes[at] = SPACE;
      else if (item.isScalar) {
        if (endsScalar(byte)) return at;
      } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) item.depth++;
      else if ((byte === CLOSE_BRACE || byte === CLOSE_BRACKET) && --item.depth === 0) return at + 1;
    }
    return -1;
  }
}

const NEW_LINE = Buffer.of(LINE_FEED);
const endsScalar = (byte: number): boolean => byte === COMMA || byte === CLOSE_BRACKET || byte === CLOSE_BRACE;
