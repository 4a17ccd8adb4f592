// Austin Appleby's MurmurHash3. Both forms read past the end, and ignore what they find.

/** V8 would rebuild a constant vector at each use, so they are read from memory. */
const WORDS: usize = memory.data<u32>([
  0xcc9e2d51, 0x1b873593, 0xe6546b64, 0x85ebca6b, 0xc2b2ae35, 4, 0, 0xff, 0xffff, 0xffffff,
]);
const TAIL_MASKS: usize = WORDS + 24;

function constant(index: u32): v128 {
  return v128.load32_splat(WORDS + (index << 2));
}

function rotated(words: v128, by: i32): v128 {
  return v128.or(i32x4.shl(words, by), i32x4.shr_u(words, 32 - by));
}

function scramble(blocks: v128): v128 {
  return i32x4.mul(rotated(i32x4.mul(blocks, constant(0)), 15), constant(1));
}

function gather(a: usize, b: usize, c: usize, d: usize): v128 {
  return v128.load32_lane(d, v128.load32_lane(c, v128.load32_lane(b, v128.load32_zero(a), 1), 2), 3);
}

/** The 32-bit form for x86, with seed 0, of four texts at once. Each is read as far as the longest is long. */
export function fourMurmur32(starts: v128, lengths: v128): v128 {
  const a: usize = i32x4.extract_lane(starts, 0);
  const b: usize = i32x4.extract_lane(starts, 1);
  const c: usize = i32x4.extract_lane(starts, 2);
  const d: usize = i32x4.extract_lane(starts, 3);
  const lengthA: u32 = i32x4.extract_lane(lengths, 0);
  const lengthB: u32 = i32x4.extract_lane(lengths, 1);
  const lengthC: u32 = i32x4.extract_lane(lengths, 2);
  const lengthD: u32 = i32x4.extract_lane(lengths, 3);
  let hashes = i32x4.splat(0);
  let left = lengths;
  for (let at: u32 = 0, end = max(max(lengthA, lengthB), max(lengthC, lengthD)) & ~3; at < end; at += 4) {
    const mixed = rotated(v128.xor(hashes, scramble(gather(a + at, b + at, c + at, d + at))), 13);
    const next = i32x4.add(i32x4.add(mixed, constant(2)), i32x4.shl(mixed, 2));
    left = i32x4.sub(left, constant(5));
    hashes = v128.bitselect(hashes, next, i32x4.shr_s(left, 31));
  }
  const tails = gather(a + (lengthA & ~3), b + (lengthB & ~3), c + (lengthC & ~3), d + (lengthD & ~3));
  const masks = gather(
    TAIL_MASKS + ((lengthA & 3) << 2),
    TAIL_MASKS + ((lengthB & 3) << 2),
    TAIL_MASKS + ((lengthC & 3) << 2),
    TAIL_MASKS + ((lengthD & 3) << 2),
  );
  hashes = v128.xor(v128.xor(hashes, scramble(v128.and(tails, masks))), lengths);
  hashes = i32x4.mul(v128.xor(hashes, i32x4.shr_u(hashes, 16)), constant(3));
  hashes = i32x4.mul(v128.xor(hashes, i32x4.shr_u(hashes, 13)), constant(4));
  return v128.xor(hashes, i32x4.shr_u(hashes, 16));
}

function wide(high: u32, low: u32): u64 {
  return ((<u64>high) << 32) | low;
}

function scrambleFirst(block: u64): u64 {
  return rotl<u64>(block * wide(0x87c37b91, 0x114253d5), 31) * wide(0x4cf5ad43, 0x2745937f);
}

function scrambleSecond(block: u64): u64 {
  return rotl<u64>(block * wide(0x4cf5ad43, 0x2745937f), 33) * wide(0x87c37b91, 0x114253d5);
}

function avalanche(hash: u64): u64 {
  hash = (hash ^ (hash >> 33)) * wide(0xff51afd7, 0xed558ccd);
  hash = (hash ^ (hash >> 33)) * wide(0xc4ceb9fe, 0x1a85ec53);
  return hash ^ (hash >> 33);
}

function firstBytes(at: usize, count: u32): u64 {
  return count >= 8 ? load<u64>(at) : load<u64>(at) & (((<u64>1) << (count << 3)) - 1);
}

/** Stores the sixteen bytes of the 128-bit form for x64. */
export function murmur128(at: usize, length: u32, seed: u32, out: usize): void {
  let first: u64 = seed;
  let second: u64 = seed;
  for (const end = at + (length & ~15); at < end; at += 16) {
    first = (rotl<u64>(first ^ scrambleFirst(load<u64>(at)), 27) + second) * 5 + 0x52dce729;
    second = (rotl<u64>(second ^ scrambleSecond(load<u64>(at, 8)), 31) + first) * 5 + 0x38495ab5;
  }
  const left = length & 15;
  second ^= scrambleSecond(firstBytes(at + 8, left > 8 ? left - 8 : 0)) ^ length;
  first ^= scrambleFirst(firstBytes(at, left)) ^ length;
  first += second;
  second = avalanche(second + first);
  first = avalanche(first) + second;
  store<u64>(out, first);
  store<u64>(out, first + second, 8);
}
