// Decoding UTF-8, and what is known of each character. The case data is the host's, asked for once a character,
// so the kernel follows the Unicode version of the JavaScript engine that runs it.

/** The code point's lower case as UTF-8, first byte lowest. No mapping is longer than four bytes. */
declare function lowerCase(codePoint: u32): u32;

/** CASED, CASE_IGNORABLE, both or neither. */
declare function caseProperties(codePoint: u32): u32;

export const CASED: u32 = 1;
export const CASE_IGNORABLE: u32 = 2;
const KNOWN: u32 = 4;

/**
 * Eight bytes a code point: its normal form (4), that form's length (1) and its flags (1). The table lies above the
 * first page, which holds the static data. Only the parts that are touched become resident.
 */
const TABLE: usize = 1 << 16;
export const TABLE_END: usize = TABLE + 0x110002 * 8;

/** Stands for a byte that starts no valid sequence. Its entry, after the last code point's, stays zero. */
export const INVALID: u32 = 0x110000;

function describe(codePoint: u32, entry: usize): void {
  if (codePoint == INVALID) return;
  const form = lowerCase(codePoint);
  const isBlank = codePoint == 0x20 || codePoint == 0x0a;
  const isAlphanumeric = codePoint - 0x30 < 10 || (codePoint | 0x20) - 0x61 < 26;
  const isPunctuation = codePoint - 0x21 < 0x5e && !isAlphanumeric;
  // Blanks go before word ends are judged, which is the same as looking past them.
  const properties = isBlank ? CASE_IGNORABLE : caseProperties(codePoint);
  store<u32>(entry, form);
  store<u8>(entry, isBlank || isPunctuation ? 0 : 4 - (clz(form | 1) >> 3), 4);
  store<u8>(entry, KNOWN | properties, 5);
}

/** A code point's entry, whose flags are zero until `entryOf` has filled it. */
export function addressOf(codePoint: u32): usize {
  return TABLE + (codePoint << 3);
}

export function entryOf(codePoint: u32): usize {
  const entry = addressOf(codePoint);
  if (!flagsOf(entry)) describe(codePoint, entry);
  return entry;
}

export function formOf(entry: usize): u32 {
  return load<u32>(entry);
}

export function formLengthOf(entry: usize): u32 {
  return load<u8>(entry, 4);
}

export function flagsOf(entry: usize): u32 {
  return load<u8>(entry, 5);
}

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
