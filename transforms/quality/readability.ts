import { defineTransform, option, sql, type Sql } from "../../src/authoring/index.js";
import { SCORES } from "./readability-scores.js";
import { countSyllables } from "./syllables.js";
import { textOf } from "./text.js";

const FORMULAS = Object.entries(SCORES).map(([name, formula]) => ({ column: `${name}_textstat`, formula }));
const COLUMNS = FORMULAS.map(({ column }) => column);

const NO_SYLLABLES = {
  ...{ syllables: 0, long: 0, unfamiliar: 0, difficult: 0, complex: 0 },
  ...{ samplePoints: 0, sampleSentences: 1 },
};

function scores(
  text: string,
  [visible = 0, words = 0, letters = 0, shortWords = 0, sentences = 1]: number[],
): number[] {
  const syllables = text ? countSyllables(text) : NO_SYLLABLES;
  return FORMULAS.map(({ formula }) => formula({ visible, words, letters, shortWords, sentences }, syllables));
}

export const readability = defineTransform({
  name: "readability",
  summary: "Add readability scores for English, such as Flesch's and McAlpine's.",
  module: import.meta.url,
  options: {
    contentsColumnName: option.textColumn().describe("The text."),
    scoreList: option
      .words(["mcalpine_eflaw_textstat"])
      .check(
        (names) => names.length > 0 && names.every((name) => COLUMNS.includes(name)),
        `must be among: ${COLUMNS.join(", ")}`,
      )
      .describe("The columns to add: one name, or a list."),
  },
  functions: () => ({ dpk_readability: { parameters: ["VARCHAR", "DOUBLE[]"], returns: "DOUBLE[]", run: scores } }),
  columns({ contentsColumnName, scoreList }) {
    const text = textOf(contentsColumnName);
    const wanted = FORMULAS.filter(({ column }) => scoreList.includes(column));
    const counts = ["visible", "words", "letters", "short_words", "sentences"].map(
      (field): Sql => sql`dpk_bare_word_stats(${text}).${sql.id(field)}`,
    );
    // Counting syllables takes many times as long as all the rest.
    const spoken = wanted.some(({ formula }) => formula.length > 1)
      ? text
      : sql`CASE WHEN ${text} IS NOT NULL THEN '' END`;
    const all = sql`dpk_readability(${spoken}, ${counts})`;
    return wanted.map(
      ({ column }) => [column, { value: sql`${all}[${COLUMNS.indexOf(column) + 1}]`, inPlace: true }] as const,
    );
  },
  counters: () => ({ nrows: sql`1` }),
});
