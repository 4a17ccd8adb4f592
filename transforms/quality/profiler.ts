import { defineTransform, option, sql } from "../../src/authoring/index.js";
import { SPACE, textOf } from "./text.js";

const OTHER_SPACES = new RegExp(`(?! )[${SPACE}]`, "g");

/** In JavaScript, since SQL's `lower` knows no final sigma. */
const plain = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[!-/:-@[-`{-~]+/g, "")
    .replace(OTHER_SPACES, " ");

export const profiler = defineTransform({
  name: "profiler",
  summary: "Count the words of the whole dataset, into words.csv.",
  module: import.meta.url,
  options: {
    docColumn: option.textColumn().describe("The text."),
    aggregatorCpu: option.number(0.5).describe("Has no effect: it sizes DPK's Ray actors."),
    numAggregators: option.integer(0).describe("Has no effect: it counts DPK's Ray actors."),
  },
  functions: () => ({ dpk_plain_words: { parameters: ["VARCHAR"], returns: "VARCHAR", run: plain } }),
  scope: "dataset",
  query: ({ docColumn }) => sql`
    WITH words AS (SELECT unnest(string_split(dpk_plain_words(${textOf(docColumn)}), ' ')) AS word FROM input)
    SELECT word, count(*)
    FROM (SELECT word, row_number() OVER () AS place FROM words WHERE word <> '')
    GROUP BY word
    ORDER BY min(place)`,
  csv: () => "words.csv",
  after: (_, { rowsOut }) => ({ "unique words": rowsOut }),
});
