// Chunks of Markdown and of plain text, equal to those of LlamaIndex 0.11.
import { createRequire } from "node:module";

type Encoding = typeof import("gpt-tokenizer/encoding/cl100k_base");

/** Python's white space, which is not JavaScript's. */
const SPACE = String.raw`[\t-\r\x1c-\x20\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]`;
const IS_SPACE = new RegExp(SPACE);
const FENCE = new RegExp(`^${SPACE}*\`\`\``);
const HEADING = new RegExp(`^(#+)${SPACE}`);
/** No token of cl100k_base has more bytes, and so none has more UTF-16 units. */
const LONGEST_TOKEN = 128;
const REMEMBERED = { words: 200_000, length: 40 };

function strip(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && IS_SPACE.test(text.charAt(start))) start++;
  while (end > start && IS_SPACE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** A chunk from each heading to the next. */
export function markdownChunks(text: string): string[] {
  const sections: string[][] = [[]];
  let isCode = false;
  for (const line of text.split("\n")) {
    if (FENCE.test(line)) isCode = !isCode;
    if (!isCode && HEADING.test(line)) sections.push([line.replace(HEADING, "$1 ")]);
    else sections.at(-1)?.push(line);
  }
  return sections.map((lines) => strip(lines.join("\n"))).filter((chunk) => chunk !== "");
}

let encoding: Encoding | undefined;
const known = new Map<string, number>();

/** On first use, and at once: a SQL function cannot wait. */
const cl100k = (): Encoding =>
  (encoding ??= createRequire(import.meta.url)("gpt-tokenizer/encoding/cl100k_base") as Encoding);

/** The number of tokens, or any number above `most` if there are more. */
function tokensIn(text: string, most: number): number {
  if (text.length > most * LONGEST_TOKEN) return Infinity;
  if (text.length > REMEMBERED.length) {
    const count = cl100k().isWithinTokenLimit(text, most, { allowedSpecial: "all" });
    return count === false ? Infinity : count;
  }
  let count = known.get(text);
  if (count === undefined) {
    if (known.size === REMEMBERED.words) known.clear();
    // A copy, since a slice would keep its whole document alive.
    known.set(Buffer.from(text).toString(), (count = cl100k().countTokens(text, { allowedSpecial: "all" })));
  }
  return count;
}

function cut(text: string): string[] {
  for (const before of [/(?= )/, /(?=\n)/]) {
    const pieces = text.split(before);
    if (pieces.length > 1) return pieces;
  }
  return Array.from(text);
}

/** Calls back with each piece that is within the size, or is one character. */
function split(text: string, size: number, take: (piece: string, tokens: number) => void): void {
  const tokens = tokensIn(text, size);
  const pieces = tokens > size ? cut(text) : [text];
  if (pieces.length <= 1) take(text, tokens);
  else for (const piece of pieces) split(piece, size, take);
}

/** Chunks of up to `size` tokens, of which up to `overlap` repeat the end of the chunk before. */
export function tokenChunks(text: string, size: number, overlap: number): string[] {
  if (text === "") return [""];
  const chunks: string[] = [];
  const [pieces, counts]: [string[], number[]] = [[], []];
  let total = 0;
  split(text, size, (piece, tokens) => {
    if (total + tokens > size) {
      chunks.push(strip(pieces.join("")));
      let gone = 0;
      while (gone < pieces.length && (total > overlap || total + tokens > size)) total -= counts[gone++] ?? 0;
      for (const window of [pieces, counts]) window.splice(0, gone);
    }
    pieces.push(piece);
    counts.push(tokens);
    total += tokens;
  });
  return [...chunks, strip(pieces.join(""))].filter((chunk) => chunk !== "");
}
