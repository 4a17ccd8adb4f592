// The counts of the readability formulas that need syllables.
import { createRequire } from "node:module";
import { SPACE } from "./text.js";

export interface Syllables {
  readonly syllables: number;
  /** Words of three syllables or more. */
  readonly long: number;
  /** The different words that are not on Dale and Chall's list, with at least 0, 2 and 3 syllables. */
  readonly unfamiliar: number;
  readonly difficult: number;
  readonly complex: number;
  /** Of the first 100 words: 1 for each, or 3 for a long one; and their sentences. */
  readonly samplePoints: number;
  readonly sampleSentences: number;
}

const MOST_REMEMBERED = 200_000;
/** No English word is longer, and the library's patterns are not linear. */
const MOST_LETTERS = 64;
const SAMPLE_WORDS = 100;

const WORDS = new RegExp(`[^${SPACE}]+`, "g");
// Bounded, since a regular expression's stack grows with a run of Unicode characters.
const NOT_BARE = /[^\p{L}\p{N}_]{1,4096}/gu;
const TERMS = /[\p{L}\p{N}_='‘’]{1,4096}/gu;

let english: { readonly syllable: (word: string) => number; readonly easy: ReadonlySet<string> } | undefined;
const remembered = new Map<string, number>();

function load(): NonNullable<typeof english> {
  const require = createRequire(import.meta.url);
  const { syllable } = require("syllable") as typeof import("syllable");
  const { daleChall } = require("dale-chall") as typeof import("dale-chall");
  return { syllable, easy: new Set(daleChall) };
}

/** At least one, unless the word is all punctuation. */
function syllablesOf(word: string): number {
  const start = word.slice(0, MOST_LETTERS);
  let count = remembered.get(start);
  if (count === undefined) {
    const bare = start.replace(NOT_BARE, "");
    count = bare ? Math.max((english ??= load()).syllable(bare), 1) : 0;
    if (remembered.size === MOST_REMEMBERED) remembered.clear();
    // A copy, since a slice would keep its whole text alive.
    remembered.set(Buffer.from(start).toString(), count);
  }
  return count;
}

export function countSyllables(text: string): Syllables {
  const lower = text.toLowerCase();
  const counts = { syllables: 0, long: 0, unfamiliar: 0, difficult: 0, complex: 0, samplePoints: 0 };
  const sample: string[] = [];
  for (const [word] of lower.matchAll(WORDS)) {
    const syllables = syllablesOf(word);
    counts.syllables += syllables;
    if (syllables >= 3) counts.long++;
    if (sample.length === SAMPLE_WORDS) continue;
    sample.push(word.slice(0, 4096));
    counts.samplePoints += syllables >= 3 ? 3 : 1;
  }
  const seen = new Set<string>();
  for (const [term] of lower.matchAll(TERMS)) {
    if ((english ??= load()).easy.has(term) || seen.size === seen.add(term).size) continue;
    const syllables = syllablesOf(term);
    counts.unfamiliar++;
    if (syllables >= 2) counts.difficult++;
    if (syllables >= 3) counts.complex++;
  }
  const isSentence = (piece: string): boolean =>
    piece.split(" ").filter((word) => word.replace(NOT_BARE, "")).length >= 3;
  return { ...counts, sampleSentences: sample.join(" ").split(/[.!?]/).filter(isSentence).length || 1 };
}
