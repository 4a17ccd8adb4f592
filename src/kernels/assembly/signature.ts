// The least of (hash × multiplier mod 2^64) >> 32, for each multiplier. WebAssembly has no fast vector form of that
// product, so vectors work out an estimate that is never too low, and only the runs of hashes whose estimate comes near
// the least are multiplied exactly.

const MOST_PERMUTATIONS = 1024;
/** The most hashes in a call. */
export const BATCH: u32 = 1024;
const RUN: u32 = 16;
/** An estimate exceeds its product by less than this, modulo 2^32. */
const ERROR: u32 = 1 << 18;

export const SIGNATURE: usize = memory.data(4 * MOST_PERMUTATIONS, 16);
export const HASHES: usize = memory.data(4 * (BATCH + RUN), 16);
const MULTIPLIERS: usize = memory.data(8 * MOST_PERMUTATIONS, 16);
/** For the estimate: a multiplier's upper half, and a pair of 16-bit numbers that stands for its lower half. */
const UPPERS: usize = memory.data(4 * MOST_PERMUTATIONS, 16);
const LOWERS: usize = memory.data(4 * MOST_PERMUTATIONS, 16);
const HASH_PAIRS: usize = memory.data(4 * BATCH, 16);
const RUN_ESTIMATES: usize = memory.data(32 * (BATCH / RUN), 16);

/**
 * With the lower half taken as signed, and y its top 16 bits, the product is hash × upper + (hash >> 16) × y, to within
 * 3 × 2^15. The dot product of the pairs (y, -y - 3) and ((hash >> 16) - 2^15, -2^15) is that last term plus this margin.
 */
export function setMultiplier(permutation: u32, high: u32, low: u32): void {
  const y = (<i32>low) >> 16;
  // If the pair does not fit, every estimate is 0, and so every product is worked out.
  const fits = y + 3 <= 0x8000;
  store<u64>(MULTIPLIERS + (permutation << 3), ((<u64>high) << 32) | low);
  store<u32>(UPPERS + (permutation << 2), fits ? high + (low >> 31) : 0);
  store<u32>(LOWERS + (permutation << 2), fits ? (y & 0xffff) | ((-y - 3) << 16) : 0);
}

function lowerExactly(permutation: u32, from: u32, to: u32): void {
  const multiplier = load<u64>(MULTIPLIERS + (permutation << 3));
  let least = (<u64>load<u32>(SIGNATURE + (permutation << 2))) << 32;
  for (let at = HASHES + (from << 2); at < HASHES + (to << 2); at += 8)
    least = min(least, min(multiplier * load<u32>(at), multiplier * load<u32>(at, 4)));
  store<u32>(SIGNATURE + (permutation << 2), <u32>(least >> 32));
}

/** Of four permutations: `least` has their least estimates, and `estimates` those of each run, 32 bytes apart. */
function settle(first: u32, least: v128, estimates: usize, runs: u32): void {
  const lowest = i32x4.min_u(least, v128.load(SIGNATURE + (first << 2)));
  const bound = i32x4.add(i32x4.min_u(lowest, i32x4.splat(~ERROR)), i32x4.splat(ERROR));
  for (let run: u32 = 0; run < runs; run++) {
    for (let near = i32x4.bitmask(i32x4.le_u(v128.load(estimates + (run << 5)), bound)); near; near &= near - 1)
      lowerExactly(first + ctz(near), run * RUN, run * RUN + RUN);
  }
  // An estimate that ran past 2^32 may have hidden the least.
  for (let wrong = i32x4.bitmask(i32x4.lt_u(least, v128.load(SIGNATURE + (first << 2)))); wrong; wrong &= wrong - 1)
    lowerExactly(first + ctz(wrong), 0, runs * RUN);
}

/** Lowers SIGNATURE by so many of HASHES. */
export function lowerSignature(count: u32, permutations: u32): void {
  const runs = (count + RUN - 1) / RUN;
  for (let at = count; at < runs * RUN; at++) store<u32>(HASHES + (at << 2), load<u32>(HASHES));
  if (runs == 1) {
    for (let permutation: u32 = 0; permutation < permutations; permutation++) lowerExactly(permutation, 0, count);
    return;
  }
  for (let at: u32 = 0; at < runs * RUN * 4; at += 16)
    v128.store(HASH_PAIRS + at, v128.xor(i32x4.shr_u(v128.load(HASHES + at), 16), i32x4.splat(0x80008000)));

  for (let first: u32 = 0; first < permutations; first += 8) {
    const upper = v128.load(UPPERS + (first << 2));
    const nextUpper = v128.load(UPPERS + (first << 2), 16);
    const lower = v128.load(LOWERS + (first << 2));
    const nextLower = v128.load(LOWERS + (first << 2), 16);
    let least = i32x4.splat(-1);
    let nextLeast = least;
    for (let run: u32 = 0; run < runs; run++) {
      let own = i32x4.splat(-1);
      let nextOwn = own;
      for (let at = run * RUN * 4, end = at + RUN * 4; at < end; at += 8) {
        const hash = v128.load32_splat(at, HASHES);
        const pair = v128.load32_splat(at, HASH_PAIRS);
        const otherHash = v128.load32_splat(at, HASHES + 4);
        const otherPair = v128.load32_splat(at, HASH_PAIRS + 4);
        own = i32x4.min_u(own, i32x4.add(i32x4.mul(hash, upper), i32x4.dot_i16x8_s(pair, lower)));
        nextOwn = i32x4.min_u(nextOwn, i32x4.add(i32x4.mul(hash, nextUpper), i32x4.dot_i16x8_s(pair, nextLower)));
        own = i32x4.min_u(own, i32x4.add(i32x4.mul(otherHash, upper), i32x4.dot_i16x8_s(otherPair, lower)));
        nextOwn = i32x4.min_u(
          nextOwn,
          i32x4.add(i32x4.mul(otherHash, nextUpper), i32x4.dot_i16x8_s(otherPair, nextLower)),
        );
      }
      v128.store(RUN_ESTIMATES + (run << 5), own);
      v128.store(RUN_ESTIMATES + (run << 5), nextOwn, 16);
      least = i32x4.min_u(least, own);
      nextLeast = i32x4.min_u(nextLeast, nextOwn);
    }
    settle(first, least, RUN_ESTIMATES, runs);
    settle(first + 4, nextLeast, RUN_ESTIMATES + 16, runs);
  }
}
