// Decoding UTF-8.

/** Stands for a byte that starts no valid sequence. */
export const INVALID: u32 = 0x110000;

export function isTwoBytes(word: u32): bool {
  return (word & 0xc0e0) == 0x80c0;
}

export function fromTwoBytes(word: u32): u32 {
  return ((word & 0x1f) << 6) | ((word >> 8) & 0x3f);
}

export function isThreeBytes(word: u32): bool {
  return (word & 0xc0c0f0) == 0x8080e0;
}

export function fromThreeBytes(word: u32): u32 {
  return ((word & 0x0f) << 12) | ((word >> 2) & 0xfc0) | ((word >> 16) & 0x3f);
}

/** The character at an address, packed with its length. Reads four bytes, so the text must be followed by zeros. */
export function decode(at: usize): u32 {
  const word = load<u32>(at);
  let character = pack(INVALID, 1);
  if (!(word & 0x80)) {
    character = pack(word & 0x7f, 1);
  } else if (isTwoBytes(word)) {
    const point = fromTwoBytes(word);
    if (point >= 0x80) character = pack(point, 2);
  } else if (isThreeBytes(word)) {
    const point = fromThreeBytes(word);
    if (point >= 0x800 && point - 0xd800 >= 0x800) character = pack(point, 3);
  } else if ((word & 0xc0c0c0f8) == 0x808080f0) {
    const point = ((word & 7) << 18) | ((word << 4) & 0x3f000) | ((word >> 10) & 0xfc0) | ((word >> 24) & 0x3f);
    if (point - 0x10000 < 0x100000) character = pack(point, 4);
  }
  return character;
}

/** The character that ends just before an address. */
export function decodeBefore(at: usize, start: usize): u32 {
  let first = at - 1;
  while (first > start && at - first < 4 && (load<u8>(first) & 0xc0) == 0x80) first--;
  const character = decode(first);
  return first + lengthOf(character) == at ? character : pack(INVALID, 1);
}

function pack(codePoint: u32, length: u32): u32 {
  return (codePoint << 3) | length;
}

export function codePointOf(character: u32): u32 {
  return character >> 3;
}

export function lengthOf(character: u32): u32 {
  return character & 7;
}
