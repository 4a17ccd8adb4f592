// The names of tags and attributes that the host knows, in a hash table whose keys are one vector each.

const SLOTS: u32 = 2048;
const KEYS: usize = memory.data(2048 * 16, 16);
const VALUES: usize = memory.data(2048 * 4, 4);

/** The host puts a name here for `addName`: up to 15 bytes in lower case, followed by zeros. */
export const NAME: usize = memory.data(16, 16);

/** The slot that has this key, or the empty one that would. */
function slotOf(key: v128): u32 {
  const mixed = (i64x2.extract_lane(key, 0) + 31 * i64x2.extract_lane(key, 1)) * 0x2545f4914f6cdd1d;
  let slot = u32(mixed >>> 53);
  while (load<u32>(VALUES + (slot << 2)) != 0 && v128.any_true(v128.xor(key, v128.load(KEYS + (slot << 4)))))
    slot = (slot + 1) & (SLOTS - 1);
  return slot;
}

/** The value must not be 0. An attribute's name differs from a tag's by its last byte, which is 1. */
export function addName(value: u32): void {
  const key = v128.load(NAME);
  const slot = slotOf(key);
  v128.store(KEYS + (slot << 4), key);
  store<u32>(VALUES + (slot << 2), value);
}

/** The value for these bytes in any letter case, or 0. */
export function lookUp(start: usize, end: usize, isAttribute: bool): u32 {
  if (end - start > 15) return 0;
  const bytes = v128.load(start);
  const isUpper = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x41)), i8x16.splat(26));
  const isInName = i8x16.lt_u(
    i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15),
    i8x16.splat(i8(end - start)),
  );
  const name = v128.and(v128.or(bytes, v128.and(isUpper, i8x16.splat(0x20))), isInName);
  return load<u32>(VALUES + (slotOf(i8x16.replace_lane(name, 15, i8(isAttribute))) << 2));
}
