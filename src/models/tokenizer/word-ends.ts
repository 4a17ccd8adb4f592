// The patterns that cut a text into words for byte-level BPE, as scanners of UTF-8. Each gives the end of one word.
import { CharacterKinds, widthOf } from "./characters.js";
import { native } from "./native.js";

export type WordEnd = (text: Buffer, start: number) => number;

const [LETTER, NUMBER, SPACE, OTHER] = [1, 2, 3, 4];
const [BLANK, APOSTROPHE, LF, CR] = [0x20, 0x27, 0x0a, 0x0d];

let known: CharacterKinds | undefined;

function characterKinds(): CharacterKinds {
  const splitter = native().byteLevelPreTokenizer(false, true);
  const joins = (text: string): boolean => splitter.preTokenizeString(text).length === 1;
  return (known ??= new CharacterKinds((character) =>
    joins(`a${character}`) ? LETTER : joins(`1${character}`) ? NUMBER : joins(`!${character}`) ? OTHER : SPACE,
  ));
}

function runEnd(kinds: CharacterKinds, text: Buffer, start: number, kind: number): number {
  let at = start;
  while (at < text.length && kinds.at(text, at) === kind) at += widthOf(text[at] ?? 0);
  return at;
}

/** `\s+(?!\S)|\s+`: a run of white space leaves its last character to the word that follows. */
function spacesEnd(text: Buffer, start: number, end: number): number {
  if (end === text.length) return end;
  let last = end - 1;
  while (((text[last] ?? 0) & 0xc0) === 0x80) last--;
  return last > start ? last : end;
}

/** The length of the contraction at an apostrophe, or 0. */
function contraction(text: Buffer, start: number, pattern: RegExp): number {
  return Buffer.byteLength(pattern.exec(text.toString("utf8", start, start + 3))?.[0] ?? "");
}

/** GPT-2's: `'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+`. */
export function gpt2WordEnd(): WordEnd {
  const kinds = characterKinds();
  return (text, start) => {
    const first = text[start];
    const short = first === APOSTROPHE ? contraction(text, start, /^'(?:[stmd]|re|ve|ll)/) : 0;
    if (short > 0) return start + short;
    const from = first === BLANK && start + 1 < text.length ? start + 1 : start;
    const kind = kinds.at(text, from);
    const end = runEnd(kinds, text, from + widthOf(text[from] ?? 0), kind);
    return kind === SPACE ? spacesEnd(text, start, end) : end;
  };
}

/** That of cl100k_base and Llama 3. Qwen's takes one digit at a time. */
const cl100kPattern = (numbers: string): string =>
  String.raw`(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|${numbers}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+`;

function cl100kWordEnd(digits: number): WordEnd {
  const kinds = characterKinds();
  return (text, start) => {
    const first = text[start] ?? 0;
    const short = first === APOSTROPHE ? contraction(text, start, /^'(?:[stmd]|re|ve|ll)/iu) : 0;
    if (short > 0) return start + short;
    const kind = kinds.at(text, start);
    let end = start + widthOf(first);
    if (kind === NUMBER) {
      for (let count = 1; count < digits && end < text.length && kinds.at(text, end) === NUMBER; count++)
        end += widthOf(text[end] ?? 0);
      return end;
    }
    const next = end < text.length ? kinds.at(text, end) : SPACE;
    if (kind === LETTER || (next === LETTER && first !== LF && first !== CR)) return runEnd(kinds, text, end, LETTER);
    if (kind === OTHER || (first === BLANK && next === OTHER)) {
      end = runEnd(kinds, text, end, OTHER);
      while (text[end] === LF || text[end] === CR) end++;
      return end;
    }
    end = runEnd(kinds, text, end, SPACE);
    for (let at = end - 1; at >= start; at--) if (text[at] === LF || text[at] === CR) return at + 1;
    return spacesEnd(text, start, end);
  };
}

/** The scanner for a pattern, if it is one of the well-known ones. */
export function wordEndOf(pattern: unknown): WordEnd | undefined {
  if (pattern === cl100kPattern(String.raw`\p{N}{1,3}`)) return cl100kWordEnd(3);
  return pattern === cl100kPattern(String.raw`\p{N}`) ? cl100kWordEnd(1) : undefined;
}
