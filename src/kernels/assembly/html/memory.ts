// The page, a batch of its tokens, and their texts.
import { codePointOf, decode, lengthOf } from "../utf8";

/** Zeros follow the page and its texts, so that a vector may be read or written past their ends. */
const PADDING: usize = 32;
const TOKEN_BYTES: usize = 16;
/** From here on are the scripts of China, Japan and Korea, in which a character says about as much as three letters. */
const FIRST_IDEOGRAPH: u32 = 0x2e80;

export const BATCH_TOKENS: u32 = 4096;
/** Each token is four 32-bit numbers. One step of the tokenizer adds up to four tokens to a batch that is not full. */
export const TOKENS: usize = memory.data((4096 + 4) * 16, 16);

export let tokenCount: u32 = 0;
export let pageStart: usize = 0;
export let pageEnd: usize = 0;
/** The texts of the batch's tokens, in UTF-16. */
export let textStart: usize = 0;
export let textEnd: usize = 0;
/** Where the tokenizer goes on. */
export let position: usize = 0;

export function place(length: usize): usize {
  pageStart = (__heap_base + 15) & ~15;
  pageEnd = pageStart + length;
  textStart = (pageEnd + PADDING + 15) & ~15;
  const missing = i32((u64(textStart) + 2 * u64(length) + PADDING) >> 16) + 1 - memory.size();
  if (missing > 0 && memory.grow(missing) < 0) unreachable();
  memory.fill(pageEnd, 0, PADDING);
  position = pageStart;
  return pageStart;
}

export function moveTo(address: usize): void {
  position = address;
}

export function startBatch(): void {
  tokenCount = 0;
  textEnd = textStart;
}

/** `head` has the token's kind in its low four bits, and above them a name's index. */
export function addToken(head: u32, start: u32, end: u32, length: u32): void {
  const token = TOKENS + usize(tokenCount++) * TOKEN_BYTES;
  store<u32>(token, head);
  store<u32>(token, start, 4);
  store<u32>(token, end, 8);
  store<u32>(token, length, 12);
}

/**
 * Adds a token with these bytes as its text, without NUL and with line feeds for all line ends. Its length counts the
 * visible characters. `ampersandFlag` is added to its head if the text may have a character reference.
 */
export function addTextToken(head: u32, start: usize, end: usize, ampersandFlag: u32): void {
  const first = textEnd;
  let out = first;
  let length: u32 = 0;
  let ampersands = 0;
  for (let at = start; at < end;) {
    const bytes = v128.load(at);
    const unusual = v128.or(i8x16.le_s(bytes, i8x16.splat(0)), i8x16.eq(bytes, i8x16.splat(0x0d)));
    const plain = min<u32>(ctz(i8x16.bitmask(unusual) | 0x10000), u32(end - at));
    if (plain > 0) {
      const taken = (1 << plain) - 1;
      v128.store(out, i16x8.extend_low_i8x16_u(bytes));
      v128.store(out, i16x8.extend_high_i8x16_u(bytes), 16);
      length += popcnt(i8x16.bitmask(i8x16.gt_s(bytes, i8x16.splat(0x20))) & taken);
      ampersands |= i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(0x26))) & taken;
      at += plain;
      out += plain << 1;
      continue;
    }
    const character = decode(at);
    const point = codePointOf(character);
    at += lengthOf(character);
    if (point == 0 || (point == 0x0d && load<u8>(at) == 0x0a)) continue;
    if (point > 0xffff) {
      store<u16>(out, 0xd7c0 + (point >> 10));
      out += 2;
    }
    store<u16>(out, point > 0xffff ? 0xdc00 | (point & 0x3ff) : point == 0x0d ? 0x0a : point);
    out += 2;
    if (point > 0xa0 && point != 0x3000) length += point >= FIRST_IDEOGRAPH ? 3 : 1;
  }
  textEnd = out;
  addToken(ampersands ? head | ampersandFlag : head, u32(first - textStart) >> 1, u32(out - textStart) >> 1, length);
}
