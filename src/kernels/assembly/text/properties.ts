// What the kernels know of a character. The host is asked once for each, so they follow its version of Unicode.
import { fromThreeBytes, fromTwoBytes } from "../utf8";

/** The flags below, and above them the code point that stands for this one when letter case is ignored. */
declare function describe(codePoint: u32): u32;

// Bit 0 is always set, so that zero means unknown. kernels/text/properties.ts has the same order.
export const SPACE: u32 = 1 << 1;
export const LETTER: u32 = 1 << 2;
export const WORD: u32 = 1 << 3;
export const DIGIT: u32 = 1 << 4;
export const LOWER: u32 = 1 << 5;
export const UPPER: u32 = 1 << 6;
export const TERMINAL: u32 = 1 << 7;
export const PUNCTUATION: u32 = 1 << 8;
export const STOP: u32 = 1 << 9;
export const FOLD_SHIFT: u32 = 10;

/** Above the first page, which holds the static data. Only the parts that are touched become resident. */
const TABLE: usize = 1 << 16;
export const TABLE_END: usize = TABLE + 0x110000 * 4;

memory.grow(i32(TABLE_END >> 16));
for (let byte: u32 = 0; byte < 0x80; byte++) store<u32>(byte << 2, describe(byte), TABLE);

export function ofAscii(byte: u32): u32 {
  return load<u32>(byte << 2, TABLE);
}

/** Of a character of two bytes or more. */
export function ofWide(at: usize): u32 {
  const word = load<u32>(at);
  let point: u32;
  if (!(word & 0x20)) point = inline.always(fromTwoBytes(word));
  else if (!(word & 0x10)) point = inline.always(fromThreeBytes(word));
  else point = ((word & 7) << 18) | ((word << 4) & 0x3f000) | ((word >> 10) & 0xfc0) | ((word >> 24) & 0x3f);
  let properties = load<u32>(point << 2, TABLE);
  if (!properties) store<u32>(point << 2, (properties = describe(point)), TABLE);
  return properties;
}

export function propertiesAt(at: usize): u32 {
  const byte: u32 = load<u8>(at);
  return byte < 0x80 ? ofAscii(byte) : ofWide(at);
}

/** The bytes of the character that starts with this one, which is not ASCII. */
export function wideBytes(lead: u32): u32 {
  return clz(~(lead << 24));
}

export function after(at: usize): usize {
  const byte: u32 = load<u8>(at);
  return at + (byte < 0x80 ? 1 : wideBytes(byte));
}

export function before(at: usize): usize {
  do at--;
  while ((load<u8>(at) & 0xc0) == 0x80);
  return at;
}

export function skipSpace(at: usize, end: usize): usize {
  while (at < end && propertiesAt(at) & SPACE) at = after(at);
  return at;
}

/** Where a range ends without its last whitespace. */
export function trimEnd(start: usize, end: usize): usize {
  while (end > start && propertiesAt(before(end)) & SPACE) end = before(end);
  return end;
}
