// What the steps that look for repeated text are built from.
import { minhash, shingleHashes, windowHashes, type Shingling, type Unit } from "../../kernels/shingles.js";
import { byteFunction } from "./byte-function.js";
import { editSimilarity } from "./edit-similarity.js";
import type { ScalarFunction } from "./scalar.js";

/** So that a crowded bucket does not cost the square of its size. */
const MOST_RIVALS = 1000;

/** Reads signatures into one array, which the next call overwrites: a new one would cost more than the comparison. */
function valueReader(): (signature: Uint8Array) => Int32Array {
  let values = new Int32Array();
  let bytes = new Uint8Array();
  return (signature) => {
    if (signature.length !== bytes.length)
      bytes = new Uint8Array((values = new Int32Array(signature.length >> 2)).buffer);
    bytes.set(signature);
    return values;
  };
}

/** The share of equal values; or any share below `least`, once it is sure to be one. */
function sharedShare(a: Int32Array, b: Int32Array, least = 0): number {
  if (a.length !== b.length)
    throw new RangeError(`signatures of ${a.length} and ${b.length} values cannot be compared.`);
  const spare = a.length * (1 - least) + 1;
  let unequal = 0;
  for (let at = 0; at < a.length && unequal <= spare; at++) {
    // Without a branch, which would be mispredicted half of the time.
    const difference = (a[at] ?? 0) ^ (b[at] ?? 0);
    unequal += (difference | -difference) >>> 31;
  }
  return (a.length - unequal) / a.length;
}

function jaccard(a: Uint8Array, b: Uint8Array, shingling: Shingling): number {
  const distinct = (hashes: BigUint64Array): number =>
    hashes.sort().reduce((count, hash, at) => count + Number(hash !== hashes[at - 1]), 0);
  const [own, other] = [a, b].map(
    (text) => new BigUint64Array(shingleHashes(text, shingling, "shingles").slice().buffer),
  );
  if (!own || !other || own.length + other.length === 0) return 0;
  const both = new BigUint64Array(own.length + other.length);
  both.set(own);
  both.set(other, own.length);
  const union = distinct(both);
  return (distinct(own) + distinct(other) - union) / union;
}

/**
 * Takes the members of buckets in order, numbered from 1, and gives for each the number of the first earlier member
 * that stays and is similar enough. One that `stays` is compared with none. A bucket of any size streams through it.
 */
function rivals(): ScalarFunction {
  const valuesOf = valueReader();
  let last = { place: 0, bucket: "" };
  let staying: { place: number; values: Int32Array }[] = [];
  const parameters = ["DOUBLE", "VARCHAR", "BLOB", "DOUBLE", "DOUBLE"] as const;
  const scalar = byteFunction("dpk_rival", parameters, "DOUBLE", (place, bucket, signature, stays, least) => {
    if (place !== 1 && place !== last.place + 1) throw new Error("the members of a bucket came out of order.");
    if (place === 1 || bucket !== last.bucket) staying = [];
    last = { place, bucket };
    const values = valuesOf(signature);
    const rival = stays ? undefined : staying.find((other) => sharedShare(other.values, values, least) >= least);
    if (rival) return rival.place;
    // Near duplicates have about the same length, so the latest are the likeliest rivals; and the first is the longest.
    if (staying.push({ place, values: values.slice() }) > MOST_RIVALS) staying.splice(1, 1);
    return null;
  });
  return { ...scalar, volatile: true };
}

export function similarityFunctions(): ScalarFunction[] {
  const [first, second] = [valueReader(), valueReader()];
  return [
    byteFunction(
      "dpk_minhash",
      ["BLOB", "DOUBLE", "VARCHAR", "DOUBLE", "DOUBLE"],
      "BLOB",
      (text, size, unit, permutations, seed) => minhash(text, { size, unit: unit as Unit }, permutations, seed),
    ),
    byteFunction("dpk_bands", ["BLOB", "DOUBLE", "DOUBLE"], "UBIGINT[]", (signature, bands, rows) =>
      windowHashes(signature.subarray(0, 4 * bands * rows), {
        width: 4 * rows,
        step: 4 * rows,
        bytes: 8,
        isNumbered: true,
      }),
    ),
    byteFunction("dpk_minhash_similarity", ["BLOB", "BLOB"], "DOUBLE", (a, b) => sharedShare(first(a), second(b))),
    rivals(),
    byteFunction("dpk_jaccard", ["BLOB", "BLOB", "DOUBLE", "VARCHAR"], "DOUBLE", (a, b, size, unit) =>
      jaccard(a, b, { size, unit: unit as Unit }),
    ),
    byteFunction("dpk_edit_similarity", ["VARCHAR", "VARCHAR"], "DOUBLE", editSimilarity),
    byteFunction("dpk_ngrams", ["BLOB", "DOUBLE", "VARCHAR"], "UBIGINT[]", (text, size, unit) =>
      shingleHashes(text, { size, unit: unit as Unit }, "ngrams"),
    ),
    byteFunction("dpk_windows", ["BLOB", "DOUBLE", "DOUBLE"], "UUID[]", (bytes, width, step) =>
      windowHashes(bytes, { width, step, bytes: 16, isNumbered: false }),
    ),
  ];
}
