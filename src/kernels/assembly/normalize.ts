// Deletes spaces and line feeds, lower-cases, and deletes ASCII punctuation, in one pass over UTF-8.
import { TABLE_END, addressOf, entryOf, flagsOf, formLengthOf, formOf } from "./characters";
import { splat, storeKept } from "./lanes";
import { CAPITAL_SIGMA, FINAL_SIGMA, endsWord } from "./sigma";
import { INVALID, codePointOf, decode, fromThreeBytes, fromTwoBytes, isThreeBytes, isTwoBytes, lengthOf } from "./utf8";

/** Where the host puts the text. */
export const INPUT: usize = TABLE_END;
/** Free bytes that must follow both the text and the result, since loads and stores are wider than a character. */
export const PADDING: usize = 16;

function casingOf(codePoint: u32): u32 {
  return flagsOf(entryOf(codePoint));
}

/** The next free address of the result. */
let written: usize = 0;

/** Sixteen bytes at a time, up to the first that is not ASCII. Gives the address where it stopped. */
function normalizeAscii(at: usize, end: usize): usize {
  let out = written;
  let run: u32 = 0;
  for (;;) {
    const bytes = v128.load(at);
    const folded = v128.or(bytes, splat(0x20));
    const letters = v128.and(i8x16.gt_s(folded, splat(0x60)), i8x16.lt_s(folded, splat(0x7b)));
    const digits = v128.and(i8x16.gt_s(bytes, splat(0x2f)), i8x16.lt_s(bytes, splat(0x3a)));
    const printable = v128.and(i8x16.gt_s(bytes, splat(0x1f)), i8x16.lt_s(bytes, splat(0x7f)));
    const deleted = v128.or(v128.andnot(printable, v128.or(letters, digits)), i8x16.eq(bytes, splat(0x0a)));
    const lower = v128.or(bytes, v128.and(letters, splat(0x20)));
    const wide = i8x16.bitmask(bytes);
    let kept: u32 = i8x16.bitmask(deleted) ^ 0xffff;
    run = 16;
    if (wide || end - at < 16) {
      run = min<u32>(ctz(wide), <u32>(end - at));
      kept &= (1 << run) - 1;
    }
    storeKept(out, lower, kept);
    out += popcnt(kept);
    if (run < 16) break;
    at += 16;
  }
  written = out;
  return at + run;
}

/**
 * Copies known characters of up to three bytes from the table, and gives the address of the first that needs more
 * care, or of four ASCII bytes in a row. It calls nothing, so its variables stay in registers.
 */
function normalizeKnown(at: usize): usize {
  let out = written;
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
    const entry = addressOf(codePoint);
    if (!flagsOf(entry)) break;
    store<u32>(out, formOf(entry));
    out += formLengthOf(entry);
    at = next;
  }
  written = out;
  return at;
}

/** Any one character, or one invalid byte. Gives the address after it. */
function normalizeOne(at: usize, end: usize): usize {
  const character = decode(at);
  const codePoint = codePointOf(character);
  if (codePoint == INVALID) {
    store<u8>(written++, load<u8>(at));
  } else {
    const entry = entryOf(codePoint == CAPITAL_SIGMA && endsWord(at, INPUT, end, casingOf) ? FINAL_SIGMA : codePoint);
    store<u32>(written, formOf(entry));
    written += formLengthOf(entry);
  }
  return at + lengthOf(character);
}

/** Normalises `length` bytes at INPUT into `output`, and gives the result's length: at most 1.5 times the text's. */
export function normalize(length: usize, output: usize): usize {
  const end = INPUT + length;
  v128.store(end, splat(0));
  written = output;
  for (let at = INPUT; at < end;) {
    at = normalizeKnown(normalizeAscii(at, end));
    if (load<u32>(at) & 0x80808080) at = normalizeOne(at, end);
  }
  return written - output;
}
