// Sentences, by the rules of Punkt (Kiss and Strunk, 2006) with short lists in place of its trained model.
import { isOneOf, lanesEqual, lanesWithin } from "./bytes";
import { ABBREVIATION, OPENER, kindOf } from "./known-words";
import { allocate, textEnd, textStart } from "./memory";
import { DIGIT, LETTER, LOWER, SPACE, UPPER, after, before, propertiesAt, skipSpace, trimEnd } from "./properties";

const CLOSES: u8 = 1;
const SEPARATES: u8 = 2;
const MARKS = memory.data(256);

function mark(flags: u8, characters: string): void {
  for (let at = 0; at < characters.length; at++) store<u8>(MARKS + characters.charCodeAt(at), flags);
}

mark(SEPARATES | CLOSES, "\"')]}");
mark(SEPARATES, "([{;:*@?!");

function marksAt(at: usize): u8 {
  const word = load<u32>(at);
  // « », and ‘ ’ “ ”
  const isQuote = (word & 0xefff) == 0xabc2 || (word & 0xfaffff) == 0x9880e2;
  return isQuote ? SEPARATES | CLOSES : load<u8>(MARKS + (word & 0xff));
}

function isDash(at: usize): bool {
  return load<u16>(at) == 0x2d2d;
}

function isApostrophe(at: usize): bool {
  return load<u8>(at) == 0x27 || (load<u32>(at) & 0xffffff) == 0x9980e2;
}

function endsWord(at: usize): bool {
  return (propertiesAt(at) & SPACE) != 0 || (marksAt(at) & SEPARATES) != 0;
}

/** The next `.`, `?` or `!` before whitespace or a separating mark, or else the text's end. */
function nextStop(at: usize): usize {
  for (const end = textEnd; at < end; at += 16) {
    const block = v128.load(at);
    const others = v128.or(inline.always(lanesEqual(block, 0x3f)), inline.always(lanesEqual(block, 0x21)));
    for (
      let found = i8x16.bitmask(v128.or(inline.always(lanesEqual(block, 0x2e)), others));
      found;
      found &= found - 1
    ) {
      if (endsWord(at + ctz(found) + 1)) return at + ctz(found);
    }
  }
  return textEnd;
}

function hasSpace(at: usize, end: usize): bool {
  while (at < end && !(propertiesAt(at) & SPACE)) at = after(at);
  return at < end;
}

function isNumber(start: usize, end: usize): bool {
  if (isOneOf(load<u8>(start), ".,")) start++;
  for (let at = start; at < end; at = after(at)) {
    if (!(propertiesAt(at) & DIGIT) && (at == start || !isOneOf(load<u8>(at), ".,-"))) return false;
  }
  return start < end;
}

function isOpener(start: usize): bool {
  if (!(propertiesAt(start) & UPPER)) return false;
  let end = start;
  while (propertiesAt(end) & LETTER) end = after(end);
  return (endsWord(end) || (isOneOf(load<u8>(end), ".,") && endsWord(end + 1))) && kindOf(start, end) == OPENER;
}

/** `next` is the first character behind the stop that is no whitespace. */
function endsSentence(stop: usize, next: usize): bool {
  if (load<u8>(stop) != 0x2e) return true;
  if (load<u8>(stop - 1) == 0x2e) return isOpener(next);
  // The common case: no abbreviation ends in seven letters.
  if ((i8x16.bitmask(lanesWithin(v128.load(stop - 7), 0x61, 26)) & 0x7f) == 0x7f) return true;
  let start = stop;
  while (inline.always(!endsWord(before(start)) && !isDash(start - 2))) start = inline.always(before(start));
  // The s of "Ann's." is no initial.
  if (isApostrophe(before(start)) && propertiesAt(before(before(start))) & LETTER) return true;
  while (isOneOf(load<u8>(start), "`&#-,")) start++;
  let part = stop;
  while (part > start && load<u8>(part - 1) != 0x2d) part--;

  const isAbbreviation = kindOf(part, stop) == ABBREVIATION;
  const isInitial = after(start) == stop && (propertiesAt(start) & LETTER) != 0;
  if (isAbbreviation) return !isInitial && isOpener(next);
  if (!isInitial && !isNumber(start, stop)) return true;
  if (propertiesAt(next) & LOWER || isOneOf(load<u8>(next), ";:,.!?")) return false;
  return !isInitial || !(propertiesAt(next) & UPPER) || isOpener(next);
}

/** Where the sentence that starts here ends, with any closing quotes and brackets. */
export function sentenceEnd(start: usize): usize {
  for (let stop = nextStop(start), later = stop; stop < textEnd; stop = later) {
    later = nextStop(stop + 1);
    // Of the stops in one run without whitespace, only the last can end a sentence.
    if (later < textEnd && !hasSpace(stop, later)) continue;
    const next = skipSpace(stop + 1, textEnd);
    if (next == textEnd || !endsSentence(stop, next)) continue;
    let closed = next;
    while (marksAt(closed) & CLOSES) closed = after(closed);
    return closed > next && (propertiesAt(closed) & SPACE || isDash(closed)) ? closed : stop + 1;
  }
  return trimEnd(start, textEnd);
}

/** The address of each sentence's first byte and that of its end, in turn. */
export let sentenceBounds: usize = 0;

/** Fills `sentenceBounds`, and gives the number of sentences. */
export function splitSentences(): u32 {
  const list = allocate((textEnd - textStart + 2) * 8);
  let count: u32 = 0;
  for (let start = skipSpace(textStart, textEnd); start < textEnd; count++) {
    const end = sentenceEnd(start);
    store<u32>(list + (count << 3), start);
    store<u32>(list + (count << 3), end, 4);
    start = skipSpace(end, textEnd);
  }
  sentenceBounds = list;
  return count;
}
