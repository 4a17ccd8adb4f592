// Deletes spaces and line feeds, lower-cases, and deletes ASCII punctuation, in one pass over UTF-8.
import {
  CASED,
  CASE_IGNORABLE,
  INVALID,
  TABLE_END,
  codePointOf,
  decode,
  decodeBefore,
  entryOf,
  flagsOf,
  formLengthOf,
  formOf,
  lengthOf,
} from "./characters";

/** Where the host puts the text. */
export const INPUT: usize = TABLE_END;
/** Free bytes that must follow both the text and the result, since loads and stores are wider than a character. */
export const PADDING: usize = 16;

const CAPITAL_SIGMA: u32 = 0x3a3;
const FINAL_SIGMA_UTF8: u16 = 0x82cf;

/** For each 8-bit mask, the positions of its set bits: a shuffle that packs the kept bytes to the left. */
const SHUFFLES: usize = memory.data(256 * 8, 16);
for (let mask: u32 = 0; mask < 256; mask++) {
  let at = SHUFFLES + (mask << 3);
  for (let bit: u32 = 0; bit < 8; bit++) if ((mask >> bit) & 1) store<u8>(at++, bit);
}

/** Unicode's Final_Sigma: a cased letter comes before and none after, looking past case-ignorable characters. */
function endsWord(sigma: usize, end: usize): bool {
  let flags = CASE_IGNORABLE;
  for (let at = sigma; at > INPUT && flags & CASE_IGNORABLE; ) {
    const character = decodeBefore(at, INPUT);
    flags = flagsOf(entryOf(codePointOf(character)));
    at -= lengthOf(character);
  }
  if (flags & CASE_IGNORABLE || !(flags & CASED)) return false;
  for (let at = sigma + 2; at < end; ) {
    const character = decode(at);
    flags = flagsOf(entryOf(codePointOf(character)));
    if (!(flags & CASE_IGNORABLE)) return !(flags & CASED);
    at += lengthOf(character);
  }
  return true;
}

@inline
function within(bytes: v128, low: i8, high: i8): v128 {
  return i8x16.le_u(i8x16.sub(bytes, i8x16.splat(low)), i8x16.splat(high - low));
}

/** Writes the normal form of the ASCII bytes that `lanes` has a bit for, and gives the next free address. */
@inline
function writeAscii(bytes: v128, lanes: u32, out: usize): usize {
  const folded = v128.or(bytes, i8x16.splat(0x20));
  const letters = within(folded, 0x61, 0x7a);
  const signs = v128.andnot(within(bytes, 0x20, 0x7e), v128.or(letters, within(bytes, 0x30, 0x39)));
  const kept = lanes & ~i8x16.bitmask(v128.or(signs, i8x16.eq(bytes, i8x16.splat(0x0a))));
  const lower = v128.or(bytes, v128.and(letters, i8x16.splat(0x20)));
  const first = kept & 0xff;
  const second = kept >> 8;
  const shuffle = i64x2(load<u64>(SHUFFLES + (first << 3)), load<u64>(SHUFFLES + (second << 3)) | 0x0808080808080808);
  const packed = i8x16.swizzle(lower, shuffle);
  store<u64>(out, i64x2.extract_lane(packed, 0));
  store<u64>(out + popcnt(first), i64x2.extract_lane(packed, 1));
  return out + popcnt(kept);
}

/** Normalises `length` bytes at INPUT into `output`, and gives the result's length: at most 1.5 times the text's. */
export function normalize(length: usize, output: usize): usize {
  const end = INPUT + length;
  v128.store(end, i8x16.splat(0));
  let at = INPUT;
  let out = output;
  while (at < end) {
    const bytes = v128.load(at);
    const wide: u32 = i8x16.bitmask(bytes);
    if (!wide && at + 16 <= end) {
      out = writeAscii(bytes, 0xffff, out);
      at += 16;
      continue;
    }
    const run = min<u32>(ctz(wide), <u32>(end - at));
    out = writeAscii(bytes, (1 << run) - 1, out);
    at += run;
    // One character at a time, until four ASCII bytes in a row make the vector path worth it again.
    while (load<u32>(at) & 0x80808080) {
      const character = decode(at);
      const codePoint = codePointOf(character);
      if (codePoint == INVALID) {
        store<u8>(out++, load<u8>(at));
      } else if (codePoint == CAPITAL_SIGMA && endsWord(at, end)) {
        store<u16>(out, FINAL_SIGMA_UTF8);
        out += 2;
      } else {
        const entry = entryOf(codePoint);
        store<u32>(out, formOf(entry));
        out += formLengthOf(entry);
      }
      at += lengthOf(character);
    }
  }
  return out - output;
}
