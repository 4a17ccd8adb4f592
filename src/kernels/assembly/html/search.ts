// Searches in the page, sixteen bytes at a time. Each gives the page's end if it finds nothing.
import { pageEnd } from "./memory";

export function isSpace(byte: u32): bool {
  return byte == 0x20 || byte == 0x0a || byte == 0x09 || byte == 0x0d || byte == 0x0c;
}

export function skipSpaces(from: usize): usize {
  let at = from;
  while (isSpace(load<u8>(at))) at++;
  return at;
}

function equals(bytes: v128, byte: i8): v128 {
  return i8x16.eq(bytes, i8x16.splat(byte));
}

/** The first of either byte. */
export function find(from: usize, one: i8, other: i8): usize {
  for (let at = from; at < pageEnd; at += 16) {
    const bytes = v128.load(at);
    const found = i8x16.bitmask(v128.or(equals(bytes, one), equals(bytes, other)));
    if (found) return at + ctz(found);
  }
  return pageEnd;
}

/** The first white space, ">" or either byte. */
export function findDelimiter(from: usize, one: i8, other: i8): usize {
  for (let at = from; at < pageEnd; at += 16) {
    const bytes = v128.load(at);
    const controls = v128.andnot(i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x09)), i8x16.splat(5)), equals(bytes, 0x0b));
    const usual = v128.or(controls, v128.or(equals(bytes, 0x20), equals(bytes, 0x3e)));
    const found = i8x16.bitmask(v128.or(usual, v128.or(equals(bytes, one), equals(bytes, other))));
    if (found) return at + ctz(found);
  }
  return pageEnd;
}

export function contains(start: usize, end: usize, byte: i8): bool {
  for (let at = start; at < end; at += 16) {
    const found = i8x16.bitmask(equals(v128.load(at), byte));
    if (found) return at + ctz(found) < end;
  }
  return false;
}
