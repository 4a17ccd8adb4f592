// Tokens in the manner of the Penn Treebank, as NLTK's word_tokenize gives them: words, and punctuation apart.
import { isOneOf, lanesEqual, lanesWithin, packed } from "./bytes";
import { allocate, textEnd, textStart } from "./memory";
import { DIGIT, SPACE, WORD, after, before, propertiesAt, skipSpace } from "./properties";
import { sentenceEnd } from "./sentences";

/** The address of each token's first byte, and then that of the last one's end. The tokens lie end to end. */
export let tokenStarts: usize = 0;
/** The entry that has the address where the next token goes. */
let cursor: usize = 0;

const OPENING_QUOTE = memory.data<u8>([0x60, 0x60]);
const CLOSING_QUOTE = memory.data<u8>([0x27, 0x27]);
const ALONE = memory.data(256);
const ALWAYS_ALONE = ";@#$%&?!*()[]{}<>";
for (let at = 0; at < ALWAYS_ALONE.length; at++) store<u8>(ALONE + ALWAYS_ALONE.charCodeAt(at), 1);

function emit(start: usize, end: usize): void {
  const entry = cursor;
  const target: usize = load<u32>(entry);
  v128.store(target, v128.load(start));
  for (let at: usize = 16; at < end - start; at += 16) v128.store(target + at, v128.load(start + at));
  store<u32>(entry, target + (end - start), 4);
  cursor = entry + 4;
}

/** cannot, gimme, lemme, gonna, wanna and gotta. */
function isFused(start: usize, length: usize): bool {
  const word = inline.always(packed(start, length)) | 0x202020202020;
  return (
    word == 0x746f6e6e6163 ||
    (length == 5 &&
      (word == 0x20656d6d6967 ||
        word == 0x20656d6d656c ||
        word == 0x20616e6e6f67 ||
        word == 0x20616e6e6177 ||
        word == 0x206174746f67))
  );
}

function emitWord(start: usize, end: usize): void {
  // With one branch for both tests, since that on the length alone would be mispredicted.
  const third = u32(load<u8>(start, 2)) | 0x20;
  if (u32(end - start - 5 < 2) & (u32(third - 0x6d < 2) | u32(third == 0x74)) && isFused(start, end - start)) {
    emit(start, start + 3);
    start += 3;
  }
  inline.always(emit(start, end));
}

/** 'll, 're or 've, from a word's first three bytes. */
function isLongEnding(bytes: u32): bool {
  return bytes == 0x6c6c27 || bytes == 0x657227 || bytes == 0x657627;
}

/** Where an ending of this length starts, if the word has something else before it. */
function cut(start: usize, end: usize, length: usize, isEnding: bool): usize {
  return isEnding && end - start > length && load<u8>(end - length - 1) != 0x27 ? end - length : end;
}

function emitWithEndings(start: usize, end: usize): void {
  const quote = cut(start, end, 1, load<u8>(end - 1) == 0x27);
  const isShort = load<u8>(quote - 2) == 0x27 && isOneOf(load<u8>(quote - 1), "smdSMD");
  // NLTK cuts both only before a space: f(b'd') keeps b'd.
  const short = cut(start, quote, 2, isShort && (quote == end || load<u8>(end) == 0x20));
  const last = u32(packed(short - 3, 3));
  const isLong = isLongEnding(last) || isLongEnding(last ^ 0x202000) || last == 0x74276e || last == 0x54274e;
  const long = cut(start, short, 3, isLong);
  emitWord(start, long);
  if (long < short) emit(long, short);
  if (short < quote) emit(short, quote);
  if (quote < end) emit(quote, end);
}

/** Whether an apostrophe opens a quotation, as in 'this' but not in 're. */
function opensWord(at: usize): bool {
  if (propertiesAt(before(at)) & WORD || !(propertiesAt(at + 1) & WORD)) return false;
  if (isOneOf(load<u8>(at + 1) | 0x20, "mtsdn") && !(propertiesAt(at + 2) & WORD)) return false;
  return !isLongEnding(u32(packed(at, 3)) | 0x202000) || (propertiesAt(at + 3) & WORD) != 0;
}

/** Whether a double quote, or two apostrophes, open a quotation in the sentence from `start`. */
function opensQuotation(at: usize, start: usize): bool {
  if (at <= start + 1 && load<u8>(start) == 0x22) return true;
  if (at == start) return false;
  const previous = load<u32>(at - 3) & 0xffffff;
  // « ‘ “ „
  const isQuote = previous >> 8 == 0xabc2 || previous == 0x9880e2 || previous == 0x9c80e2 || previous == 0x9e80e2;
  return isQuote || isOneOf(previous >> 16, " ([{<`");
}

/** The full stop that only closing brackets, quotes and spaces follow, or 0. */
function finalStop(start: usize, end: usize): usize {
  for (let at = end; at > start;) {
    at = before(at);
    const word = load<u32>(at);
    if ((word & 0xff) == 0x2e) return at;
    if (((word & 0xff) == 0x22 || (word & 0xffff) == 0x2727) && opensQuotation(at, start)) break;
    // » ’ ”
    if (!isOneOf(word & 0xff, "])}>\"' ") && (word & 0xffff) != 0xbbc2 && (word & 0xfbffff) != 0x9980e2) break;
  }
  return 0;
}

/** « », the dashes U+2012 to U+2015, and ‘ ’ “ ” „ */
function isWideAlone(word: u32): bool {
  const last = (word >> 16) & 0x3f;
  return (word & 0xefff) == 0xabc2 || ((word & 0xffff) == 0x80e2 && last < 32 && ((0x733c0000 >>> last) & 1) != 0);
}

/**
 * Makes a bit for each byte that may end a token: some ASCII, and the first bytes of wide spaces and punctuation. Gives
 * the address to which an eighth of a byte's own is added to find its bit.
 */
function mapBreaks(): usize {
  const map = allocate(((textEnd - textStart) >> 3) + 16) - (textStart >> 3);
  for (let at = textStart, end = textEnd; at <= end; at += 16) {
    const block = v128.load(at);
    const letters = inline.always(lanesWithin(v128.or(block, i8x16.splat(0x20)), 0x61, 26));
    const ascii = v128.or(letters, inline.always(lanesWithin(block, 0x2f, 11)));
    const leads = v128.or(inline.always(lanesEqual(block, 0xc2)), inline.always(lanesWithin(block, 0xe1, 3)));
    store<u16>(map + (at >> 3), ~i8x16.bitmask(v128.andnot(v128.or(ascii, block), leads)));
  }
  return map;
}

/** The space after the text is one. */
function nextBreak(map: usize, at: usize): usize {
  let bits: u64;
  while (!(bits = load<u64>(map + (at >> 3)) >> (at & 7))) at += 56;
  return at + usize(ctz(bits));
}

/** The length of the token that starts at a mark, or 0 if the mark stays in its word. */
function markLength(at: usize, stop: usize): usize {
  const word = load<u32>(at);
  const byte = word & 0xff;
  const isDoubled = ((word >> 8) & 0xff) == byte;
  if (load<u8>(ALONE + byte) || byte == 0x22) return 1;
  if (byte == 0x2c || byte == 0x3a) return propertiesAt(at + 1) & DIGIT ? 0 : 1;
  if (byte == 0x2e) {
    let end = at + 1;
    while (load<u8>(end) == 0x2e) end++;
    return isDoubled || at == stop ? end - at : 0;
  }
  if (byte == 0x2d) return isDoubled ? 2 : 0;
  if (byte == 0x60) return isDoubled ? 2 : 1;
  if (byte == 0x27) return isDoubled ? 2 : usize(opensWord(at));
  return isWideAlone(word) ? after(at) - at : 0;
}

function splitSentence(map: usize, start: usize, end: usize): void {
  const stop = finalStop(start, end);
  let word = start;
  let hasApostrophe = false;
  for (let at = start; ;) {
    at = min(inline.always(nextBreak(map, at)), end);
    const byte: u32 = load<u8>(at);
    let next = at + 1;
    let length: usize = 0;
    if (byte != 0x20 && at < end) {
      next = inline.always(after(at));
      if (!(inline.always(propertiesAt(at)) & SPACE) && !(length = inline.always(markLength(at, stop)))) {
        if (byte == 0x27) hasApostrophe = true;
        at = next;
        continue;
      }
    }
    if (hasApostrophe) emitWithEndings(word, at);
    else if (word < at) inline.always(emitWord(word, at));
    if (at == end) return;
    hasApostrophe = false;
    if (length) {
      next = min(at + length, end);
      if (byte == 0x22 || (byte == 0x27 && length == 2)) {
        const quote = opensQuotation(at, start) ? OPENING_QUOTE : CLOSING_QUOTE;
        emit(quote, quote + 2);
      } else inline.always(emit(at, next));
    }
    word = at = next;
    // NLTK's pattern for a comma or colon uses up the next character, so a second one starts a word: std : :vec
    if ((byte == 0x2c || byte == 0x3a) && (load<u8>(at) == 0x2c || load<u8>(at) == 0x3a)) at++;
  }
}

/** Fills `tokenStarts`, and gives the number of tokens. */
export function splitTokens(): u32 {
  const length = textEnd - textStart;
  const map = mapBreaks();
  cursor = tokenStarts = allocate((length + 1) * 4);
  // A double quote becomes two bytes.
  store<u32>(cursor, allocate(length * 2));
  for (let start = skipSpace(textStart, textEnd); start < textEnd;) {
    const end = sentenceEnd(start);
    splitSentence(map, start, end);
    start = skipSpace(end, textEnd);
  }
  return u32(cursor - tokenStarts) >> 2;
}
