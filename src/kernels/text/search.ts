import { loaded, loader } from "./kernel.js";
import { SPACE } from "./properties.js";

/** How often each needle occurs, from the left and without overlap. An empty one never does. */
export function countSubstrings(text: Uint8Array, needles: readonly Uint8Array[]): number[] {
  const kernel = loaded(text);
  return needles.map((needle) => needle.length && kernel.run.countSubstring(kernel.add(needle), needle.length));
}

export type WordMatcher = (text: Uint8Array, needsBoundary: boolean) => boolean;

/** See `containsWord` in assembly/text/word-list.ts. Empty entries are left out. */
export function wordMatcher(entries: readonly Uint8Array[]): WordMatcher {
  const load = loader((kernel) => {
    kernel.run.reserveWords(entries.reduce((bytes, { length }) => bytes + length, 0));
    for (const entry of entries) if (entry.length > 0) kernel.load(entry).run.addWord();
  });
  return (text, needsBoundary) => load(text).run.containsWord(needsBoundary) !== 0;
}

const LOREM = Buffer.from("lorem");

/**
 * Occurrences of "lorem ipsum" for each character of the text, once that is without ASCII punctuation, in lower case,
 * with single spaces, and in a normal form of Unicode, if one is named.
 */
export function loremIpsumRatio(text: Uint8Array, form: string): number {
  const kernel = loaded(text);
  // Only NFKC makes these letters of others.
  if (form !== "NFKC" && !kernel.run.holdsLoosely(kernel.add(LOREM), LOREM.length)) return 0;
  const spaced = Buffer.from(text.buffer, text.byteOffset, text.length)
    .toString()
    .replace(/[!-/:-@[-`{-~]+/g, "")
    .toLowerCase()
    .replace(new RegExp(`[${SPACE}]{2,}|(?! )[${SPACE}]`, "g"), " ")
    .replace(/^ | $/g, "");
  // Normalising sorts a run of combining marks in quadratic time. Their order is of no matter here.
  const normal = form ? spaced.replace(/[^]{1,1024}\p{M}{0,32}/gu, (part) => part.normalize(form)) : spaced;
  const bytes = Buffer.from(normal);
  const count = normal.split("lorem ipsum").length - 1;
  return count && count / bytes.reduce((characters, byte) => characters + Number((byte & 0xc0) !== 0x80), 0);
}
