import { defineTransform, option, sql } from "../src/authoring/index.js";

const MATCH = sql.verdict("evaluation");
const NAME_LENGTH = 200;

/** After Brown et al. (2020), Language Models are Few-Shot Learners, appendix C. */
export const decontaminate = defineTransform({
  name: "decontaminate",
  summary: "Mark or remove the documents that share a run of words with an evaluation text.",
  options: {
    evalPath: option
      .path()
      .describe("The evaluation texts: tables, or files with one text a line; or a folder of either."),
    evalColumn: option.column().optional().describe("Their text, in a table. Default: all columns, joined."),
    evalIdColumn: option.column().optional().describe("What names them. Default: the text's first 200 characters."),
    contentsColumn: option.textColumn("contents", "printed").describe("The documents' text."),
    ngramSize: option
      .integer(13)
      .check((size) => size >= 1, "must be at least 1")
      .describe("The words in a run."),
    action: option.choice(["annotate", "drop"]).describe("Name the matched text in a column, or remove the document."),
    annotationColumn: option.column("contaminated_by").describe("The column to add. It is empty for a clean document."),
  },
  resources({ evalPath: path, evalColumn, evalIdColumn, ngramSize }) {
    const text =
      evalColumn === undefined
        ? sql`concat_ws(' ', *COLUMNS(*))`
        : sql`CAST(resource.${sql.id(evalColumn)} AS VARCHAR)`;
    const id = evalIdColumn === undefined ? null : sql`resource.${sql.id(evalIdColumn)}`;
    const query = sql`
      SELECT DISTINCT coalesce(nullif(id, ''), left(text, ${NAME_LENGTH})) AS name, unnest(dpk_ngrams(encode(text), ${ngramSize}, 'mixed')) AS ngram
      FROM (SELECT ${text} AS text, CAST(${id} AS VARCHAR) AS id FROM resource)`;
    return { ngrams: { path, as: "table", scope: "job", query, refuseEmpty: true } };
  },
  // The documents' n-grams go through the exchange, so that the evaluation texts need not fit in memory.
  global: ({ contentsColumn, ngramSize }) => ({
    key: sql`hash(${sql.column(contentsColumn)})`,
    values: { ngrams: sql`dpk_ngrams(dpk_bytes(${sql.column(contentsColumn)}), ${ngramSize}, 'mixed')` },
    decide: sql`
      SELECT address, name AS evaluation, count(DISTINCT ngram) AS shared
      FROM (SELECT address, unnest(ngrams) AS ngram FROM keys) JOIN ${sql.resource("ngrams")} USING (ngram)
      GROUP BY address, name
      QUALIFY row_number() OVER (PARTITION BY address ORDER BY shared DESC, name) = 1`,
  }),
  columns: ({ action, annotationColumn }) =>
    action === "drop" ? [] : [[annotationColumn, sql`coalesce(${MATCH}, '')`] as const],
  counters: () => ({ contaminated_docs: sql`${MATCH} IS NOT NULL` }),
  keep: ({ action }) => (action === "drop" ? [["contaminated", sql`${MATCH} IS NULL`] as const] : []),
  rejected: ({ annotationColumn }) => [[annotationColumn, MATCH]],
});
