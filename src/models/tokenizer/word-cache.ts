const SLOT_BITS = 19;
const MOST_WORDS = 1 << (SLOT_BITS - 1);
const STORE_CELLS = 1 << 22;
/** A longer word hardly comes twice. */
const LONGEST_WORD = 48;
/** Words that were made to collide cost no more than this many looks each. */
const MOST_PROBES = 32;
const FIRST_IDS = 1 << 16;

/** Ids as they are found. */
export class IdList {
  ids = new Uint32Array(FIRST_IDS);
  length = 0;

  /** Makes room for that many more. */
  reserve(count: number): void {
    if (this.length + count <= this.ids.length) return;
    const larger = new Uint32Array(2 * this.length + count);
    larger.set(this.ids.subarray(0, this.length));
    this.ids = larger;
  }

  push(id: number): void {
    this.reserve(1);
    this.ids[this.length++] = id;
  }

  /** Gives the ids, and starts anew. */
  take(): Uint32Array {
    const taken = this.ids.slice(0, this.length);
    if (this.ids.length > 16 * FIRST_IDS) this.ids = new Uint32Array(FIRST_IDS);
    this.length = 0;
    return taken;
  }
}

export type WordEncoder = (text: Buffer, start: number, end: number, list: IdList) => void;

/** Remembers the ids of words by their bytes, in 18 MB. When it is full it starts again. */
export class WordCache {
  readonly #encode: WordEncoder;
  /** Each is 0, or where in the store an entry starts. */
  readonly #slots = new Int32Array(1 << SLOT_BITS);
  /** Entries: the word's length and, above it, its number of ids; its bytes, four to a cell; and its ids. */
  readonly #store = new Int32Array(STORE_CELLS);
  readonly #key = new Int32Array(LONGEST_WORD / 4);
  #used = 1;
  #words = 0;

  constructor(encode: WordEncoder) {
    this.#encode = encode;
  }

  /** Adds the ids of a word to the list. */
  append(text: Buffer, start: number, end: number, list: IdList): void {
    const length = end - start;
    if (length > LONGEST_WORD) return this.#encode(text, start, end, list);
    const key = this.#key;
    const store = this.#store;
    let cells = 0;
    let hash = length;
    for (let at = start; at < end; at += 4) {
      let cell = text[at] ?? 0;
      if (at + 1 < end) cell |= (text[at + 1] ?? 0) << 8;
      if (at + 2 < end) cell |= (text[at + 2] ?? 0) << 16;
      if (at + 3 < end) cell |= (text[at + 3] ?? 0) << 24;
      key[cells++] = cell;
      hash = Math.imul((hash ^ cell) + (hash >>> 15), 0x9e3779b1);
    }
    let slot = hash >>> (32 - SLOT_BITS);
    for (let probes = 0; probes < MOST_PROBES; probes++, slot = (slot + 1) & ((1 << SLOT_BITS) - 1)) {
      const entry = this.#slots[slot] ?? 0;
      if (entry === 0) return this.#add(slot, cells, text, start, end, list);
      const head = store[entry] ?? 0;
      if ((head & 0xff) !== length) continue;
      let same = 0;
      while (same < cells && store[entry + 1 + same] === key[same]) same++;
      if (same < cells) continue;
      const count = head >>> 8;
      list.reserve(count);
      for (let at = 0; at < count; at++) list.ids[list.length + at] = store[entry + 1 + cells + at] ?? 0;
      list.length += count;
      return;
    }
    this.#encode(text, start, end, list);
  }

  #add(slot: number, cells: number, text: Buffer, start: number, end: number, list: IdList): void {
    const first = list.length;
    this.#encode(text, start, end, list);
    const count = list.length - first;
    if (this.#words === MOST_WORDS || this.#used + 1 + cells + count > STORE_CELLS) {
      this.#slots.fill(0);
      [this.#used, this.#words] = [1, 0];
    } else {
      const store = this.#store;
      let at = (this.#slots[slot] = this.#used);
      store[at++] = (end - start) | (count << 8);
      for (let cell = 0; cell < cells; cell++) store[at++] = this.#key[cell] ?? 0;
      for (let id = first; id < list.length; id++) store[at++] = list.ids[id] ?? 0;
      this.#used = at;
      this.#words++;
    }
  }
}
