// The HTML tokenizer, as events. It skips scripts and styles at the speed of a search, and decodes only what is asked for.
import { createRequire } from "node:module";
import type * as Entities from "entities/decode";
import { Instance } from "./instance.js";

/** See assembly/html. */
interface Exports {
  readonly NAME: { readonly value: number };
  readonly TOKENS: { readonly value: number };
  readonly textStart: { readonly value: number };
  readonly textEnd: { readonly value: number };
  readonly addName: (value: number) => void;
  readonly place: (length: number) => number;
  readonly tokenize: () => number;
}

// The kinds of token. assembly/html/tokenizer.ts has the same numbers.
const [TEXT, ATTRIBUTE, SELF_CLOSING_TAG, END_TAG, RAW_TEXT] = [0, 1, 3, 4, 5];
const [KIND_BITS, HAS_AMPERSAND, NAME_SHIFT] = [7, 8, 4];

/** The tags that hold no markup. They hold raw text (1), a script (2), or text with character references (3). */
const CONTENT = new Map(
  Object.entries({ style: 1, iframe: 1, noembed: 1, noframes: 1, xmp: 1, script: 2, title: 3, textarea: 3 }),
);

/** WebAssembly memory never shrinks, so a longer page gets an instance that is then dropped. */
const MAX_SHARED_BYTES = 1 << 22;

export interface TokenHandler<Tag, Attribute> {
  /** `length` is the number of its visible characters. One of Chinese, Japanese or Korean counts as three. */
  text(text: string, length: number): void;
  /** It belongs to the next start tag. */
  attribute(name: Attribute, value: string): void;
  /** A tag that the tokenizer was not told of comes as its name in lower case. */
  startTag(tag: Tag | string, isSelfClosing: boolean): void;
  endTag(tag: Tag | string): void;
  /** Where in the page the content of a script, a style or the like lies. */
  rawText(start: number, end: number): void;
  /** Called after some thousand tokens. */
  pause(): void;
}

let entities: typeof Entities | undefined;
const loadEntities = (): typeof Entities =>
  (entities ??= createRequire(import.meta.url)("entities/decode") as typeof Entities);

/** It must be told of every tag that holds no markup. Names are in lower case, and have at most 15 letters. */
export class HtmlTokenizer<Tag extends { readonly name: string }, Attribute extends string> {
  readonly #tags: readonly Tag[];
  readonly #attributes: readonly Attribute[];
  #shared: Instance<Exports> | undefined;

  constructor(tags: readonly Tag[], attributes: readonly Attribute[]) {
    [this.#tags, this.#attributes] = [tags, attributes];
  }

  /** The page must be valid UTF-8. */
  run(page: Uint8Array, handler: TokenHandler<Tag, Attribute>): void {
    const kernel = page.length > MAX_SHARED_BYTES ? this.#create() : (this.#shared ??= this.#create());
    const { place, tokenize, textStart, textEnd, TOKENS } = kernel.exports;
    const address = place(page.length);
    const heap = Buffer.from(kernel.reserve(0).buffer);
    heap.set(page, address);
    for (let count; (count = tokenize()) > 0; handler.pause()) {
      const texts = heap.toString("utf16le", textStart.value, textEnd.value);
      this.#emit(new Int32Array(heap.buffer, TOKENS.value, 4 * count), texts, handler);
    }
  }

  #emit(tokens: Int32Array, texts: string, handler: TokenHandler<Tag, Attribute>): void {
    for (let at = 0; at < tokens.length; at += 4) {
      const head = tokens[at] ?? 0;
      const start = tokens[at + 1] ?? 0;
      const end = tokens[at + 2] ?? 0;
      const kind = head & KIND_BITS;
      const name = (head >> NAME_SHIFT) - 1;
      if (kind === TEXT) {
        const [raw, length] = [texts.slice(start, end), tokens[at + 3] ?? 0];
        if ((head & HAS_AMPERSAND) === 0) handler.text(raw, length);
        else {
          const text = loadEntities().decodeHTML(raw);
          handler.text(text, text.trim() === "" ? 0 : length + text.length - raw.length);
        }
      } else if (kind === ATTRIBUTE) {
        const raw = texts.slice(start, end);
        const value = head & HAS_AMPERSAND ? loadEntities().decodeHTMLAttribute(raw) : raw;
        handler.attribute(this.#attributes[name] as Attribute, value);
      } else if (kind === RAW_TEXT) handler.rawText(start, end);
      else {
        const tag = name < 0 ? texts.slice(start, end).toLowerCase() : (this.#tags[name] as Tag);
        if (kind === END_TAG) handler.endTag(tag);
        else handler.startTag(tag, kind === SELF_CLOSING_TAG);
      }
    }
  }

  #create(): Instance<Exports> {
    const kernel = new Instance<Exports>("html", {});
    const { NAME, addName } = kernel.exports;
    const add = (name: string, index: number, isAttribute: boolean): void => {
      kernel.heap.set(Buffer.from(name.padEnd(15, "\0") + (isAttribute ? "\x01" : "\0")), NAME.value);
      addName(((index + 1) << NAME_SHIFT) | (isAttribute ? 0 : (CONTENT.get(name) ?? 0)));
    };
    this.#tags.forEach(({ name }, index) => add(name, index, false));
    this.#attributes.forEach((name, index) => add(name, index, true));
    return kernel;
  }
}
