// Writes a page's visible text, in UTF-16: with its character references decoded, and its white space collapsed.
import { codePointOf, decode, lengthOf } from "../utf8";
import { SCRATCH } from "./markup";
import { endTextAt, textEnd } from "./memory";
import { isSpace } from "./search";

/** The host decodes these bytes, puts the UTF-16 at `SCRATCH`, and gives its length in bytes. */
declare function decodeReference(start: usize, end: usize): usize;

/** From here on are the scripts of China, Japan and Korea, in which a character says about as much as three letters. */
const FIRST_IDEOGRAPH: u32 = 0x2e80;
const LONGEST_REFERENCE: usize = 34;
const AMPERSAND: u32 = 0x26;

let out: usize = 0;
let length: i32 = 0;
let keepsSpaces = false;
/** A space that comes now is left out. */
let isAfterSpace = true;

export function setAfterSpace(value: bool): void {
  isAfterSpace = value;
}

/** Other spaces, and the second surrogate of a reference, which comes as UTF-16. */
function isInvisible(point: u32): bool {
  return point == 0x200b || point == 0xfeff || point == 0x3000 || point - 0xdc00 < 0x400;
}

function put(point: u32): void {
  const isBlank = point == 0xa0 || isSpace(point);
  if (point == 0 || (isBlank && isAfterSpace && !keepsSpaces)) return;
  if (point > 0xffff) {
    store<u16>(out, 0xd7c0 + (point >> 10));
    store<u16>(out, 0xdc00 | (point & 0x3ff), 2);
    out += 2;
  } else store<u16>(out, isBlank && !keepsSpaces ? 0x20 : point);
  out += 2;
  isAfterSpace = isBlank;
  if (point > 0x20 && !isBlank && !isInvisible(point)) length += point >= FIRST_IDEOGRAPH ? 3 : 1;
}

/** The character of the most common references, or 0. The numbers are their bytes, the first being the lowest. */
function commonReference(start: usize, end: usize): u32 {
  if (end - start > 8 || load<u8>(end - 1) != 0x3b) return 0;
  const bytes = load<u64>(start) & (u64(-1) >> (8 * (8 - u64(end - start))));
  if (bytes == 0x3b706d6126) return AMPERSAND;
  if (bytes == 0x3b746c26) return 0x3c;
  if (bytes == 0x3b746726) return 0x3e;
  if (bytes == 0x3b746f757126) return 0x22;
  if (bytes == 0x3b7073626e26) return 0xa0;
  if (load<u8>(start, 1) != 0x23) return 0;
  let point: u32 = 0;
  for (let at = start + 2; at < end - 1; at++) {
    const digit = u32(load<u8>(at)) - 0x30;
    if (digit > 9) return 0;
    point = 10 * point + digit;
  }
  // Others stand for a character of Windows-1252, or for none.
  return point < 0x80 || point - 0xa0 < 0xd800 - 0xa0 ? point : 0;
}

/** Writes what an ampersand starts, and gives where that ends. */
function putReference(start: usize, limit: usize): usize {
  const last = min(limit, start + LONGEST_REFERENCE);
  let end = start + 1 + usize(start + 1 < last && load<u8>(start, 1) == 0x23);
  while (end < last && ((u32(load<u8>(end)) | 0x20) - 0x61 < 26 || u32(load<u8>(end)) - 0x30 < 10)) end++;
  if (end < last && load<u8>(end) == 0x3b) end++;
  const common = end == start + 1 ? AMPERSAND : commonReference(start, end);
  if (common != 0) put(common);
  else for (let at = SCRATCH, stop = at + decodeReference(start, end); at < stop; at += 2) put(load<u16>(at));
  return end;
}

/** Adds these bytes to the text, and gives the number of their visible characters. */
export function writeText(start: usize, end: usize, isListing: bool, hasReferences: bool): i32 {
  out = textEnd;
  length = 0;
  keepsSpaces = isListing;
  for (let at = start; at < end;) {
    const byte: u32 = load<u8>(at);
    if (byte == AMPERSAND && hasReferences) at = putReference(at, end);
    else if (byte <= 0x20 || byte == AMPERSAND) {
      // Every kind of line end becomes a line feed.
      if (byte != 0x0d || load<u8>(at, 1) != 0x0a) put(byte == 0x0d ? 0x0a : byte);
      at++;
      if (isAfterSpace && !isListing) while (at < end && isSpace(load<u8>(at))) at++;
    } else if (byte >= 0x80) {
      const character = decode(at);
      put(codePointOf(character));
      at += lengthOf(character);
    } else {
      // Plain ASCII is copied, up to the first space that follows another.
      const bytes = v128.load(at);
      const spaces = i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(0x20)));
      const unusual = v128.or(i8x16.lt_s(bytes, i8x16.splat(0x20)), i8x16.eq(bytes, i8x16.splat(0x26)));
      const plain = min<u32>(ctz(i8x16.bitmask(unusual) | (spaces & (spaces << 1)) | 0x10000), u32(end - at));
      v128.store(out, i16x8.extend_low_i8x16_u(bytes));
      v128.store(out, i16x8.extend_high_i8x16_u(bytes), 16);
      length += plain - popcnt(spaces & ((1 << plain) - 1));
      isAfterSpace = (spaces >> (plain - 1)) & 1 ? true : false;
      at += plain;
      out += plain << 1;
    }
  }
  endTextAt(out);
  return length;
}
