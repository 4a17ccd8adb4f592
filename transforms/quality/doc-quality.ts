import { defineTransform, option, sql, type Sql } from "../../src/authoring/index.js";
import { entriesOf, listOf, listResource, s3Cred } from "./lists.js";
import { share, textOf } from "./text.js";

const MARKS = ["{", "}", "\n", "\n-", "\n*", "...\n"] as const;
const COMMON_WORDS = ["the", "and", "to", "that", "of", "with", "be", "have"];
const NORMAL_FORMS = new Map([
  ["en", "NFD"],
  ["ja", "NFKC"],
]);

/** `docq_sentence_count` stays where the other languages have it. */
function japanese(text: Sql, characters: Sql): Record<string, Sql> {
  const sentences = sql`count_substrings(${text}, ['。'])[1]`;
  const beforeKana = sql`length(regexp_extract(${text}, '^[^ぁ-んァ-ン]*'))`;
  return {
    docq_sentence_count: sentences,
    docq_avg_ja_sentence_len: sql`${characters} // greatest(${sentences}, 1)`,
    docq_first_ja_alphabet_pos: sql`(${beforeKana} + 1) % (${characters} + 1) - 1`,
  };
}

export const docQuality = defineTransform({
  name: "doc_quality",
  summary: "Add the quality signals of Gopher and C4: counts of words, sentences, symbols and bullet points.",
  prefix: "docq",
  options: {
    textLang: option.string("en").describe("The language. Some columns differ for en and ja."),
    docContentColumn: option.textColumn().describe("The text."),
    badWordFilepath: option.path().optional().describe("A file with one word or phrase a line."),
    s3Cred,
  },
  resources: (options) => listResource(options.badWordFilepath, options.s3Cred),
  before: ({ badWordFilepath }, { resources }) => entriesOf(badWordFilepath, resources.list),
  columns({ textLang, docContentColumn }, badWords) {
    const text = textOf(docContentColumn);
    const words = sql`word_stats(${text})`;
    const found = sql`count_substrings(${text}, ${[...MARKS, ...(textLang === "en" ? COMMON_WORDS : [])]})`;
    const times = (mark: (typeof MARKS)[number]): Sql => sql`${found}[${MARKS.indexOf(mark) + 1}]`;
    const perLine = (inside: Sql, atEnd: Sql): Sql =>
      sql`(${inside} + CAST(${atEnd} AS INTEGER)) / (${times("\n")} + 1)`;
    const perWord = (count: Sql): Sql => share(count, sql`${words}.words`);
    return {
      docq_total_words: sql`${words}.words`,
      docq_mean_word_len: perWord(sql`${words}.word_characters`),
      docq_symbol_to_word_ratio: perWord(sql`${words}.symbol_words`),
      docq_sentence_count: sql`${words}.sentences`,
      docq_lorem_ipsum_ratio: sql`dpk_lorem_ipsum_ratio(${text}, ${NORMAL_FORMS.get(textLang) ?? ""})`,
      docq_curly_bracket_ratio: share(sql`${times("{")} + ${times("}")}`, sql`${words}.characters`),
      docq_contain_bad_word:
        badWords.length > 0
          ? sql`dpk_contains_between_boundaries(${text}, ${listOf(badWords)})`
          : sql`CASE WHEN ${text} IS NOT NULL THEN false END`,
      docq_bullet_point_ratio: perLine(
        sql`${times("\n-")} + ${times("\n*")}`,
        sql`starts_with(${text}, '-') OR starts_with(${text}, '*')`,
      ),
      docq_ellipsis_line_ratio: perLine(times("...\n"), sql`ends_with(${text}, '...')`),
      docq_alphabet_word_ratio: perWord(sql`${words}.letter_words`),
      docq_contain_common_en_words: sql`len(list_filter(${found}[${MARKS.length + 1}:], lambda times: times > 0)) >= 2`,
      ...(textLang === "ja" && japanese(text, sql`${words}.characters`)),
    };
  },
  counters: () => ({ total_docs_count: sql`1` }),
});
