import { defineTransform, option, sql, type Sql } from "../src/authoring/index.js";

function asText(name: string): Sql {
  const column = sql.column(name);
  return sql`CASE
    WHEN regexp_matches(typeof(${column}), '\]$|^(STRUCT|MAP)')
      THEN error(${`the column "${name}" holds lists or structs, which cannot be joined. Make it text first.`})
    WHEN typeof(${column}) IN ('FLOAT', 'DOUBLE') THEN regexp_replace(dpk_text(${column}), '\.0$', '')
    ELSE dpk_text(${column}) END`;
}

export const collapse = defineTransform({
  name: "collapse",
  summary: "Join several columns into one text.",
  options: {
    inputColumns: option
      .list()
      .check((names) => names.length > 0, "must name a column")
      .describe("The columns to join, in this order."),
    outputColumn: option.column().describe("The column to add. It may be one of them."),
    fieldSeperator: option
      .string("\n")
      .describe("What goes between the values, taken literally. The spelling is DPK's."),
    retainAll: option.boolean(false).ifEmpty(false).describe("Keep the joined columns."),
  },
  columns({ inputColumns, outputColumn, fieldSeperator }) {
    const texts = inputColumns.map((name) => sql`coalesce(${asText(name)}, '')`);
    return [[outputColumn, sql`concat_ws(${fieldSeperator}, ${sql.join(texts)})`]];
  },
  drop: ({ inputColumns, outputColumn, retainAll }) =>
    retainAll ? [] : inputColumns.filter((name) => name !== outputColumn),
  after: (_, { rowsOut, columnsOut }) => ({ nrows: rowsOut, ncols: columnsOut }),
});
