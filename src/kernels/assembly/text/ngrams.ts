// Repeated runs of tokens, found exactly: a hash leads to an earlier run, and its bytes confirm the match.
import { areEqual, countCharacters, hashOf } from "./bytes";
import { allocate, release } from "./memory";
import { candidates, candidatesEnd, countLongerRuns, listFrequent, listRepeatable, openSieve } from "./sieve";
import { splitTokens, tokenStarts } from "./tokens";

/** A larger table is made only when the different runs fill this one, which those of a repetitive text never do. */
const MOST_FIRST_BITS: u32 = 16;
const FULL: f64 = -1;

let tokens: u32 = 0;
/** How often the last pass found its most frequent run. */
let topCount: u32 = 0;
/** By a run's first token: how often it has occurred. */
let counts: usize = 0;
/** A slot has a run's hash, and its first token's number plus `epoch`. One from an earlier pass is lower, and so free. */
let table: usize = 0;
let bits: u32 = 0;
let epoch: u32 = 0;

function newTable(size: u32): void {
  bits = size;
  table = allocate(8 << bits);
  memory.fill(table, 0, 8 << bits);
  epoch = 1;
}

/** A table of this size has room for all the runs. */
function enoughBits(): u32 {
  return 32 - clz(tokens + (tokens >> 2));
}

function grow(): void {
  release(table);
  newTable(min(bits + 2, enoughBits()));
}

/** Cuts the text into tokens, for the functions below. */
export function prepareRuns(): void {
  tokens = splitTokens();
  openSieve(tokens);
  counts = allocate(tokens << 2);
  newTable(min(enoughBits() + 1, MOST_FIRST_BITS));
}

function areCutAlike(first: usize, second: usize, width: u32): bool {
  const distance = load<u32>(second) - load<u32>(first);
  for (let at: u32 = 4; at < width; at += 4)
    if (load<u32>(second + at) - load<u32>(first + at) != distance) return false;
  return true;
}

/**
 * One pass over the candidates' runs of `size` tokens. With `isTop` they are compared token by token, and counted.
 * Without it they are compared as bytes, and a repeat is stepped over.
 */
function pass(size: u32, isTop: bool): f64 {
  const starts = tokenStarts;
  const slots = table;
  const shift = 32 - bits;
  const mask = (8 << bits) - 1;
  const base = epoch;
  const width = size << 2;
  const last = (tokens << 2) - width;
  let room = i32(bits < enoughBits() ? 1 << (bits - 1) : tokens);
  let repeated: u32 = 0;
  let free: u32 = 0;
  let best: u32 = 0;
  let most: u32 = 1;
  epoch += tokens;
  for (let entry = candidates, end = candidatesEnd; entry < end; entry += 4) {
    const token = load<u32>(entry);
    if (token < free || token > last) continue;
    const start = load<u32>(starts + token);
    const length = load<u32>(starts + token + width) - start;
    let hash = inline.always(hashOf(start, start + length));
    for (let cut: u32 = 4; isTop && cut < width; cut += 4)
      hash = (hash + load<u32>(starts + token + cut) - start) * 0x9e3779b1;
    for (let offset = (hash >> shift) << 3; ; offset = (offset + 8) & mask) {
      const slot = slots + offset;
      if (load<u32>(slot, 4) < base) {
        store<u32>(slot, hash);
        store<u32>(slot, base + (token >> 2), 4);
        if (isTop) store<u32>(counts + token, 1);
        if (--room < 0) return FULL;
        break;
      }
      if (load<u32>(slot) != hash) continue;
      const earlier = (load<u32>(slot, 4) - base) << 2;
      const other = load<u32>(starts + earlier);
      if (load<u32>(starts + earlier + width) - other != length || !inline.always(areEqual(other, start, length)))
        continue;
      if (isTop) {
        if (!inline.always(areCutAlike(starts + earlier, starts + token, width))) continue;
        const count = load<u32>(counts + earlier) + 1;
        store<u32>(counts + earlier, count);
        if (count > most || (count == most && earlier < best)) {
          most = count;
          best = earlier;
        }
      } else {
        repeated += inline.always(countCharacters(start, start + length));
        free = token + width;
        // Mostly all the run's tokens are candidates.
        if (entry + width <= end && load<u32>(entry + width - 4) == free - 4) entry += width - 4;
      }
      break;
    }
  }
  if (!isTop) return repeated;
  topCount = most;
  return f64(countCharacters(load<u32>(starts + best), load<u32>(starts + best + width)) + size - 1) * most;
}

/**
 * The characters, with single spaces, in all occurrences of the most frequent run. Of equals, the earliest counts.
 * Sizes must be asked for in turn, from 2.
 */
export function topRunCharacters(size: u32): f64 {
  if (tokens < size) return 0;
  // The highest rough count is mostly a true one. If not, the true count that was found is a bound for a second try.
  let least = max(countLongerRuns(), 2);
  while (true) {
    listFrequent(least);
    let characters: f64;
    while ((characters = inline.always(pass(size, true))) == FULL) grow();
    if (max(topCount, 2) >= least) return characters;
    least = max(topCount, 2);
  }
}

/** The characters, without spaces, in runs that repeat an earlier one. Sizes must be asked for in turn, from 5. */
export function repeatedRunCharacters(size: u32): f64 {
  if (tokens < size) return 0;
  if (size == 5) listRepeatable(tokens, size);
  let characters: f64;
  while ((characters = inline.always(pass(size, false))) == FULL) grow();
  return characters;
}
