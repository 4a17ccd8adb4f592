// What normalising knows of each character. The case data is the host's, asked for once a character, so the kernel
// follows the Unicode version of the JavaScript engine that runs it.
import { CASE_IGNORABLE } from "./sigma";
import { INVALID } from "./utf8";

/** The code point's lower case as UTF-8, first byte lowest. No mapping is longer than four bytes. */
declare function lowerCase(codePoint: u32): u32;

/** CASED, CASE_IGNORABLE, both or neither. */
declare function caseProperties(codePoint: u32): u32;

const KNOWN: u32 = 4;

/**
 * Eight bytes a code point: its normal form (4), that form's length (1) and its flags (1). The table lies above the
 * first page, which holds the static data. Only the parts that are touched become resident.
 */
const TABLE: usize = 1 << 16;
export const TABLE_END: usize = TABLE + 0x110002 * 8;

/** The entry of INVALID, after the last code point's, stays zero. */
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
