// Words, which are the runs between whitespace.
import { countCharacters, isEllipsis, lanesWithin } from "./bytes";
import { report, textEnd, textStart } from "./memory";
import { LETTER, SPACE, STOP, WORD, ofAscii, ofWide, wideBytes } from "./properties";

// wordStats works on 32 bytes at a time, with a bit for each.
const BLOCK: u64 = 0xffffffff;

function bitsWithin(low: v128, high: v128, first: u32, count: u32): u64 {
  const top = u64(i8x16.bitmask(inline.always(lanesWithin(high, first, count))));
  return (top << 16) | u64(i8x16.bitmask(inline.always(lanesWithin(low, first, count))));
}

/**
 * Adding a marked bit to a run of ones carries past the run's end. So this has a bit behind each run with a mark, and
 * bit 32 if that run goes on into the next block. `last` is its result for the block before.
 */
function endsOfMarked(runs: u64, marks: u64, last: u64): u64 {
  return (runs + marks + (last >> 32)) & ~runs;
}

export function wordStats(): void {
  let visible: u64 = 0;
  let words: u64 = 0;
  let letterWords: u64 = 0;
  let symbolWords: u64 = 0;
  let sentences: u64 = 0;
  let wordEnds: u64 = 0;
  let letterEnds: u64 = 0;
  let symbolEnds: u64 = 0;
  let sentenceEnds: u64 = 0;
  let spaces: u64 = 0;
  // The spaces after the text end its last word.
  for (let at = textStart, end = textEnd; at <= end; at += 32) {
    const low = v128.load(at);
    const high = v128.load(at, 16);
    const dots = inline.always(bitsWithin(low, high, 0x2e, 1));
    const stops = dots | inline.always(bitsWithin(low, high, 0x21, 1) | bitsWithin(low, high, 0x3f, 1));
    let symbols = inline.always(bitsWithin(low, high, 0x23, 1));
    let letters = inline.always(bitsWithin(low, high, 0x41, 26) | bitsWithin(low, high, 0x61, 26));
    let others = inline.always(bitsWithin(low, high, 0x30, 10) | bitsWithin(low, high, 0x5f, 1));
    // A wide space may reach into this block from the last.
    spaces = (spaces >> 32) | inline.always(bitsWithin(low, high, 9, 5) | bitsWithin(low, high, 0x1c, 5));
    for (let leads = inline.always(bitsWithin(low, high, 0xc0, 64)); leads; leads &= leads - 1) {
      const place = ctz(leads);
      const properties = inline.always(ofWide(at + usize(place)));
      letters |= u64((properties / LETTER) & 1) << place;
      others |= u64((properties / WORD) & 1) << place;
      if (!(properties & SPACE)) continue;
      const width = wideBytes(load<u8>(at + usize(place)));
      spaces |= u64((1 << width) - 1) << place;
    }
    for (let doubled = dots & ((dots >> 1) | (1 << 31)); doubled; doubled &= doubled - 1)
      symbols |= u64(isEllipsis(at + usize(ctz(doubled)))) << ctz(doubled);

    const runs = ~spaces & BLOCK;
    visible += popcnt(runs & ~inline.always(bitsWithin(low, high, 0x80, 64)));
    words += popcnt((wordEnds = endsOfMarked(runs, runs, wordEnds)) & BLOCK);
    letterWords += popcnt((letterEnds = endsOfMarked(runs, letters, letterEnds)) & BLOCK);
    symbolWords += popcnt((symbolEnds = endsOfMarked(runs, symbols, symbolEnds)) & BLOCK);
    sentences += popcnt((sentenceEnds = endsOfMarked(~stops & BLOCK, letters | others, sentenceEnds)) & BLOCK);
  }
  report(0, countCharacters(textStart, textEnd));
  report(1, f64(words));
  report(2, f64(visible));
  report(3, f64(letterWords));
  report(4, f64(symbolWords));
  report(5, f64(sentences + (sentenceEnds >> 32)));
}

/** The counts of readability formulas. A bare word is a word less all but its word characters, if any are left. */
export function bareWordStats(): void {
  let visible: u32 = 0;
  let words: u32 = 0;
  let letters: u32 = 0;
  let shortWords: u32 = 0;
  let sentences: u32 = 0;
  let length: u32 = 0;
  let wordsOfSentence: u32 = 0;
  let isCounted = false;
  for (let at = textStart, end = textEnd; at <= end;) {
    const byte: u32 = load<u8>(at);
    let properties: u32;
    if (byte < 0x80) {
      properties = ofAscii(byte);
      at++;
    } else {
      properties = inline.always(ofWide(at));
      at += wideBytes(byte);
    }
    if (properties & SPACE) {
      words += u32(length > 0);
      shortWords += u32(length - 1 < 3);
      letters += length;
      length = 0;
      isCounted = false;
      continue;
    }
    visible++;
    if (properties & WORD) {
      length++;
      if (!isCounted && ++wordsOfSentence == 3) sentences++;
      isCounted = true;
    } else if (properties & STOP) {
      wordsOfSentence = 0;
      isCounted = false;
    }
  }
  report(0, visible);
  report(1, words);
  report(2, letters);
  report(3, shortWords);
  report(4, max(sentences, 1));
}
