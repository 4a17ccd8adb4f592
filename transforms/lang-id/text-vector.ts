// A text's vector is the mean of those of its words and their runs of characters (Joulin et al. 2016, Bag of Tricks for
// Efficient Text Classification). Words repeat, so each word's sum is kept: that is where the speed comes from.
import type { FastTextModel } from "./fasttext-file.js";

const FNV_START = 0x811c9dc5 | 0;
const END_OF_TEXT = Buffer.from("</s>");
const LABEL = "__label__";
const [OPEN, CLOSE] = [0x3c, 0x3e];
const CACHE_BYTES = 16 << 20;
/** The bytes of a word that the cache can hold, with their number. */
const KEY_BYTES = 32;

/** fastText hashes bytes as signed. */
const hashed = (hash: number, byte: number): number => Math.imul(hash ^ ((byte << 24) >> 24), 0x01000193);
const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;
const isSpace = (byte: number): boolean => byte <= 32 && (byte === 32 || byte === 0 || (byte >= 9 && byte <= 13));

export class TextVectors {
  readonly #model: FastTextModel;
  /** A sum's cells, and then the number of vectors in it, which is -1 for what is no word. */
  readonly #stride: number;
  readonly #keys: Uint8Array;
  readonly #sums: Float32Array;
  readonly #slots: number;
  readonly #word: Float64Array;
  /** A bit for each bucket that a pruned model has left. Most are gone, and this fits in the processor's cache. */
  readonly #isLeft: Uint8Array | undefined;

  constructor(model: FastTextModel) {
    this.#model = model;
    this.#stride = model.dimension + 1;
    this.#slots = 2 ** Math.floor(Math.log2(CACHE_BYTES / (4 * this.#stride)));
    // The last slot is for a word that is too long to keep.
    this.#keys = new Uint8Array(this.#slots * KEY_BYTES);
    this.#sums = new Float32Array((this.#slots + 1) * this.#stride);
    this.#word = new Float64Array(model.dimension);
    if (!model.pruned) return;
    const bits = (this.#isLeft = new Uint8Array((model.buckets >> 3) + 1));
    for (const bucket of model.pruned.keys()) bits[bucket >> 3] = (bits[bucket >> 3] ?? 0) | (1 << (bucket & 7));
  }

  /** Nothing, if the model knows no part of the text. */
  of(text: Buffer): Float64Array | undefined {
    const { dimension, wordRun, words, input } = this.#model;
    const [total, sums, recent] = [new Float64Array(dimension), this.#sums, [] as bigint[]];
    let count = 0;
    for (let from = 0, to = 0; from < text.length; from = ++to) {
      let hash = FNV_START;
      for (let byte; to < text.length && !isSpace((byte = text[to] ?? 0)); to++) hash = hashed(hash, byte);
      if (to === from) continue;
      const sum = this.#slotOf(text, from, to, hash) * this.#stride;
      const parts = sums[sum + dimension] ?? 0;
      if (parts < 0) continue;
      for (let at = 0; at < dimension; at++) total[at] = (total[at] ?? 0) + (sums[sum + at] ?? 0);
      count += parts + (wordRun > 1 ? this.#addWordRuns(recent, hash, total) : 0);
    }
    const end = words.get(END_OF_TEXT.toString());
    if (end !== undefined) input.add(end, total);
    count += Number(end !== undefined) + this.#addWordRuns(recent, END_OF_TEXT.reduce(hashed, FNV_START), total);
    return count > 0 ? total.map((cell) => cell / count) : undefined;
  }

  #slotOf(text: Buffer, from: number, to: number, hash: number): number {
    const [keys, length] = [this.#keys, to - from];
    if (length >= KEY_BYTES) return this.#fill(this.#slots, text, from, to);
    const slot = (hash ^ (hash >>> 15)) & (this.#slots - 1);
    const key = slot * KEY_BYTES + 1;
    let same = 0;
    while (same < length && keys[key + same] === text[from + same]) same++;
    if (same === length && keys[key - 1] === length) return slot;
    keys[key - 1] = length;
    for (let at = 0; at < length; at++) keys[key + at] = text[from + at] ?? 0;
    return this.#fill(slot, text, from, to);
  }

  #fill(slot: number, text: Buffer, from: number, to: number): number {
    const { dimension, words, input } = this.#model;
    const [word, sum] = [text.toString("latin1", from, to), this.#word.fill(0)];
    const row = words.get(word);
    // fastText would end the text at its own end mark, which is also a tag of HTML.
    const isWord = word !== "</s>" && !word.startsWith(LABEL);
    if (row !== undefined) input.add(row, sum);
    const parts = isWord ? Number(row !== undefined) + this.#addCharacterRuns(text, from, to, sum) : -1;
    this.#sums.set(sum, slot * this.#stride);
    this.#sums[slot * this.#stride + dimension] = parts;
    return slot;
  }

  /** Over the word between angle brackets, neither of which counts alone. Gives the number of vectors added. */
  #addCharacterRuns(text: Buffer, from: number, to: number, sum: Float64Array): number {
    const { shortest, longest, buckets } = this.#model;
    let added = 0;
    for (let start = from - 1; start < to; start++) {
      if (start >= from && isContinuation(text[start] ?? 0)) continue;
      let hash = start < from ? hashed(FNV_START, OPEN) : FNV_START;
      let characters = start < from ? 1 : 0;
      for (let end = Math.max(start, from); end <= to && characters < longest;) {
        do hash = hashed(hash, end < to ? (text[end] ?? 0) : CLOSE);
        while (++end < to && isContinuation(text[end] ?? 0));
        if (++characters >= shortest) added += this.#addBucket((hash >>> 0) % (buckets >>> 0), sum);
      }
    }
    return added;
  }

  /** Adds the runs that end with this word. `recent` has the hashes of those that ended with the last. */
  #addWordRuns(recent: bigint[], hash: number, sum: Float64Array): number {
    const { wordRun, buckets } = this.#model;
    let added = 0;
    for (const [at, run] of recent.entries()) {
      const longer = (recent[at] = BigInt.asUintN(64, run * 116049371n + BigInt(hash)));
      added += this.#addBucket(Number(longer % BigInt(buckets)), sum);
    }
    if (recent.push(BigInt(hash)) >= wordRun) recent.shift();
    return added;
  }

  #addBucket(bucket: number, sum: Float64Array): number {
    if (this.#isLeft && !((this.#isLeft[bucket >> 3] ?? 0) & (1 << (bucket & 7)))) return 0;
    const { input, words, pruned } = this.#model;
    input.add(words.size + (pruned?.get(bucket) ?? bucket), sum);
    return 1;
  }
}
