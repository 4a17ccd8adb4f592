import { resolve } from "node:path";
import { defineTransform, option, sql } from "../src/authoring/index.js";

const share = (part: number, whole: number, scale: number, decimals: number): number =>
  whole > 0 ? Number(((part / whole) * scale).toFixed(decimals)) : 0;

export const filter = defineTransform({
  name: "filter",
  summary: "Keep the rows that meet SQL conditions, and drop columns.",
  module: import.meta.url,
  options: {
    criteriaList: option
      .list()
      .sql()
      .optional()
      .check((criteria) => criteria.every((criterion) => criterion.trim() !== ""), "must hold no empty condition")
      .describe("Conditions in DuckDB SQL, each as in a WHERE clause."),
    logicalOperator: option.choice(["AND", "OR"]).describe("What joins the conditions."),
    columnsToDrop: option.list([]).describe("Columns to remove after the rows are selected."),
    inputArrowFolder: option.path("").describe("Token files of tokenization2arrow, to filter alongside."),
    outputArrowFolder: option.path("").describe("Where the filtered token files go."),
    docIdColumnName: option.column("id").describe("The column that ties rows to token files."),
  },
  validate({ criteriaList, columnsToDrop, inputArrowFolder: from, outputArrowFolder: to }) {
    if ((from === "") !== (to === "")) return "give both `inputArrowFolder` and `outputArrowFolder`, or neither.";
    if (from !== "" && resolve(from) === resolve(to)) return "`outputArrowFolder` must not be `inputArrowFolder`.";
    return criteriaList || columnsToDrop.length > 0 ? undefined : "give `criteriaList`, `columnsToDrop`, or both.";
  },
  resources: ({ inputArrowFolder: from, outputArrowFolder: to }) => ({
    source: from === "" ? undefined : ({ path: from, as: "source" } as const),
    target: to === "" ? undefined : ({ path: to, as: "target" } as const),
  }),
  observe: {
    values: ({ inputArrowFolder, docIdColumnName }) =>
      inputArrowFolder === "" ? undefined : { id: sql`coalesce(CAST(${sql.column(docIdColumnName)} AS VARCHAR), '')` },
    async run(tables, { fileName, resources: { source, target } }) {
      if (source && target)
        await (await import("./tokens/filter-tokens.js")).filterTokens(tables, fileName, source, target);
    },
  },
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
