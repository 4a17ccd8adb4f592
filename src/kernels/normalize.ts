import { readFileSync } from "node:fs";
import { packageFile } from "../package-files.js";

// Node has WebAssembly, but its types come only with the DOM's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Kernel };
};

interface Kernel {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): number };
  readonly INPUT: { readonly value: number };
  readonly PADDING: { readonly value: number };
  readonly normalize: (length: number, output: number) => number;
}

const PAGE_BYTES = 1 << 16;
/** The text and its normal form must fit in WebAssembly's 4 GiB together. */
const MAX_TEXT_BYTES = 1 << 30;
/** WebAssembly memory never shrinks, so a longer text gets an instance that is then dropped. */
const MAX_SHARED_BYTES = 1 << 23;

/** The engine's own case data. See assembly/characters.ts for the contract. */
const characters = {
  lowerCase(codePoint: number): number {
    const bytes = Buffer.from(String.fromCodePoint(codePoint).toLowerCase());
    return bytes.readUIntLE(0, bytes.length);
  },
  caseProperties(codePoint: number): number {
    const character = String.fromCodePoint(codePoint);
    return (/\p{Cased}/u.test(character) ? 1 : 0) | (/\p{Case_Ignorable}/u.test(character) ? 2 : 0);
  },
};

let compiled: object | undefined;
let shared: ((text: Uint8Array) => Uint8Array) | undefined;

function instantiate(): (text: Uint8Array) => Uint8Array {
  compiled ??= new WebAssembly.Module(readFileSync(packageFile("dist/kernels/normalize.wasm")));
  const { memory, normalize, INPUT, PADDING } = new WebAssembly.Instance(compiled, { characters }).exports;
  const [input, padding] = [INPUT.value, PADDING.value];
  let buffer = memory.buffer;
  let heap = new Uint8Array(buffer);
  return (text) => {
    const output = input + text.length + padding;
    const missing = output + Math.ceil(text.length * 1.5) + padding - heap.length;
    if (missing > 0) {
      memory.grow(Math.ceil(missing / PAGE_BYTES));
      buffer = memory.buffer;
      heap = new Uint8Array(buffer);
    }
    heap.set(text, input);
    return new Uint8Array(buffer, output, normalize(text.length, output));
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
