import { Instance } from "./instance.js";

interface Kernel {
  readonly INPUT: { readonly value: number };
  readonly PADDING: { readonly value: number };
  readonly normalize: (length: number, output: number) => number;
}

/** The text and its normal form must fit in WebAssembly's 4 GiB together. */
const MAX_TEXT_BYTES = 1 << 30;
/** WebAssembly memory never shrinks, so a longer text gets an instance that is then dropped. */
const MAX_SHARED_BYTES = 1 << 23;

/** The flags of assembly/sigma.ts. */
export function caseProperties(codePoint: number): number {
  const character = String.fromCodePoint(codePoint);
  return (/\p{Cased}/u.test(character) ? 1 : 0) | (/\p{Case_Ignorable}/u.test(character) ? 2 : 0);
}

/** The engine's own case data. See assembly/characters.ts for the contract. */
const characters = {
  lowerCase(codePoint: number): number {
    const bytes = Buffer.from(String.fromCodePoint(codePoint).toLowerCase());
    return bytes.readUIntLE(0, bytes.length);
  },
  caseProperties,
};

let shared: ((text: Uint8Array) => Uint8Array) | undefined;

function instantiate(): (text: Uint8Array) => Uint8Array {
  const kernel = new Instance<Kernel>("normalize", { characters });
  const { normalize, INPUT, PADDING } = kernel.exports;
  const [input, padding] = [INPUT.value, PADDING.value];
  return (text) => {
    const output = input + text.length + padding;
    const heap = kernel.reserve(output + Math.ceil(text.length * 1.5) + padding);
    heap.set(text, input);
    return heap.subarray(output, output + normalize(text.length, output));
  };
}

/**
 * `normalizeText` on UTF-8. Invalid bytes pass through unchanged. The result is a view of the kernel's memory, which
 * the next call overwrites.
 */
export function normalizeBytes(text: Uint8Array): Uint8Array {
  if (text.length <= MAX_SHARED_BYTES) return (shared ??= instantiate())(text);
  if (text.length > MAX_TEXT_BYTES) {
    throw new RangeError(`a text of ${text.length} bytes is too long to normalise: the limit is 1 GiB. Split it.`);
  }
  return instantiate()(text);
}

/**
 * The form in which exact duplicates are compared. In this order: spaces and line feeds are deleted, the rest is
 * lower-cased as by `toLowerCase`, and ASCII punctuation is deleted. `Hello, World!` gives `helloworld`.
 */
export function normalizeText(text: string): string {
  const { buffer, byteOffset, length } = normalizeBytes(Buffer.from(text));
  return Buffer.from(buffer, byteOffset, length).toString();
}
