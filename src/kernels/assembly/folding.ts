// The form in which near duplicates are compared, in one pass over UTF-8: in lower case, without accents, with each
// number as 0, and with one space for each run of punctuation and white space.
import { splat, storeKept } from "./lanes";
import { CAPITAL_SIGMA, FINAL_SIGMA, endsWord } from "./sigma";
import { INVALID, codePointOf, decode, fromThreeBytes, fromTwoBytes, isThreeBytes, isTwoBytes, lengthOf } from "./utf8";

/** Stores a character's folded form at an address, and gives its length in the second byte and its flags in the first. */
declare function describe(codePoint: u32, form: usize): u32;

// The two lowest flags are those of sigma.ts.
const SEPARATOR: u32 = 4;
const DIGIT: u32 = 8;
/** Of a script that is written without spaces. */
const UNSPACED: u32 = 16;
const KNOWN: u32 = 32;

/** Modes. Each character of a script without spaces is a word. */
export const SPLITS_UNSPACED: u32 = 1;
export const KEEPS_NUMBERS: u32 = 2;
/** A word of nothing but accents leaves both of its spaces. */
export const KEEPS_GAPS: u32 = 4;

/** Sixteen bytes a code point: its form (12), its flags (1) and the form's length (1). Only touched parts are resident. */
const TABLE: usize = 1 << 16;
export const TABLE_END: usize = TABLE + 0x110001 * 16;

function entryOf(codePoint: u32): usize {
  const entry = TABLE + (codePoint << 4);
  if (!load<u8>(entry, 12)) store<u16>(entry, KNOWN | (codePoint == INVALID ? 0 : describe(codePoint, entry)), 12);
  return entry;
}

function flagsOf(codePoint: u32): u32 {
  return load<u8>(entryOf(codePoint), 12);
}

/** The next free address of the result, and 1 while a word is open there. */
let written: usize = 0;
let inWord: u32 = 0;

/** Sixteen bytes at a time, up to the first that is a digit or not ASCII. Gives the address where it stopped. */
function foldAscii(at: usize, end: usize): usize {
  let out = written;
  let open = inWord;
  let run: u32 = 0;
  for (;;) {
    const bytes = v128.load(at);
    const lower = v128.or(bytes, splat(0x20));
    const letters = v128.and(i8x16.gt_s(lower, splat(0x60)), i8x16.lt_s(lower, splat(0x7b)));
    const digits = v128.and(i8x16.gt_s(bytes, splat(0x2f)), i8x16.lt_s(bytes, splat(0x3a)));
    const stops = i8x16.bitmask(v128.or(bytes, digits));
    const isLetter: u32 = i8x16.bitmask(letters);
    const followsLetter = (isLetter << 1) | open;
    run = 16;
    if (stops || end - at < 16) run = min<u32>(ctz(stops), <u32>(end - at));
    const kept = (isLetter | followsLetter) & ((1 << run) - 1);
    storeKept(out, v128.or(v128.and(lower, letters), splat(0x20)), kept);
    out += popcnt(kept);
    open = (followsLetter >> run) & 1;
    if (run < 16) break;
    at += 16;
  }
  written = out;
  inWord = open;
  return at + run;
}

/**
 * Copies known characters of up to three bytes from the table, and gives the address of the first that needs more
 * care, or of four ASCII bytes in a row. It calls nothing, so its variables stay in registers.
 */
function foldKnown(at: usize, special: u32): usize {
  let out = written;
  let open = inWord;
  for (let word = load<u32>(at); word & 0x80808080; word = load<u32>(at)) {
    let codePoint = word & 0x7f;
    let next = at + 1;
    if (isTwoBytes(word)) {
      codePoint = fromTwoBytes(word);
      if (codePoint < 0x80 || codePoint == CAPITAL_SIGMA) break;
      next = at + 2;
    } else if (word & 0x80) {
      codePoint = fromThreeBytes(word);
      if (!isThreeBytes(word) || codePoint < 0x800) break;
      next = at + 3;
    }
    const entry = TABLE + (codePoint << 4);
    const flags: u32 = load<u8>(entry, 12);
    const length: u32 = load<u8>(entry, 13);
    if (flags & special || !length) break;
    v128.store(out, v128.load(entry));
    const isSeparator = (flags / SEPARATOR) & 1;
    out += length - (isSeparator & ~open);
    open = isSeparator ^ 1;
    at = next;
  }
  written = out;
  inWord = open;
  return at;
}

function endWord(): void {
  store<u8>(written, 0x20);
  written += inWord;
  inWord = 0;
}

function skipDigits(at: usize): usize {
  for (let character = decode(at); flagsOf(codePointOf(character)) & DIGIT; character = decode(at))
    at += lengthOf(character);
  return at;
}

function skipNumber(at: usize): usize {
  const point = skipDigits(at);
  if (load<u8>(point) != 0x2e) return point;
  const end = skipDigits(point + 1);
  return end > point + 1 ? end : point;
}

/** Any one character or number, or one invalid byte, which is left out. Gives the address after it. */
function foldOne(at: usize, start: usize, end: usize, mode: u32): usize {
  const character = decode(at);
  const codePoint = codePointOf(character);
  const entry = entryOf(codePoint == CAPITAL_SIGMA && endsWord(at, start, end, flagsOf) ? FINAL_SIGMA : codePoint);
  const flags: u32 = load<u8>(entry, 12);
  const length: u32 = load<u8>(entry, 13);
  if (flags & DIGIT && !(mode & KEEPS_NUMBERS)) {
    store<u8>(written++, 0x30);
    inWord = 1;
    return skipNumber(at);
  }
  const standsAlone = length > 0 && flags & UNSPACED && mode & SPLITS_UNSPACED;
  if (standsAlone || flags & SEPARATOR) endWord();
  if (!(flags & SEPARATOR)) {
    v128.store(written, v128.load(entry));
    written += length;
    if (length > 0 || mode & KEEPS_GAPS) inWord = 1;
  }
  if (standsAlone) endWord();
  return at + lengthOf(character);
}

/**
 * Folds a text into `output`, with a space after each word, and gives the end of the result: it is at most four times as
 * long, and one byte. Sixteen free bytes must follow both.
 */
export function fold(start: usize, length: usize, output: usize, mode: u32): usize {
  const end = start + length;
  const special = mode & SPLITS_UNSPACED ? DIGIT | UNSPACED : DIGIT;
  v128.store(end, splat(0));
  written = output;
  inWord = 0;
  for (let at = start; at < end;) {
    at = foldKnown(foldAscii(at, end), special);
    if (at < end) at = foldOne(at, start, end, mode);
  }
  endWord();
  return written;
}
