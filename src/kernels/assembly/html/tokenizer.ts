// Cuts a page into tokens, as section 13.2.5 of the HTML standard does. Comments and declarations give none.
import { addTextToken, addToken, BATCH_TOKENS, moveTo, pageEnd, pageStart, position } from "./memory";
import { startBatch, tokenCount } from "./memory";
import { lookUp } from "./names";
import { find, findDelimiter, isSpace, skipSpaces } from "./search";

// The kinds of token, and the bits of a name's value. kernels/html.ts has the same numbers.
const TEXT: u32 = 0;
const ATTRIBUTE: u32 = 1;
const START_TAG: u32 = 2;
const SELF_CLOSING_TAG: u32 = 3;
const END_TAG: u32 = 4;
const RAW_TEXT: u32 = 5;
const HAS_AMPERSAND: u32 = 8;
const CONTENT_BITS: u32 = 3;
const RAW_CONTENT: u32 = 1;
const SCRIPT_CONTENT: u32 = 2;

const LESS: i8 = 0x3c;
const GREATER: i8 = 0x3e;
const SLASH: i8 = 0x2f;
const EQUALS: i8 = 0x3d;
/** As they are loaded from memory, with the first byte lowest. */
const COMMENT_START: u32 = 0x2d2d213c;
const DASHES: u16 = 0x2d2d;

/** The name of the tag whose attributes are being read. It starts at 0 between tags. */
let nameStart: usize = 0;
let nameEnd: usize = 0;
let isEndTag = false;

function isLetter(byte: u32): bool {
  return (byte | 0x20) - 0x61 < 26;
}

/** The next "<" that is not just text. */
function findMarkup(from: usize): usize {
  let at = find(from, LESS, LESS);
  for (; at < pageEnd; at = find(at + 1, LESS, LESS)) {
    const next = load<u8>(at, 1);
    if (isLetter(next) || next == 0x21 || next == 0x3f || (next == SLASH && at + 2 < pageEnd)) break;
  }
  return at;
}

function endOfComment(start: usize): usize {
  let at = find(start + 4, GREATER, GREATER);
  for (; at < pageEnd; at = find(at + 1, GREATER, GREATER)) {
    if (load<u16>(at - 2) == DASHES) break;
    if (at >= start + 7 && load<u8>(at - 1) == 0x21 && load<u16>(at - 3) == DASHES) break;
  }
  return at;
}

/** Whether a whole tag name with this value starts here. */
function isNameAt(start: usize, length: usize, value: u32): bool {
  if (start + length >= pageEnd) return false;
  const next = load<u8>(start + length);
  return (isSpace(next) || next == SLASH || next == GREATER) && lookUp(start, start + length, false) == value;
}

/** Where the end tag of a script, a style or the like starts. Inside `<!-- -->`, a script may write another. */
function endOfRawText(from: usize, length: usize, value: u32): usize {
  const isScript = (value & CONTENT_BITS) == SCRIPT_CONTENT;
  let isEscaped = false;
  let isInInnerScript = false;
  let at = find(from, LESS, LESS);
  for (; at < pageEnd; at = find(at + 1, LESS, isEscaped ? GREATER : LESS)) {
    if (load<u8>(at) == GREATER) {
      if (load<u16>(at - 2) == DASHES) isEscaped = isInInnerScript = false;
    } else if (load<u8>(at, 1) == SLASH && isNameAt(at + 2, length, value)) {
      if (!isInInnerScript) break;
      isInInnerScript = false;
    } else if (isScript && load<u32>(at) == COMMENT_START) isEscaped = true;
    else if (isEscaped && isNameAt(at + 1, length, value)) isInInnerScript = true;
  }
  return at;
}

/** Reads a text, and then the name of the next tag or all of a comment. */
function readText(): void {
  const at = findMarkup(position);
  if (at > position) addTextToken(TEXT, position, at, HAS_AMPERSAND);
  isEndTag = load<u8>(at, 1) == SLASH;
  const name = at + 1 + usize(isEndTag);
  if (isLetter(load<u8>(name))) {
    nameStart = name;
    nameEnd = findDelimiter(name, SLASH, SLASH);
    moveTo(nameEnd);
  } else moveTo((load<u32>(at) == COMMENT_START ? endOfComment(at) : find(at, GREATER, GREATER)) + 1);
}

/** Adds the tag that ends here, after its attributes. One that the host does not know has its name as its text. */
function endTag(greater: usize, isSelfClosing: bool): void {
  const value = lookUp(nameStart, nameEnd, false);
  const kind = isEndTag ? END_TAG : isSelfClosing ? SELF_CLOSING_TAG : START_TAG;
  if (value == 0) addTextToken(kind, nameStart, nameEnd, 0);
  else addToken(kind | (value & ~CONTENT_BITS), 0, 0, 0);
  let next = greater + 1;
  const content = value & CONTENT_BITS;
  if (kind == START_TAG && content != 0) {
    const end = endOfRawText(next, nameEnd - nameStart, value);
    if (content == RAW_CONTENT || content == SCRIPT_CONTENT)
      addToken(RAW_TEXT, u32(next - pageStart), u32(end - pageStart), 0);
    else addTextToken(TEXT, next, end, HAS_AMPERSAND);
    next = end;
  }
  nameStart = 0;
  moveTo(next);
}

/** Reads one attribute, or the end of the tag. An attribute that the host does not know gives no token. */
function readAttribute(): void {
  const start = skipSpaces(position);
  const first = load<u8>(start);
  if (first == GREATER) return endTag(start, false);
  if (first == SLASH) {
    const next = skipSpaces(start + 1);
    return load<u8>(next) == GREATER ? endTag(next, true) : moveTo(next);
  }
  const end = findDelimiter(start + 1, SLASH, EQUALS);
  let next = skipSpaces(end);
  let valueStart = next;
  let valueEnd = next;
  if (load<u8>(next) == EQUALS) {
    valueStart = skipSpaces(next + 1);
    const quote = load<i8>(valueStart);
    const isQuoted = quote == 0x22 || quote == 0x27;
    valueEnd = isQuoted ? find(++valueStart, quote, quote) : findDelimiter(valueStart, GREATER, GREATER);
    next = valueEnd + usize(isQuoted);
  }
  const value = isEndTag ? 0 : lookUp(start, end, true);
  if (value != 0) addTextToken(ATTRIBUTE | value, valueStart, valueEnd, HAS_AMPERSAND);
  moveTo(next);
}

/** Makes the next batch of tokens, and gives their number. A tag that the page's end cuts off is left out. */
export function tokenize(): u32 {
  if (position == pageStart) nameStart = 0;
  startBatch();
  while (position < pageEnd && tokenCount < BATCH_TOKENS) {
    if (nameStart == 0) readText();
    else readAttribute();
  }
  return tokenCount;
}
