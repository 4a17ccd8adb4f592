// Penedo et al., "The FineWeb Datasets: Decanting the Web for the Finest Text Data at Scale" (2024), section 3.6.
import { defineTransform, option, sql, type Sql } from "../../src/authoring/index.js";
import { share, textOf } from "./text.js";

export const finewebQualityAnnotator = defineTransform({
  name: "fineweb_quality_annotator",
  summary: "Add FineWeb's four measures of a document's lines.",
  prefix: "fineweb_quality",
  options: {
    contentsColumnName: option.textColumn("text").describe("The text."),
    shortLineLength: option.integer(30).describe("The most characters in a short line."),
    fracLinePunctCname: option.column("frac_line_punct").describe("The share of lines that end in punctuation."),
    dupLineCharFracCname: option.column("dup_line_char_frac").describe("Repeated lines, as a share of the text."),
    shortLineFracCname: option.column("short_line_frac").describe("The share of short lines."),
    newLineRatioCname: option.column("new_line_ratio").describe("Line feeds for each token."),
  },
  columns(options) {
    const text = textOf(options.contentsColumnName);
    const stats = sql`line_stats(${text}, ${options.shortLineLength})`;
    const lines = sql`${stats}.lines`;
    const isBlank = sql`CAST(${stats}.blank = ${lines} AS INTEGER)`;
    const unlessBlank = (value: Sql): Sql => sql`${value} * (1 - ${isBlank}) - ${isBlank}`;
    return [
      [options.fracLinePunctCname, unlessBlank(share(sql`${stats}.punctuated`, lines))],
      [options.dupLineCharFracCname, unlessBlank(share(sql`${stats}.repeated_characters`, sql`${stats}.characters`))],
      [options.shortLineFracCname, unlessBlank(share(sql`${stats}.short`, lines))],
      [options.newLineRatioCname, unlessBlank(share(sql`${lines} - 1`, sql`dpk_token_count(${text})`))],
    ];
  },
  counters: () => ({ total_docs: sql`1` }),
});
