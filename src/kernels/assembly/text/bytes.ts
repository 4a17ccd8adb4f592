// Ranges of bytes, sixteen at a time. Each function may read twice that far past its range.

export function lanesEqual(block: v128, byte: u32): v128 {
  return i8x16.eq(block, i8x16.splat(i8(byte)));
}

export function lanesWithin(block: v128, first: u32, count: u32): v128 {
  return i8x16.lt_s(i8x16.add(block, i8x16.splat(i8(0x80 - first))), i8x16.splat(i8(0x80 + count)));
}

/** The first place of a byte, or `end`. */
export function find(byte: u32, at: usize, end: usize): usize {
  for (; at < end; at += 16) {
    const found = i8x16.bitmask(inline.always(lanesEqual(v128.load(at), byte)));
    if (found) return min(at + ctz(found), end);
  }
  return end;
}

export function countCharacters(at: usize, end: usize): u32 {
  let count: u32 = 0;
  for (; at < end; at += 16) {
    const leads = i8x16.bitmask(i8x16.gt_s(v128.load(at), i8x16.splat(-65)));
    count += popcnt(leads & ((1 << i32(min(end - at, 16))) - 1));
  }
  return count;
}

export function areEqual(first: usize, second: usize, length: usize): bool {
  for (let at: usize = 0; at < length; at += 16) {
    const unequal = i8x16.bitmask(i8x16.ne(v128.load(first + at), v128.load(second + at)));
    if (unequal) return at + ctz(unequal) >= length;
  }
  return true;
}

/** A range of one to eight bytes as a number, first byte lowest. */
export function packed(at: usize, length: usize): u64 {
  return load<u64>(at) & (u64.MAX_VALUE >> (64 - 8 * u64(length)));
}

/** 32 bytes of ones, 32 of zeros, and 32 of a key. A vector is loaded faster than a constant one is built. */
const CONSTANTS = memory.data<u64>([
  -1, -1, -1, -1, 0, 0, 0, 0, 0x243f6a8885a308d3, 0x13198a2e03707344, 0x452821e638d01377, 0x3f84d5b5b5470917,
]);

/** NH, the hash of UMAC (Black et al., 1999), on blocks of 32 bytes. */
export function hashOf(at: usize, end: usize): u32 {
  let hash = u64(end - at);
  do {
    // The bytes past the end are masked, since a branch on the length would be mispredicted.
    const mask = CONSTANTS + 32 - min(end - at, 32);
    const first = i32x4.add(v128.and(v128.load(at), v128.load(mask)), v128.load(CONSTANTS, 64));
    const second = i32x4.add(v128.and(v128.load(at, 16), v128.load(mask, 16)), v128.load(CONSTANTS, 80));
    const sums = i64x2.add(i64x2.extmul_low_i32x4_u(first, second), i64x2.extmul_high_i32x4_u(first, second));
    hash = (rotl(hash, 29) + i64x2.extract_lane(sums, 0) + i64x2.extract_lane(sums, 1)) * 0x9e3779b97f4a7c15;
  } while ((at += 32) < end);
  return u32(hash >> 32);
}

export function isOneOf(byte: u32, characters: string): bool {
  for (let at = 0; at < characters.length; at++) if (u32(characters.charCodeAt(at)) == byte) return true;
  return false;
}

export function isEllipsis(at: usize): bool {
  return (load<u32>(at) & 0xffffff) == 0x2e2e2e;
}
