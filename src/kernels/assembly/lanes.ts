// Vectors of sixteen bytes.

/** For each 8-bit mask, the positions of its set bits: a shuffle that packs the kept bytes to the left. */
const SHUFFLES: usize = memory.data(256 * 8, 16);
for (let mask: u32 = 0; mask < 256; mask++) {
  let at = SHUFFLES + (mask << 3);
  for (let bit: u32 = 0; bit < 8; bit++) if ((mask >> bit) & 1) store<u8>(at++, bit);
}

/** V8 would rebuild a constant vector at each use, so they are read from memory. */
const SPLATS: usize = memory.data(128 * 16, 16);
for (let byte: u32 = 0; byte < 128; byte++) v128.store(SPLATS + (byte << 4), i8x16.splat(<i8>byte));

export function splat(byte: u32): v128 {
  return v128.load(SPLATS + (byte << 4));
}

/** Stores the bytes whose bits are set in `kept` side by side. It may overwrite sixteen. */
export function storeKept(out: usize, bytes: v128, kept: u32): void {
  const first = kept & 0xff;
  v128.store64_lane(out, i8x16.swizzle(bytes, v128.load64_zero(SHUFFLES + (first << 3))), 0);
  const second = v128.or(v128.load64_zero(SHUFFLES + ((kept >> 8) << 3)), splat(8));
  v128.store64_lane(out + popcnt(first), i8x16.swizzle(bytes, second), 0);
}
