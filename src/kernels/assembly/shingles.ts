// Cuts a text into shingles, and hashes them: into a MinHash signature, or one by one.
import { KEEPS_GAPS, TABLE_END, fold } from "./folding";
import { splat } from "./lanes";
import { fourMurmur32, murmur128 } from "./murmur";
import { BATCH, HASHES, SIGNATURE, lowerSignature } from "./signature";

export { SIGNATURE, setMultiplier } from "./signature";

/** Where the host puts the text. Twenty times its length must be free from here, and 256 bytes. */
export const INPUT: usize = TABLE_END;

/** The address of each unit, and of where one more would start. A space follows each. */
let starts: usize = 0;
let units: u32 = 0;

function findWords(text: usize, end: usize): void {
  v128.store(end, splat(0));
  let next = starts + 4;
  store<u32>(starts, <u32>text);
  for (let at = text; at < end; at += 16) {
    let spaces: u32 = i8x16.bitmask(i8x16.eq(v128.load(at), splat(0x20)));
    const after = next + (popcnt(spaces) << 2);
    // Four at a time, wanted or not: a branch for each would be mispredicted.
    do {
      store<u32>(next, <u32>at + 1 + ctz(spaces));
      spaces &= spaces - 1;
      store<u32>(next, <u32>at + 1 + ctz(spaces), 4);
      spaces &= spaces - 1;
      store<u32>(next, <u32>at + 1 + ctz(spaces), 8);
      spaces &= spaces - 1;
      store<u32>(next, <u32>at + 1 + ctz(spaces), 12);
      spaces &= spaces - 1;
      next += 16;
    } while (spaces);
    next = after;
  }
  units = <u32>((next - starts) >> 2) - 1;
}

/** Writes the characters to `out`, with a space after each. */
function spreadCharacters(at: usize, end: usize, out: usize): void {
  while (at < end && load<u8>(at) == 0x20) at++;
  while (end > at && load<u8>(end - 1) == 0x20) end--;
  for (units = 0; at < end; units++) {
    store<u32>(starts + (units << 2), <u32>out);
    const word = load<u32>(at);
    const length = max<u32>(1, clz(~(word << 24)));
    store<u32>(out, word);
    store<u8>(out + length, 0x20);
    at += length;
    out += length + 1;
  }
  store<u32>(starts + (units << 2), <u32>out);
}

/** Folds the text at INPUT and finds its units: characters if the mode keeps gaps, and otherwise words. Counts them. */
export function cut(length: usize, mode: u32): u32 {
  const text = INPUT + length + 16;
  const end = fold(INPUT, length, text, mode);
  starts = (end + 35) & ~3;
  if (mode & KEEPS_GAPS) spreadCharacters(text, end, starts + 4 * length + 32);
  else findWords(text, end);
  return units;
}

function startOf(unit: u32): u32 {
  return load<u32>(starts + (unit << 2));
}

/** Fills SIGNATURE for the text that was cut, which must have `size` units. */
export function sign(size: u32, permutations: u32): void {
  memory.fill(SIGNATURE, 0xff, ((permutations + 7) / 8) * 32);
  const shingles = units - size + 1;
  for (let first: u32 = 0; first < shingles; first += BATCH) {
    const count = min(BATCH, shingles - first);
    for (let at: u32 = 0; at < count; at += 4) {
      let from = v128.load(starts + ((first + at) << 2));
      let to = v128.load(starts + ((first + at + size) << 2));
      if (at + 4 > count) {
        // The lanes past the last shingle repeat the first of these.
        const isReal = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(count - at));
        from = v128.bitselect(from, i32x4.splat(i32x4.extract_lane(from, 0)), isReal);
        to = v128.bitselect(to, i32x4.splat(i32x4.extract_lane(to, 0)), isReal);
      }
      v128.store(HASHES + (at << 2), fourMurmur32(from, i32x4.add(to, v128.not(from))));
    }
    lowerSignature(count, permutations);
  }
}

/** Stores 64 bits for each shingle of the text that was cut, past all else, and gives their address. */
export function hashShingles(size: u32): usize {
  const out = (max(startOf(units), <u32>starts + 4 * units) + 39) & ~7;
  for (let at: u32 = 0; at + size <= units; at++)
    murmur128(startOf(at), startOf(at + size) - 1 - startOf(at), 0, out + (at << 3));
  return out;
}

/** Stores the first `kept` bytes, 8 or 16, of the hash of each window of the bytes at INPUT. A seed of -1 counts up from 0. */
export function hashWindows(windows: u32, width: u32, step: u32, seed: i32, kept: u32, out: usize): void {
  for (let at: u32 = 0; at < windows; at++) murmur128(INPUT + at * step, width, seed < 0 ? at : seed, out + at * kept);
}
