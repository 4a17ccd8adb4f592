// The HTML parser. It leaves a page's tree in its memory, where the host reads only the parts that it needs.
import { createRequire } from "node:module";
import type * as Entities from "entities/decode";
import { Progress, type Match } from "./html-layout.js";
import { Instance } from "./instance.js";

type Global = Readonly<{ value: number }>;

/** See assembly/html. */
interface Exports extends Readonly<Record<"SCRATCH" | "textStart" | "textEnd" | "body" | "tagCount", Global>> {
  readonly titleStart: Global;
  readonly titleEnd: Global;
  readonly openGraphTitle: Global;
  readonly isShared: Global;
  readonly addTag: (index: number, shape: number, names: number, kind: number) => void;
  readonly addAttribute: (index: number, vocabulary: number) => void;
  readonly addWord: (vocabulary: number, match: Match, names: number) => void;
  readonly place: (length: number) => number;
  readonly begin: (maxNesting: number, keepsStyles: boolean) => void;
  readonly build: () => Progress;
}

/** Its entries are in lower-case letters alone. */
export type Vocabulary = readonly (readonly [entry: string, match: Match, names: number])[];

/** What the parser is to know. A name has at most 15 bytes. Each list starts with those that the kernel has rules for. */
export interface Grammar {
  readonly tags: readonly {
    readonly name: string;
    readonly shape: number;
    readonly names: number;
    readonly kind: number;
  }[];
  readonly attributes: readonly string[];
  /** By attribute, the words by which its value names an element. There are at most seven different ones. */
  readonly vocabularies: Readonly<Record<string, Vocabulary | undefined>>;
}

/** It is valid until the next page is parsed. Places are addresses in `bytes`. */
export interface ParsedPage {
  readonly bytes: Buffer;
  /** The same memory, as 32-bit numbers. */
  readonly numbers: Int32Array;
  /** All the visible text, which the elements have ranges of. */
  readonly text: string;
  readonly body: number;
  readonly title: string;
  /** The `meta` element, or 0. */
  readonly openGraphTitle: number;
  readonly hasOpenGraph: boolean;
  readonly hasTags: boolean;
}

/** WebAssembly memory never shrinks, so a longer page gets an instance that is then dropped. */
const MAX_SHARED_BYTES = 1 << 22;
const SCRATCH_BYTES = 128;

let entities: typeof Entities | undefined;
const loadEntities = (): typeof Entities =>
  (entities ??= createRequire(import.meta.url)("entities/decode") as typeof Entities);

export function decodeAttribute(value: string): string {
  return value.includes("&") ? loadEntities().decodeHTMLAttribute(value) : value;
}

export class HtmlKernel {
  readonly #instance: Instance<Exports>;
  readonly run: Exports;
  #bytes = Buffer.alloc(0);

  constructor({ tags, attributes, vocabularies }: Grammar) {
    this.#instance = new Instance<Exports>("html", { text: { decodeReference: this.#decodeReference } });
    const { SCRATCH, addTag, addAttribute, addWord } = (this.run = this.#instance.exports);
    const put = (text: string): void =>
      void this.bytes.fill(0, SCRATCH.value, SCRATCH.value + SCRATCH_BYTES).write(text, SCRATCH.value, "latin1");
    const distinct = [...new Set(Object.values(vocabularies))];
    for (const [index, { name, shape, names, kind }] of tags.entries()) {
      put(name);
      addTag(index, shape, names, kind);
    }
    for (const [index, name] of attributes.entries()) {
      put(name);
      addAttribute(index + 1, distinct.indexOf(vocabularies[name]) + 1);
    }
    for (const [index, vocabulary = []] of distinct.entries()) {
      for (const [entry, match, names] of vocabulary) {
        put(entry);
        addWord(index + 1, match, names);
      }
    }
  }

  /** The memory, until the next call of the kernel. */
  get bytes(): Buffer {
    return this.#bytes.length > 0 ? this.#bytes : (this.#bytes = Buffer.from(this.#instance.reserve(0).buffer));
  }

  /** The page must be valid UTF-8. */
  load(page: Uint8Array): void {
    const address = this.run.place(page.length);
    this.bytes.set(page, address);
  }

  readonly #decodeReference = (start: number, end: number): number => {
    const text = loadEntities().decodeHTML(this.bytes.toString("latin1", start, end));
    return this.bytes.write(text, this.run.SCRATCH.value, "utf16le");
  };
}

export interface Parsing {
  readonly maxNesting: number;
  /** Whether tags that only style or link their text make elements. */
  readonly keepsStyles: boolean;
  /** Called after some thousand tokens. */
  readonly pause: () => void;
}

/** Gives a function that parses a page of valid UTF-8, or says which limit it is past. */
export function parserOf(
  grammar: Grammar,
): (page: Uint8Array, parsing: Parsing) => ParsedPage | Progress.tooDeep | Progress.tooLarge {
  let shared: HtmlKernel | undefined;
  return (page, { maxNesting, keepsStyles, pause }) => {
    const kernel = page.length > MAX_SHARED_BYTES ? new HtmlKernel(grammar) : (shared ??= new HtmlKernel(grammar));
    const { run } = kernel;
    kernel.load(page);
    run.begin(maxNesting, keepsStyles);
    let progress;
    while ((progress = run.build()) === Progress.unfinished) pause();
    if (progress !== Progress.finished) return progress;
    const { bytes } = kernel;
    const text = bytes.toString("utf16le", run.textStart.value, run.textEnd.value);
    return {
      bytes,
      numbers: new Int32Array(bytes.buffer),
      text,
      body: run.body.value,
      title: text.slice(run.titleStart.value, Math.max(run.titleStart.value, run.titleEnd.value)),
      openGraphTitle: run.openGraphTitle.value,
      hasOpenGraph: run.isShared.value !== 0,
      hasTags: run.tagCount.value > 0,
    };
  };
}
