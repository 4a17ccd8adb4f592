import { defineTransform, option, sql, type Sql } from "../src/authoring/index.js";

const REASONS = ["http_status", "not_html", "unknown_encoding", "too_large", "too_deep", "too_slow", "no_text"];

/** What the user is told of the rows with these outcomes, after their number. */
const NOTICES = {
  unknown_encoding: ["dropped because their encoding is not to be known", "Name it with --encoding."],
  too_large: ["dropped for their size", "--max-document-size raises the limit."],
  too_deep: ["dropped for their nesting", "--max-nesting raises the limit."],
  too_slow: ["dropped for the time they took", "--max-document-seconds raises the limit."],
  doubtful_encoding: ["whose encoding was guessed, or that had bad bytes", "If a guess is wrong, give --encoding."],
  without_tags: ["without any tag", "They were read as HTML, in which a line end is only a space."],
} as const;

/** Carries a row's outcome from the step's columns to its conditions, and is then dropped. */
const OUTCOME = "extract_text_outcome";
const outcome = sql.column(OUTCOME);

const textIn = (name: string): Sql => sql`CAST(${sql.column(name, { optional: true })} AS VARCHAR)`;

export const extractText = defineTransform({
  name: "extract_text",
  summary: "Replace a column of HTML with each page's main text, and add its title.",
  options: {
    output: option.column().optional().describe("A new column for the text. By default it replaces the HTML."),
    outputFormat: option.choice(["text", "markdown"]).describe("Plain text has a line for each block."),
    titleColumn: option.column("title").describe("The column for the page's title."),
    comments: option.boolean(false).describe("Add the readers' comments to the text."),
    favor: option
      .choice(["neither", "precision", "recall"])
      .describe("When in doubt, precision leaves out, and recall keeps."),
  },
  validate: ({ output, titleColumn }) =>
    output === titleColumn ? "`output` and `titleColumn` must differ" : undefined,
  columns({ output, outputFormat, titleColumn, comments, favor }) {
    const html = sql.textColumn();
    const format = outputFormat === "text" ? "lines" : "markdown";
    const options = JSON.stringify({ format, favor, comments, isInPlace: output === undefined });
    const page = sql`dpk_main_text(
      dpk_bytes(${html}), typeof(${html}), ${textIn("status")}, ${textIn("content_type")}, ${options})`;
    const text = sql`${page}.text`;
    return [
      output === undefined ? ["contents", { value: text, replacesText: true }] : [output, { value: text, isNew: true }],
      [titleColumn, { value: sql`${page}.title`, keepOldAs: `${titleColumn}.original` }],
      [OUTCOME, sql`${page}.outcome`],
    ];
  },
  keep: () => REASONS.map((reason) => [reason, sql`${outcome} <> ${reason}`] as const),
  counters: () => ({
    doubtful_encoding: sql`${outcome} = 'doubtful_encoding'`,
    without_tags: sql`${outcome} = 'without_tags'`,
  }),
  drop: () => [OUTCOME],
  after(_, { rowsIn, rowsOut, removed, counters, notice }) {
    const counts = { ...removed, ...counters };
    for (const [name, [what, remedy]] of Object.entries(NOTICES))
      if (counts[name]) notice(`extract_text: pages ${what}: ${counts[name]}. ${remedy}`);
    return { total_docs: rowsIn, dropped_docs: rowsIn - rowsOut, ...counts };
  },
});
