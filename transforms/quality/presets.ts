// The rules of quality_filter. Each is a condition that a row must meet, under the reason why it goes otherwise.
import { option, sql, type OptionValues, type Sql } from "../../src/authoring/index.js";
import type { C4Rules } from "./c4-rules.js";
import { listOf } from "./lists.js";
import { share } from "./text.js";

type Rules = Record<string, Sql>;

const threshold = (fallback: number, help: string) =>
  option
    .number(fallback)
    .check((value) => value >= 0, "must not be negative")
    .describe(help);

/** Rae et al., "Scaling Language Models: Methods, Analysis & Insights from Training Gopher" (2021), appendix A.1.1. */
export const GOPHER = {
  maxDupParaFrac: threshold(0.3, "gopher: repeated paragraphs, as a share of the paragraphs."),
  maxDupParaCharFrac: threshold(0.2, "gopher: repeated paragraphs, as a share of the text."),
  maxDupLineFrac: threshold(0.3, "gopher: repeated lines, as a share of the lines."),
  maxDupLineCharFrac: threshold(0.2, "gopher: repeated lines, as a share of the text."),
  maxTop2Grams: threshold(0.2, "gopher: the commonest run of 2 tokens, as a share of the text."),
  maxTop3Grams: threshold(0.18, "gopher: the same for 3 tokens."),
  maxTop4Grams: threshold(0.16, "gopher: the same for 4 tokens."),
  maxDup5Grams: threshold(0.15, "gopher: repeated runs of 5 tokens, as a share of the text."),
  maxDup6Grams: threshold(0.14, "gopher: the same for 6 tokens."),
  maxDup7Grams: threshold(0.13, "gopher: the same for 7 tokens."),
  maxDup8Grams: threshold(0.12, "gopher: the same for 8 tokens."),
  maxDup9Grams: threshold(0.11, "gopher: the same for 9 tokens."),
  maxDup10Grams: threshold(0.1, "gopher: the same for 10 tokens."),
  minWords: threshold(50, "gopher: the fewest words."),
  maxWords: threshold(100_000, "gopher: the most words."),
  minMeanWordLength: threshold(3, "gopher: the least mean length of a word."),
  maxMeanWordLength: threshold(10, "gopher: the greatest mean length of a word."),
  maxSymbolRatio: threshold(0.1, "gopher: hash signs for each token, and likewise ellipses."),
  maxBulletLines: threshold(0.9, "gopher: the share of lines that start with a bullet point."),
  maxEllipsisLines: threshold(0.3, "gopher: the share of lines that end in an ellipsis."),
  minLetterTokens: threshold(0.8, "gopher: the share of tokens with a letter."),
  minStopWords: threshold(2, "gopher: the fewest of the, be, to, of, and, that, have, with."),
};

const REPEATS = {
  dup_para_frac: "maxDupParaFrac",
  dup_para_char_frac: "maxDupParaCharFrac",
  dup_line_frac: "maxDupLineFrac",
  dup_line_char_frac: "maxDupLineCharFrac",
  top_2_grams: "maxTop2Grams",
  top_3_grams: "maxTop3Grams",
  top_4_grams: "maxTop4Grams",
  dup_5_grams: "maxDup5Grams",
  dup_6_grams: "maxDup6Grams",
  dup_7_grams: "maxDup7Grams",
  dup_8_grams: "maxDup8Grams",
  dup_9_grams: "maxDup9Grams",
  dup_10_grams: "maxDup10Grams",
} as const;

/** What the presets measure. Equal calls are evaluated once. */
export interface Measured {
  readonly text: Sql;
  readonly lines: Sql;
  readonly tokens: Sql;
}

export function gopher({ text, lines, tokens }: Measured, limits: OptionValues<typeof GOPHER>): Rules {
  const repeats = Object.entries(REPEATS).map(([field, key]): [string, Sql] => [
    `gopher_${field}`,
    sql`repetition_stats(${text}).${sql.id(field)} <= ${limits[key]}`,
  ]);
  const symbols = sql`count_substrings(${text}, ['#', '...', '…'])`;
  const meanLength = share(sql`${tokens}.word_characters`, sql`${tokens}.words`);
  const perToken = (count: Sql): Sql => share(count, sql`${tokens}.tokens`);
  // A last line feed opens no further line.
  const perLine = (count: Sql): Sql => share(count, sql`${lines}.lines - CAST(ends_with(${text}, chr(10)) AS INTEGER)`);
  return {
    ...Object.fromEntries(repeats),
    gopher_too_few_words: sql`${tokens}.words >= ${limits.minWords}`,
    gopher_too_many_words: sql`${tokens}.words <= ${limits.maxWords}`,
    gopher_short_words: sql`${meanLength} >= ${limits.minMeanWordLength}`,
    gopher_long_words: sql`${meanLength} <= ${limits.maxMeanWordLength}`,
    gopher_hash_signs: sql`${perToken(sql`${symbols}[1]`)} <= ${limits.maxSymbolRatio}`,
    gopher_ellipses: sql`${perToken(sql`${symbols}[2] + ${symbols}[3]`)} <= ${limits.maxSymbolRatio}`,
    gopher_bullet_lines: sql`${perLine(sql`${lines}.bulleted`)} <= ${limits.maxBulletLines}`,
    gopher_ellipsis_lines: sql`${perLine(sql`${lines}.trailing_off`)} <= ${limits.maxEllipsisLines}`,
    gopher_letter_tokens: sql`${perToken(sql`${tokens}.letter_tokens`)} >= ${limits.minLetterTokens}`,
    gopher_stop_words: sql`${tokens}.stop_words >= ${limits.minStopWords}`,
  };
}

/** See c4-rules.ts. */
export const C4 = {
  minSentences: threshold(5, "c4: the fewest sentences in the lines that count."),
  minWordsPerLine: threshold(3, "c4: the fewest words in a line that counts."),
  maxWordLength: threshold(1000, "c4: the most characters in a word of a line that counts."),
  badWordFilepath: option.path().optional().describe("c4: a file with one word or phrase a line."),
};

/** `skip` matters here since the first of these faults in a text hides the others. */
export function c4(
  { text }: Measured,
  limits: OptionValues<typeof C4>,
  skip: readonly string[],
  badWords: readonly string[],
): Rules {
  const rules = {
    splitParagraph: true,
    removeCitations: true,
    filterNoTerminalPunct: true,
    filterJavascript: true,
    filterPolicy: true,
    filterLoremIpsum: !skip.includes("c4_lorem_ipsum"),
    filterCurlyBracket: !skip.includes("c4_curly_bracket"),
    minNumSentences: limits.minSentences,
    minWordsPerLine: limits.minWordsPerLine,
    maxWordLength: limits.maxWordLength,
    minParagraphs: -1,
    minParagraphLen: -1,
    paragraphDelimiter: "\n",
  } satisfies C4Rules;
  const reason = sql`dpk_c4_reason(${text}, ${JSON.stringify(rules)})`;
  return {
    c4_lorem_ipsum: sql`${reason} <> 'drop_lorem_ipsum'`,
    c4_curly_bracket: sql`${reason} <> 'drop_curly_bracket'`,
    c4_too_few_sentences: sql`${reason} <> 'drop_too_few_sentences'`,
    c4_bad_words: badWords.length > 0 ? sql`NOT contains_word(${text}, ${listOf(badWords)})` : sql`true`,
  };
}

/** Penedo et al., "The FineWeb Datasets: Decanting the Web for the Finest Text Data at Scale" (2024), section 3.6. */
export const FINEWEB = {
  linePunctFrac: threshold(0.12, "fineweb: more than this share of the lines must end as a sentence does."),
  shortLineFrac: threshold(0.67, "fineweb: less than this share of the lines may be short."),
  shortLineLength: threshold(30, "fineweb: the most characters in a short line."),
  repeatedCharFrac: threshold(0.1, "fineweb: less than this share of the text may be in repeated lines."),
  newLineRatio: threshold(0.3, "fineweb: there must be fewer line feeds than this for each token."),
};

export function fineweb({ lines, tokens }: Measured, limits: OptionValues<typeof FINEWEB>): Rules {
  const perLine = (count: Sql): Sql => share(count, sql`${lines}.lines - ${lines}.blank`);
  return {
    fineweb_line_punct: sql`${perLine(sql`${lines}.terminated`)} > ${limits.linePunctFrac}`,
    fineweb_short_lines: sql`${perLine(sql`${lines}.short - ${lines}.short_blank`)} < ${limits.shortLineFrac}`,
    fineweb_repeated_lines: sql`${share(sql`${lines}.repeated_characters`, sql`${lines}.characters`)} < ${limits.repeatedCharFrac}`,
    fineweb_new_lines: sql`${share(sql`${lines}.lines - 1`, sql`${tokens}.tokens`)} < ${limits.newLineRatio}`,
  };
}
