// Rae et al., "Scaling Language Models: Methods, Analysis & Insights from Training Gopher" (2021), table A1.
import { defineTransform, option, sql, type Sql } from "../../src/authoring/index.js";
import { textOf } from "./text.js";

const NAMES = {
  dupLineFracCname: option.column("dup_line_frac").describe("Repeated lines, as a share of the lines."),
  dupParaFracCname: option.column("dup_para_frac").describe("Repeated paragraphs, as a share of the paragraphs."),
  dupLineCharFracCname: option.column("dup_line_char_frac").describe("Repeated lines, as a share of the text."),
  dupParaCharFracCname: option.column("dup_para_char_frac").describe("Repeated paragraphs, as a share of the text."),
  top2GramsCname: option.column("top_2_grams").describe("The commonest run of 2 tokens, as a share of the text."),
  top3GramsCname: option.column("top_3_grams").describe("The same for 3 tokens."),
  top4GramsCname: option.column("top_4_grams").describe("The same for 4 tokens."),
  dup5GramsCname: option.column("dup_5_grams").describe("Repeated runs of 5 tokens, as a share of the text."),
  dup6GramsCname: option.column("dup_6_grams").describe("The same for 6 tokens."),
  dup7GramsCname: option.column("dup_7_grams").describe("The same for 7 tokens."),
  dup8GramsCname: option.column("dup_8_grams").describe("The same for 8 tokens."),
  dup9GramsCname: option.column("dup_9_grams").describe("The same for 9 tokens."),
  dup10GramsCname: option.column("dup_10_grams").describe("The same for 10 tokens."),
};

export const gopherRepetitionAnnotator = defineTransform({
  name: "gopher_repetition_annotator",
  summary: "Add Gopher's thirteen measures of how much a document repeats itself.",
  prefix: "gra",
  options: { contentsColumnName: option.textColumn("text").describe("The text."), ...NAMES },
  columns(options) {
    const stats = sql`repetition_stats(${textOf(options.contentsColumnName)})`;
    // A column's default name is also that of its field.
    return Object.entries(NAMES).map(([key, { settings }]): [string, Sql] => [
      options[key as keyof typeof NAMES],
      sql`${stats}.${sql.id(settings.fallback ?? "")}`,
    ]);
  },
  counters: () => ({ total_docs: sql`1` }),
});
