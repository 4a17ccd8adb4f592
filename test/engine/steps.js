// Transforms that meet the engine's fast paths in awkward ways. Workers import them from this module.
import { defineTransform, option, sql } from "dpk-sql";

const common = { summary: "A step for the tests.", module: import.meta.url };
const numbersIn = (table) => Array.from(table.getChild("n"), Number);

export const notFirstFile = defineTransform({
  ...common,
  name: "not_first_file",
  keep: () => ({ held_out: sql`${sql.fileName} NOT LIKE '01%'` }),
});

export const notFirstRow = defineTransform({
  ...common,
  name: "not_first_row",
  keep: () => ({ first: sql`${sql.rowInFile} > 0` }),
});

export const rank = defineTransform({
  ...common,
  name: "rank",
  columns: () => ({ rank: sql`rank() OVER (ORDER BY n % 5)` }),
});

export const rankByMacro = defineTransform({
  ...common,
  name: "rank_by_macro",
  macros: () =>
    sql`CREATE MACRO from_top(x) AS row_number() OVER (ORDER BY x DESC); CREATE MACRO is_top(x) AS from_top(x) < 6`,
  keep: () => ({ not_top: sql`is_top(n)` }),
});

/** Its column is NULL in most rows, so a few of them do not show its type. */
export const tag = defineTransform({
  ...common,
  name: "tag",
  options: { every: option.integer(23) },
  arrow: {
    reads: () => ["n"],
    addColumns: (table, { options }) => ({ tag: numbersIn(table).map((n) => (n % options.every ? null : "rare")) }),
  },
});

export const half = defineTransform({
  ...common,
  name: "half",
  arrow: {
    reads: () => ["n"],
    addColumns(table, { count }) {
      count("halved", table.numRows);
      return { half: numbersIn(table).map((n) => n / 2) };
    },
  },
  keep: () => ({ whole_five: sql`half % 5 <> 0` }),
});

export const dropHead = defineTransform({
  ...common,
  name: "drop_head",
  arrow: { batch: "file", transform: (table) => table.slice(1) },
});

export const oddRows = defineTransform({
  ...common,
  name: "odd_rows",
  query: () => sql`FROM input WHERE n % 4 <> 2`,
});

/** Its struct has a second field in a few rows only, so splits of one file give different types. */
export const fields = defineTransform({
  ...common,
  name: "fields",
  arrow: {
    reads: () => ["n"],
    addColumns: (table) => ({ fields: numbersIn(table).map((n) => (n % 23 ? { n } : { n, rare: true })) }),
  },
});
