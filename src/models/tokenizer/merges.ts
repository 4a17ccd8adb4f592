import type { IdList } from "./word-cache.js";

const NONE = -1;
/** In the heap, a pair is its rank times this, plus its place: so the lowest rank comes first, and then the leftmost. */
const PLACES = 2 ** 31;
const FIRST_LENGTH = 1024;

/** Byte-pair encoding (Sennrich et al., 2016), in n log n for a word of n bytes. */
export class Merges {
  /** Open addressing, three cells a slot: the left id, the right id, and the rank. */
  readonly #table: Int32Array;
  readonly #shift: number;
  readonly #results: Int32Array;
  readonly #byteIds: Int32Array;
  #work = new Int32Array(4 * FIRST_LENGTH);
  #heap = new Float64Array(3 * FIRST_LENGTH);
  #heapSize = 0;

  /** `triples` has the left, right and merged id of each merge, by rank. */
  constructor(triples: Int32Array, byteIds: Int32Array) {
    const count = triples.length / 3;
    const bits = Math.ceil(Math.log2(count + 1)) + 2;
    [this.#shift, this.#byteIds] = [32 - bits, byteIds];
    this.#table = new Int32Array(3 << bits).fill(NONE);
    this.#results = new Int32Array(count);
    for (let rank = 0; rank < count; rank++) {
      const [left, right] = [triples[3 * rank] ?? 0, triples[3 * rank + 1] ?? 0];
      const at = this.#slotOf(left, right);
      [this.#table[at], this.#table[at + 1], this.#table[at + 2]] = [left, right, rank];
      this.#results[rank] = triples[3 * rank + 2] ?? 0;
    }
  }

  #slotOf(left: number, right: number): number {
    const table = this.#table;
    let at = 3 * (Math.imul(Math.imul(left, 0x85ebca6b) ^ right, 0x9e3779b1) >>> this.#shift);
    while (table[at] !== NONE && (table[at] !== left || table[at + 1] !== right))
      at = at + 3 === table.length ? 0 : at + 3;
    return at;
  }

  /** Notes the rank of the pair that starts at a place, and queues it if it can merge. */
  #offer(place: number, left: number, right: number): void {
    const rank = (this.#work[4 * place + 3] = this.#table[this.#slotOf(left, right) + 2] ?? NONE);
    if (rank === NONE) return;
    const heap = this.#heap;
    const pair = rank * PLACES + place;
    let at = this.#heapSize++;
    for (; at > 0 && (heap[(at - 1) >> 1] ?? 0) > pair; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1] ?? 0;
    heap[at] = pair;
  }

  #pop(): number {
    const heap = this.#heap;
    const first = heap[0] ?? 0;
    const size = --this.#heapSize;
    const last = heap[size] ?? 0;
    let at = 0;
    for (let child = 1; child < size; at = child, child = 2 * at + 1) {
      if (child + 1 < size && (heap[child + 1] ?? 0) < (heap[child] ?? 0)) child++;
      if ((heap[child] ?? 0) >= last) break;
      heap[at] = heap[child] ?? 0;
    }
    heap[at] = last;
    return first;
  }

  #resize(length: number): void {
    [this.#work, this.#heap] = [new Int32Array(4 * length), new Float64Array(3 * length)];
  }

  encode(text: Buffer, start: number, end: number, list: IdList): void {
    const length = end - start;
    if (length > FIRST_LENGTH) this.#resize(length);
    // Four cells for each symbol of a linked list: its id, the previous and next places, and its pair's rank.
    const work = this.#work;
    for (let place = 0; place < length; place++) {
      work[4 * place] = this.#byteIds[text[start + place] ?? 0] ?? 0;
      work[4 * place + 1] = place - 1;
      work[4 * place + 2] = place + 1;
      work[4 * place + 3] = NONE;
      if (place > 0) this.#offer(place - 1, work[4 * place - 4] ?? 0, work[4 * place] ?? 0);
    }
    while (this.#heapSize > 0) {
      const pair = this.#pop();
      const rank = Math.floor(pair / PLACES) | 0;
      const place = (pair - rank * PLACES) | 0;
      // One of its symbols has merged with another since.
      if (work[4 * place + 3] !== rank) continue;
      const gone = work[4 * place + 2] ?? 0;
      const previous = work[4 * place + 1] ?? 0;
      const next = (work[4 * place + 2] = work[4 * gone + 2] ?? 0);
      const id = (work[4 * place] = this.#results[rank] ?? 0);
      work[4 * gone + 3] = work[4 * place + 3] = NONE;
      if (previous >= 0) this.#offer(previous, work[4 * previous] ?? 0, id);
      if (next < length) {
        work[4 * next + 1] = place;
        this.#offer(place, id, work[4 * next] ?? 0);
      }
    }
    list.reserve(length);
    for (let place = 0; place < length; place = work[4 * place + 2] ?? length)
      list.ids[list.length++] = work[4 * place] ?? 0;
    if (length > FIRST_LENGTH) this.#resize(FIRST_LENGTH);
  }
}
