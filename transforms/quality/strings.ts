// Python's lines and words for the transforms that work on strings. Nothing here holds more than one piece at a time.
import { SPACE } from "./text.js";

const IS_SPACE = new RegExp(`[${SPACE}]`);

function isSpace(code: number): boolean {
  return code === 0x20 || ((code < 0x20 || code > 0x84) && code <= 0x3000 && IS_SPACE.test(String.fromCharCode(code)));
}

const isLowSurrogate = (code: number): boolean => (code & 0xfc00) === 0xdc00;

/** In code points. */
export function lengthOf(text: string): number {
  let length = text.length;
  if (/[\udc00-\udfff]/.test(text))
    for (let at = 0; at < text.length; at++) if (isLowSurrogate(text.charCodeAt(at))) length--;
  return length;
}

export function strip(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** As `splitlines`: any of Unicode's line ends closes a line, and a last one opens no further. */
export function* linesOf(text: string): Generator<string> {
  const ends = /\r\n|[\n-\r\x1c-\x1e\x85\u2028\u2029]/g;
  for (let start = 0; start < text.length; start = ends.lastIndex || text.length)
    yield text.slice(start, ends.exec(text)?.index);
}

export function measureWords(text: string): { count: number; longest: number } {
  let [count, longest, length] = [0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (isSpace(code)) length = 0;
    else if (!isLowSurrogate(code)) {
      if (length++ === 0) count++;
      if (length > longest) longest = length;
    }
  }
  return { count, longest };
}

export function occurrences(text: string, part: string): number {
  let count = 0;
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + part.length)) count++;
  return count;
}
