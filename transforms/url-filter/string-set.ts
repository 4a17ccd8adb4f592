// An exact set of millions of short strings, in shared memory and without a JavaScript string for any of them.

const PAGE_BITS = 22;
const PAGE_BYTES = 1 << PAGE_BITS;
/** An entry's address is 32 bits: its page, and then its offset in that page. */
const MOST_PAGES = 2 ** (32 - PAGE_BITS);
/** Follows each entry. UTF-8 never has this byte. */
const END = 0xff;
const LOAD_FACTOR = 0.75;

/** Plain data, which can be posted to another thread without being copied. */
export interface StringSet {
  /** The entries in UTF-8, each followed by {@link END}. */
  readonly pages: readonly Uint8Array[];
  /** The hash table, with linear probing. A slot's tag is 0 if it is free, and else some bits of its entry's hash. */
  readonly tags: Uint8Array;
  readonly addresses: Uint32Array;
  /** The length of the longest entry, in bytes. */
  readonly longest: number;
}

/** FNV-1a, followed by MurmurHash3's mixing, which spreads entries that differ only in their last byte. */
function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] ?? 0), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

const tagOf = (hash: number): number => hash & 0xff || 1;

function isEntryAt({ pages }: StringSet, address: number, bytes: Uint8Array, start: number, end: number): boolean {
  const page = pages[address >>> PAGE_BITS];
  let offset = address & (PAGE_BYTES - 1);
  for (let at = start; at < end; at++) if (page?.[offset++] !== bytes[at]) return false;
  return page?.[offset] === END;
}

/** The slot that holds these bytes, or else the free one where they belong. */
function slotOf(set: StringSet, hash: number, bytes: Uint8Array, start: number, end: number): number {
  const { tags, addresses } = set;
  const tag = tagOf(hash);
  let slot = Math.floor(((hash >>> 0) / 2 ** 32) * tags.length);
  while (tags[slot] !== 0 && !(tags[slot] === tag && isEntryAt(set, addresses[slot] ?? 0, bytes, start, end)))
    slot = slot + 1 === tags.length ? 0 : slot + 1;
  return slot;
}

/** Whether the set has the string whose UTF-8 is this range of the bytes. */
export function hasBytes(set: StringSet, bytes: Uint8Array, start: number, end: number): boolean {
  return end - start <= set.longest && set.tags[slotOf(set, hashOf(bytes, start, end), bytes, start, end)] !== 0;
}

/** Gathers the entries first, so that the hash table is made once and in its final size. */
export class StringSetBuilder {
  readonly #fullPages: Uint8Array[] = [];
  #page = new Uint8Array(new SharedArrayBuffer(0));
  #used = 0;
  #count = 0;
  #longest = 0;

  /** Adds the string whose UTF-8 is this range of the bytes. It must be shorter than a page. */
  addBytes(bytes: Uint8Array, start: number, end: number): void {
    if (this.#used + end - start >= this.#page.length) this.#turnPage();
    const page = this.#page;
    let used = this.#used;
    for (let at = start; at < end; at++) page[used++] = bytes[at] ?? 0;
    page[used] = END;
    this.#used = used + 1;
    this.#count++;
    this.#longest = Math.max(this.#longest, end - start);
  }

  add(text: string): void {
    const bytes = Buffer.from(text);
    this.addBytes(bytes, 0, bytes.length);
  }

  finish(): StringSet {
    const slots = Math.ceil(this.#count / LOAD_FACTOR) + 1;
    const set = {
      pages: [...this.#fullPages, this.#page.subarray(0, this.#used)],
      tags: new Uint8Array(new SharedArrayBuffer(slots)),
      addresses: new Uint32Array(new SharedArrayBuffer(slots * Uint32Array.BYTES_PER_ELEMENT)),
      longest: this.#longest,
    };
    for (const [index, page] of set.pages.entries()) indexPage(set, page, index * PAGE_BYTES);
    return set;
  }

  #turnPage(): void {
    if (this.#used > 0) this.#fullPages.push(this.#page.subarray(0, this.#used));
    if (this.#fullPages.length === MOST_PAGES) throw new Error("the lists have over 4 GiB of entries. Give fewer");
    [this.#page, this.#used] = [new Uint8Array(new SharedArrayBuffer(PAGE_BYTES)), 0];
  }
}

/** Puts a page's entries into the hash table. An entry that is there already keeps its one slot. */
function indexPage(set: StringSet, page: Uint8Array, firstAddress: number): void {
  for (let start = 0, end = 0; start < page.length; start = ++end) {
    while (page[end] !== END) end++;
    const hash = hashOf(page, start, end);
    const slot = slotOf(set, hash, page, start, end);
    set.tags[slot] = tagOf(hash);
    set.addresses[slot] = firstAddress + start;
  }
}
