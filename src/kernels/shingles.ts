// Every result is a view of the kernel's memory, which the next call overwrites.
import { Instance } from "./instance.js";
import { caseProperties } from "./normalize.js";
import { twister } from "./twister.js";

type Address = { readonly value: number };

interface Exports extends Readonly<Record<"SIGNATURE" | "INPUT", Address>> {
  cut(length: number, mode: number): number;
  setMultiplier(permutation: number, high: number, low: number): void;
  sign(size: number, permutations: number): void;
  hashShingles(size: number): number;
  hashWindows(windows: number, width: number, step: number, seed: number, kept: number, out: number): void;
}

/** The modes of assembly/folding.ts, by what a shingle is made of. */
const UNITS = { word: 0, mixed: 1, char: 4 };
const KEEPS_NUMBERS = 2;

export type Unit = keyof typeof UNITS;

export interface Shingling {
  readonly size: number;
  readonly unit: Unit;
}

const MOST_PERMUTATIONS = 1024;
/** All that is made of a text must fit in 2 GiB. */
const MAX_TEXT_BYTES = 100e6;
/** WebAssembly memory never shrinks, so a longer text gets an instance that is then dropped. */
const MAX_SHARED_BYTES = 1 << 22;

const SEPARATOR =
  /[\0-/:-@[-`{-\xa0«´»\u1680\u2000-\u200a–—’“”„…\u2028\u2029\u202f\u205f∶━►\u3000-\u3002\u3008-\u300d【】！％（），．：；？～]/;
const UNSPACED = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}\p{sc=Laoo}\p{sc=Khmr}\p{sc=Mymr}\p{sc=Tibt}]/u;

/** See assembly/folding.ts for the contract. */
function describe(heap: Uint8Array, codePoint: number, address: number): number {
  const character = String.fromCodePoint(codePoint);
  const isSeparator = SEPARATOR.test(character);
  const form = isSeparator
    ? " "
    : character
        .toLowerCase()
        .normalize("NFD")
        .replace(/\p{Mn}/gu, "");
  const { written } = new TextEncoder().encodeInto(form, heap.subarray(address, address + 12));
  const flags = (isSeparator ? 4 : 0) | (/\p{Nd}/u.test(character) ? 8 : 0) | (UNSPACED.test(character) ? 16 : 0);
  return (written << 8) | flags | caseProperties(codePoint);
}

class Kernel extends Instance<Exports> {
  readonly input = this.exports.INPUT.value;
  readonly signature = this.exports.SIGNATURE.value;
  #seed: number | undefined;

  constructor() {
    super("shingles", { folding: { describe: (point: number, at: number) => describe(this.heap, point, at) } });
  }

  /** Gives the number of units. */
  cut(text: Uint8Array, mode: number): number {
    this.reserve(this.input + 20 * text.length + 256).set(text, this.input);
    return this.exports.cut(text.length, mode);
  }

  /** A permutation multiplies by an odd 64-bit number, and keeps the upper half (Dietzfelbinger et al., 1997). */
  seed(seed: number): void {
    if (seed === this.#seed) return;
    const random = twister(seed);
    for (let at = 0; at < MOST_PERMUTATIONS; at++)
      this.exports.setMultiplier(at, random.next().value, random.next().value | 1);
    this.#seed = seed;
  }
}

let shared: Kernel | undefined;

function kernelFor({ length }: Uint8Array): Kernel {
  if (length <= MAX_SHARED_BYTES) return (shared ??= new Kernel());
  if (length <= MAX_TEXT_BYTES) return new Kernel();
  throw new RangeError(`a text of ${length} bytes is too long to cut into shingles: the limit is 100 MB. Split it.`);
}

function modeOf({ size, unit }: Shingling): number {
  if (!(size >= 1)) throw new RangeError(`a shingle must have at least 1 unit, not ${size}.`);
  if (!Object.hasOwn(UNITS, unit)) throw new RangeError(`the unit must be word, char or mixed, not "${unit}".`);
  return UNITS[unit];
}

/** The MinHash signature of UTF-8, as 32-bit little-endian values; or nothing, if the text has no unit. */
export function minhash(text: Uint8Array, shingling: Shingling, permutations: number, seed: number): Uint8Array | null {
  if (!(permutations >= 1 && permutations <= MOST_PERMUTATIONS))
    throw new RangeError(`a signature has from 1 to ${MOST_PERMUTATIONS} permutations, not ${permutations}.`);
  const kernel = kernelFor(text);
  const units = kernel.cut(text, modeOf(shingling));
  if (units === 0) return null;
  kernel.seed(seed);
  kernel.exports.sign(Math.min(units, shingling.size), permutations);
  return kernel.heap.subarray(kernel.signature, kernel.signature + 4 * permutations);
}

/**
 * Eight bytes for each of the shingles that a signature is made of. As `ngrams`, numbers stay as they are, and a text
 * that is shorter than a shingle has none.
 */
export function shingleHashes(text: Uint8Array, shingling: Shingling, kind: "shingles" | "ngrams"): Uint8Array {
  const kernel = kernelFor(text);
  const units = kernel.cut(text, modeOf(shingling) | (kind === "ngrams" ? KEEPS_NUMBERS : 0));
  const size = kind === "ngrams" ? shingling.size : Math.min(units, shingling.size);
  if (units === 0 || units < size) return new Uint8Array();
  const at = kernel.exports.hashShingles(size);
  return kernel.heap.subarray(at, at + 8 * (units - size + 1));
}

/** Hashes of `bytes` bytes, for the windows that start `step` apart. With `isNumbered`, each place has its own seed. */
export function windowHashes(
  data: Uint8Array,
  { width, step, bytes, isNumbered }: { width: number; step: number; bytes: 8 | 16; isNumbered: boolean },
): Uint8Array {
  if (!(width >= 1 && step >= 1)) throw new RangeError("a window's width and step must be at least 1.");
  const kernel = kernelFor(data);
  const windows = Math.max(0, Math.floor((data.length - width) / step) + 1);
  const out = kernel.input + data.length + 16;
  kernel.reserve(out + windows * bytes + 16).set(data, kernel.input);
  kernel.exports.hashWindows(windows, width, step, isNumbered ? -1 : 0, bytes, out);
  return kernel.heap.subarray(out, out + windows * bytes);
}
