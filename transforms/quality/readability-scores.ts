// The formulas, rounded at the same points as in the Python package textstat 0.7.5.
import type { Syllables } from "./syllables.js";

/** Words are bare: they have only their word characters. A sentence has three of them, and there is at least one. */
export interface Counts {
  readonly visible: number;
  readonly words: number;
  readonly letters: number;
  readonly shortWords: number;
  readonly sentences: number;
}

/** textstat's rounding, which puts most negative values a step too low. */
const round = (value: number, decimals = 0): number =>
  Math.floor(value * 10 ** decimals + (value < 0 ? -0.5 : 0.5)) / 10 ** decimals;

const perWord = (count: number, { words }: Counts): number => (words > 0 ? count / words : 0);
const sentenceLength = (c: Counts): number => round(c.words / c.sentences, 1);
const wordSyllables = (c: Counts, s: Syllables): number => round(perWord(s.syllables, c), 1);
const perHundredWords = (count: number, c: Counts): number => round(100 * round(perWord(count, c), 2), 2);

/** In the order of their columns. One that takes a second argument needs syllables. */
export const SCORES = {
  flesch_ease: (c, s) => round(206.835 - 1.015 * sentenceLength(c) - 84.6 * wordSyllables(c, s), 2),
  flesch_kincaid: (c, s) => round(0.39 * sentenceLength(c) + 11.8 * wordSyllables(c, s) - 15.59, 1),
  gunning_fog: (c, s) => round(0.4 * (sentenceLength(c) + 100 * perWord(s.complex, c)), 2),
  smog_index: (c, s) => (c.sentences < 3 ? 0 : round(1.043 * Math.sqrt(30 * (s.long / c.sentences)) + 3.1291, 1)),
  coleman_liau_index: (c) =>
    round(0.058 * perHundredWords(c.letters, c) - 0.296 * perHundredWords(c.sentences, c) - 15.8, 2),
  automated_readability_index: (c) =>
    c.words && round(4.71 * round(c.visible / c.words, 2) + 0.5 * round(c.words / c.sentences, 2) - 21.43, 1),
  dale_chall_readability_score(c, s) {
    const percent = 100 * perWord(s.unfamiliar, c);
    return round(0.1579 * percent + 0.0496 * sentenceLength(c) + (percent > 5 ? 3.6365 : 0), 2);
  },
  difficult_words: (_, s) => s.difficult,
  linsear_write_formula(_, s) {
    const points = s.samplePoints / s.sampleSentences;
    return (points > 20 ? points : points - 2) / 2;
  },
  text_standard: (c, s): number => commonestGrade(c, s),
  spache_readability: (c, s) =>
    c.words && round(0.141 * (c.words / c.sentences) + 8.6 * perWord(s.difficult, c) + 0.839, 2),
  mcalpine_eflaw: (c) => round((c.words + c.shortWords) / c.sentences, 1),
  reading_time: (c) => round((c.visible * 14.69) / 1000, 2),
} satisfies Record<string, (c: Counts, s: Syllables) => number>;

/** By the tens of Flesch's reading ease, from 30. Any other is grade 13. */
const EASE_GRADES = [[12], [11], [10], [8, 9], [7], [6], [5]];

function commonestGrade(c: Counts, s: Syllables): number {
  const around = (score: number): number[] => [round(score), Math.ceil(score) + 0];
  const grades = [
    ...around(SCORES.flesch_kincaid(c, s)),
    ...(EASE_GRADES[Math.floor(SCORES.flesch_ease(c, s) / 10) - 3] ?? [13]),
    ...[
      SCORES.smog_index(c, s),
      SCORES.coleman_liau_index(c),
      SCORES.automated_readability_index(c),
      SCORES.dale_chall_readability_score(c, s),
      SCORES.linsear_write_formula(c, s),
      SCORES.gunning_fog(c, s),
    ].flatMap(around),
  ];
  const votes = grades.map((grade) => grades.filter((other) => other === grade).length);
  return grades[votes.indexOf(Math.max(...votes))] ?? 0;
}
