// Most runs of tokens occur once. Rough counts, which take no branch and are never too low, list the tokens at which a
// run of interest could start; only those go through the exact table of ngrams.ts.
import { packed } from "./bytes";
import { allocate } from "./memory";
import { tokenStarts } from "./tokens";

const MOST_BITS: u32 = 24;
const MOST_COUNTED: u32 = 255;
const PREFIX_BYTES: u32 = 16;

// A token is named by its place in `tokenStarts`, which is four times its number.
export let candidates: usize = 0;
export let candidatesEnd: usize = 0;
/** For each token, the hash of something that starts there. */
let keys: usize = 0;
let keysEnd: u32 = 0;
let cells: usize = 0;
let bits: u32 = 0;

/** The keys start as the tokens' own. */
export function openSieve(tokens: u32): void {
  const starts = tokenStarts;
  const hashes = (keys = allocate(tokens << 2));
  keysEnd = tokens << 2;
  candidates = allocate(tokens << 2);
  bits = min(35 - clz(tokens), MOST_BITS);
  cells = allocate(1 << bits);
  for (let token: u32 = 0, end = keysEnd; token < end; token += 4) {
    const start = load<u32>(starts + token);
    const length = load<u32>(starts + token, 4) - start;
    const some = min(length, 8);
    const ends = inline.always(packed(start, some)) * 31 + inline.always(packed(start + length - some, some));
    store<u32>(hashes + token, inline.always(keyOf(ends + length)));
  }
}

function keyOf(bytes: u64): u32 {
  return u32(((bytes ^ (bytes >> 32)) * 0x9e3779b97f4a7c15) >> 32);
}

function countIn(cell: usize): u32 {
  const count: u32 = load<u8>(cell);
  store<u8>(cell, count + u32(count < MOST_COUNTED));
  return count + 1;
}

/** Makes the keys those of runs of one token more, counts them, and gives the highest count. */
export function countLongerRuns(): u32 {
  const hashes = keys;
  const counts = cells;
  const shift = 32 - bits;
  let highest: u32 = 0;
  memory.fill(counts, 0, 1 << bits);
  for (let token: u32 = 0, end = (keysEnd -= 4); token < end; token += 4) {
    const key = (rotl(load<u32>(hashes + token), 15) + load<u32>(hashes + token, 4)) * 0x9e3779b1;
    store<u32>(hashes + token, key);
    highest = max(highest, inline.always(countIn(counts + (key >> shift))));
  }
  return min(highest, MOST_COUNTED);
}

/** Lists the tokens whose keys were counted this often. */
export function listFrequent(least: u32): void {
  const hashes = keys;
  const counts = cells;
  const shift = 32 - bits;
  let next = candidates;
  for (let token: u32 = 0, end = keysEnd; token < end; token += 4) {
    store<u32>(next, token);
    next += u32(load<u8>(counts + (load<u32>(hashes + token) >> shift)) >= least) << 2;
  }
  candidatesEnd = next;
}

/**
 * Lists the tokens from which a run of `size` or more may have the bytes of another, however that is cut into tokens:
 * those whose first bytes occur twice, and those whose run is too short to tell.
 */
export function listRepeatable(tokens: u32, size: u32): void {
  const starts = tokenStarts;
  const hashes = keys;
  const counts = cells;
  const shift = 32 - bits;
  const end = (tokens - size + 1) << 2;
  memory.fill(counts, 0, 1 << bits);
  for (let token: u32 = 0; token < end; token += 4) {
    const start = load<u32>(starts + token);
    const cell = inline.always(keyOf(load<u64>(start) * 31 + load<u64>(start, 8))) >> shift;
    store<u32>(hashes + token, cell);
    inline.always(countIn(counts + cell));
  }
  let next = candidates;
  for (let token: u32 = 0; token < end; token += 4) {
    const isShort = load<u32>(starts + token + (size << 2)) - load<u32>(starts + token) < PREFIX_BYTES;
    store<u32>(next, token);
    next += (u32(load<u8>(counts + load<u32>(hashes + token)) > 1) | u32(isShort)) << 2;
  }
  candidatesEnd = next;
}
