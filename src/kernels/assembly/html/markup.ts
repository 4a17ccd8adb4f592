// The tags and attributes that the host knows. Their names are in a hash table whose keys are one vector each.
import { Shape } from "../../html-layout";

const SLOTS: u32 = 2048;
const KEYS: usize = memory.data(2048 * 16, 16);
const VALUES: usize = memory.data(2048);
const TAGS: usize = memory.data(256 * 12, 4);
const VOCABULARIES: usize = memory.data(32 * 4, 4);

/** The host puts a name or a word here, in lower case and followed by zeros. A name has up to 15 bytes. */
export const SCRATCH: usize = memory.data(128, 16);

@unmanaged
export class Tag {
  shape: i32;
  names: i32;
  /** Tags of one kind end each other, as `td` and `th` do. It is the index of one of them. */
  kind: i32;
}

export function tagAt(index: i32): Tag {
  return changetype<Tag>(TAGS + usize(index) * offsetof<Tag>());
}

/** The vocabulary by which an attribute's value names its element, or 0. */
export function vocabularyOf(attribute: i32): i32 {
  return load<i32>(VOCABULARIES + (usize(attribute) << 2));
}

/** The slot that has this key, or the empty one that would. */
function slotOf(key: v128): u32 {
  const mixed = (i64x2.extract_lane(key, 0) + 31 * i64x2.extract_lane(key, 1)) * 0x2545f4914f6cdd1d;
  let slot = u32(mixed >>> 53);
  while (load<u8>(VALUES + slot) != 0 && v128.any_true(v128.xor(key, v128.load(KEYS + (slot << 4)))))
    slot = (slot + 1) & (SLOTS - 1);
  return slot;
}

/** An attribute's key differs from a tag's by its last byte. */
function addName(index: i32, isAttribute: bool): void {
  const key = i8x16.replace_lane(v128.load(SCRATCH), 15, i8(isAttribute));
  const slot = slotOf(key);
  v128.store(KEYS + (slot << 4), key);
  store<u8>(VALUES + slot, index);
}

/** Its index is below 256. */
export function addTag(index: i32, shape: i32, names: i32, kind: i32): void {
  addName(index, false);
  const tag = tagAt(index);
  tag.shape = shape;
  tag.names = names;
  tag.kind = kind;
}

/** Its index is from 1 to 31. */
export function addAttribute(index: i32, vocabulary: i32): void {
  addName(index, true);
  store<i32>(VOCABULARIES + (usize(index) << 2), vocabulary);
}

/** The index of the name that these bytes spell in any letter case, or 0. */
export function lookUp(start: usize, end: usize, isAttribute: bool): i32 {
  if (end - start > 15) return 0;
  const bytes = v128.load(start);
  const isUpper = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x41)), i8x16.splat(26));
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const isInName = i8x16.lt_u(lanes, i8x16.splat(i8(end - start)));
  const name = v128.and(v128.or(bytes, v128.and(isUpper, i8x16.splat(0x20))), isInName);
  return load<u8>(VALUES + slotOf(i8x16.replace_lane(name, 15, i8(isAttribute))));
}

/** As `lookUp`, but a tag of MathML may have a prefix. */
export function lookUpTag(start: usize, end: usize): i32 {
  const index = lookUp(start, end, false);
  if (index != 0) return index;
  for (let at = start; at < min(end, start + 8); at++) {
    const local = load<u8>(at) == 0x3a ? lookUp(at + 1, end, false) : 0;
    if (tagAt(local).shape & Shape.math) return local;
  }
  return 0;
}
