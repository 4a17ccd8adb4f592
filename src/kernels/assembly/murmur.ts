// Austin Appleby's MurmurHash3. Both read up to sixteen bytes past the end, and ignore them.

function scramble(block: u32): u32 {
  return rotl<u32>(block * 0xcc9e2d51, 15) * 0x1b873593;
}

/** The 32-bit form for x86, with seed 0. */
export function murmur32(at: usize, length: u32): u32 {
  let hash: u32 = 0;
  for (const end = at + (length & ~3); at < end; at += 4)
    hash = rotl<u32>(hash ^ scramble(load<u32>(at)), 13) * 5 + 0xe6546b64;
  hash ^= scramble(load<u32>(at) & ((1 << ((length & 3) << 3)) - 1)) ^ length;
  hash = (hash ^ (hash >> 16)) * 0x85ebca6b;
  hash = (hash ^ (hash >> 13)) * 0xc2b2ae35;
  return hash ^ (hash >> 16);
}

const wide = (high: u32, low: u32): u64 => ((<u64>high) << 32) | low;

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
