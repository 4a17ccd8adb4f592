import { Instance } from "../instance.js";
import { describe } from "./properties.js";

/** See assembly/text. Those that give nothing leave their numbers in `results`. */
interface Exports {
  readonly RESULTS: { readonly value: number };
  readonly tokenStarts: { readonly value: number };
  readonly sentenceBounds: { readonly value: number };
  readonly place: (length: number) => number;
  readonly allocate: (bytes: number) => number;
  readonly wordStats: () => void;
  readonly bareWordStats: () => void;
  readonly lineStats: (shortLength: number) => void;
  readonly tokenStats: () => void;
  readonly repetition: () => void;
  readonly splitTokens: () => number;
  readonly splitSentences: () => number;
  readonly countSubstring: (needle: number, length: number) => number;
  readonly holdsLoosely: (needle: number, length: number) => number;
  readonly reserveWords: (bytes: number) => void;
  readonly addWord: () => void;
  readonly containsWord: (needsBoundary: boolean) => number;
}

/** A text, its tokens and their tables must fit in WebAssembly's 4 GiB together. */
const MAX_TEXT_BYTES = 100 << 20;
/** WebAssembly memory never shrinks, so a longer text gets an instance that is then dropped. */
const MAX_SHARED_BYTES = 1 << 22;

/** The text kernels, which hold one text at a time. */
export class TextKernel {
  readonly #instance = new Instance<Exports>("text", { properties: { describe } });
  readonly run = this.#instance.exports;
  readonly #results = this.run.RESULTS.value;

  /** The memory, until the next call of a kernel. */
  get heap(): Uint8Array<ArrayBuffer> {
    return this.#instance.reserve(0);
  }

  /** The text must be valid UTF-8. */
  load(text: Uint8Array): this {
    if (text.length > MAX_TEXT_BYTES)
      throw new RangeError(`a text of ${text.length} bytes is too long to measure: the limit is 100 MiB. Split it.`);
    const start = this.run.place(text.length);
    this.heap.set(text, start);
    return this;
  }

  /** Copies bytes in beside the text, and gives their address. */
  add(bytes: Uint8Array): number {
    const start = this.run.allocate(bytes.length);
    this.heap.set(bytes, start);
    return start;
  }

  results(count: number): Float64Array {
    return new Float64Array(this.heap.buffer, this.#results, count);
  }
}

/** Gives a function that loads a text into a kernel, which `prepare` has seen once. */
export function loader(prepare?: (kernel: TextKernel) => void): (text: Uint8Array) => TextKernel {
  let shared: TextKernel | undefined;
  const create = (): TextKernel => {
    const kernel = new TextKernel();
    prepare?.(kernel);
    return kernel;
  };
  return (text) => (text.length > MAX_SHARED_BYTES ? create() : (shared ??= create())).load(text);
}

export const loaded = loader();
