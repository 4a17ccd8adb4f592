import { defineTransform, option, sql } from "../src/authoring/index.js";

const share = (part: number, whole: number, scale: number, decimals: number): number =>
  whole > 0 ? Number(((part / whole) * scale).toFixed(decimals)) : 0;

const tokenFolder = option
  .string("")
  .check((folder) => folder === "", "is not supported: token files are not filtered")
  .describe("Must be empty: token files are not filtered.");

export const filter = defineTransform({
  name: "filter",
  summary: "Keep the rows that meet SQL conditions, and drop columns.",
  options: {
    criteriaList: option
      .list()
      .sql()
      .optional()
      .check((criteria) => criteria.every((criterion) => criterion.trim() !== ""), "must hold no empty condition")
      .describe("Conditions in DuckDB SQL, each as in a WHERE clause."),
    logicalOperator: option.choice(["AND", "OR"]).describe("What joins the conditions."),
    columnsToDrop: option.list([]).describe("Columns to remove after the rows are selected."),
    inputArrowFolder: tokenFolder,
    outputArrowFolder: tokenFolder,
    docIdColumnName: option.column("id").describe("Has no effect: it ties rows to token files."),
  },
  validate: ({ criteriaList, columnsToDrop }) =>
    criteriaList || columnsToDrop.length > 0 ? undefined : "give `criteriaList`, `columnsToDrop`, or both.",
  keep: ({ criteriaList = [] }) => new Map(criteriaList.map((criterion) => [criterion, sql.raw(criterion)])),
  keepMode: ({ logicalOperator }) => (logicalOperator === "AND" ? "all" : "any"),
  drop: ({ columnsToDrop }) => columnsToDrop,
  after: (_, { rowsIn, rowsOut, columnsIn, columnsOut, matched }) => ({
    total_docs_count: rowsIn,
    total_columns_count: columnsIn,
    ...Object.fromEntries(
      Object.entries(matched).flatMap(([criterion, rows]) => [
        [`docs_matching '${criterion}'`, rows],
        [`docs_filtered_out_by '${criterion}'`, rowsIn - rows],
      ]),
    ),
    docs_after_filter: rowsOut,
    docs_kept: rowsOut,
    columns_after_filter: columnsOut,
    pct_docs_kept: share(rowsOut, rowsIn, 100, 6),
    kept_per_million_docs: share(rowsOut, rowsIn, 1e6, 3),
  }),
});
