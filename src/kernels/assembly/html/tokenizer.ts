// Cuts a page into tokens, as section 13.2.5 of the HTML standard does. Comments and declarations give none.
import { KnownTag, Shape } from "../../html-layout";
import { lookUp, lookUpTag, tagAt } from "./markup";
import { moveTo, pageEnd, pageStart, position } from "./memory";
import { find, findDelimiter, isSpace, skipSpaces } from "./search";

/** A tag's attributes come before it. Raw text is the content of a script, a style or the like. */
export enum Kind {
  text,
  attribute,
  startTag,
  selfClosingTag,
  endTag,
  rawText,
}

/** It spans a text, an attribute's value or a tag's name. */
@unmanaged
export class Token {
  kind: Kind;
  /** Of its tag or attribute. It is 0 for a tag that the host does not know, and such an attribute gives no token. */
  index: i32;
  start: usize;
  end: usize;
}

const BATCH_TOKENS: i32 = 4096;
/** One step adds up to two tokens to a batch that is not full. */
export const TOKENS: usize = memory.data((4096 + 2) * 16, 16);
let tokenCount: i32 = 0;

export function tokenAt(place: i32): Token {
  return changetype<Token>(TOKENS + usize(place) * offsetof<Token>());
}

function addToken(kind: Kind, index: i32, start: usize, end: usize): void {
  const token = tokenAt(tokenCount++);
  token.kind = kind;
  token.index = index;
  token.start = start;
  token.end = end;
}

const LESS: i8 = 0x3c;
const GREATER: i8 = 0x3e;
const SLASH: i8 = 0x2f;
const EQUALS: i8 = 0x3d;
/** As they are loaded from memory, with the first byte lowest. */
const COMMENT_START: u32 = 0x2d2d213c;
const DASHES: u16 = 0x2d2d;

/** The name of the tag whose attributes are being read. Between tags, its start is 0. */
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

/** Whether a whole tag name with this index starts here. */
function isNameAt(start: usize, length: usize, index: i32): bool {
  if (start + length >= pageEnd) return false;
  const next = load<u8>(start + length);
  return (isSpace(next) || next == SLASH || next == GREATER) && lookUp(start, start + length, false) == index;
}

/** Where the end tag of a script, a style or the like starts. Inside `<!-- -->`, a script may write another. */
function endOfRawText(from: usize, length: usize, index: i32): usize {
  const isScript = index == KnownTag.script;
  let isEscaped = false;
  let isInInnerScript = false;
  let at = find(from, LESS, LESS);
  for (; at < pageEnd; at = find(at + 1, LESS, isEscaped ? GREATER : LESS)) {
    if (load<u8>(at) == GREATER) {
      if (load<u16>(at - 2) == DASHES) isEscaped = isInInnerScript = false;
    } else if (load<u8>(at, 1) == SLASH && isNameAt(at + 2, length, index)) {
      if (!isInInnerScript) break;
      isInInnerScript = false;
    } else if (isScript && load<u32>(at) == COMMENT_START) isEscaped = true;
    else if (isEscaped && isNameAt(at + 1, length, index)) isInInnerScript = true;
  }
  return at;
}

/** Reads a text, and then the name of the next tag or all of a comment. */
function readText(): void {
  const at = findMarkup(position);
  if (at > position) addToken(Kind.text, 0, position, at);
  isEndTag = load<u8>(at, 1) == SLASH;
  const name = at + 1 + usize(isEndTag);
  if (isLetter(load<u8>(name))) {
    nameStart = name;
    nameEnd = findDelimiter(name, SLASH, SLASH);
    moveTo(nameEnd);
  } else moveTo((load<u32>(at) == COMMENT_START ? endOfComment(at) : find(at, GREATER, GREATER)) + 1);
}

/** Adds the tag that ends here, and its content if that is no markup. */
function endTag(greater: usize, isSelfClosing: bool): void {
  const index = lookUpTag(nameStart, nameEnd);
  const kind = isEndTag ? Kind.endTag : isSelfClosing ? Kind.selfClosingTag : Kind.startTag;
  addToken(kind, index, nameStart, nameEnd);
  let next = greater + 1;
  const content = tagAt(index).shape & (Shape.raw | Shape.text);
  if (kind == Kind.startTag && content != 0) {
    const end = endOfRawText(next, nameEnd - nameStart, index);
    addToken(content == Shape.raw ? Kind.rawText : Kind.text, 0, next, end);
    next = end;
  }
  nameStart = 0;
  moveTo(next);
}

/** Reads one attribute, or the end of the tag. */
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
  const index = isEndTag ? 0 : lookUp(start, end, true);
  if (index != 0) addToken(Kind.attribute, index, valueStart, valueEnd);
  moveTo(next);
}

/** Makes the next batch of tokens, and gives their number. A tag that the page's end cuts off is left out. */
export function tokenize(): i32 {
  if (position == pageStart) nameStart = 0;
  tokenCount = 0;
  while (position < pageEnd && tokenCount < BATCH_TOKENS) {
    if (nameStart == 0) readText();
    else readAttribute();
  }
  return tokenCount;
}
