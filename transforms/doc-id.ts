import { defineTransform, option, sql, type NewColumn, type Sql } from "../src/authoring/index.js";

/** Several columns are hashed by way of their own hashes, so that ("ab", "c") differs from ("a", "bc"). */
function hashOf(columns: readonly string[]): Sql {
  const hashes = columns.map((name) => sql`content_hash(${sql.column(name)})`);
  if (hashes.length === 1) return sql.join(hashes);
  return sql`content_hash(concat_ws(',', ${sql.join(hashes.map((hash) => sql`coalesce(${hash}, 'null')`))}))`;
}

export const docId = defineTransform({
  name: "doc_id",
  summary: "Add a content hash, a running integer, or both.",
  options: {
    docColumn: option.textColumn("contents", "any").describe("The text to hash."),
    docColumns: option.list([]).describe("Several columns to hash together, in place of the one."),
    hashColumn: option.column().optional().describe("The column to add for the SHA-256 of the text."),
    intColumn: option.column().optional().describe("The column to add for the running integer."),
    startId: option
      .bigint(0)
      .check((id) => BigInt.asIntN(64, id) === id, "must fit in 64 bits")
      .describe("The first integer."),
  },
  validate: ({ hashColumn, intColumn }) => {
    if (!hashColumn && !intColumn) return "name a column to add, with `hashColumn` or `intColumn`.";
    return hashColumn === intColumn ? "`hashColumn` and `intColumn` must differ." : undefined;
  },
  columns: ({ docColumn, docColumns, hashColumn, intColumn, startId }) => {
    const columns = new Map<string, Sql | NewColumn>();
    const hash = hashOf(docColumns.length > 0 ? docColumns : [docColumn]);
    if (hashColumn) columns.set(hashColumn, { value: hash, keepOldAs: `${hashColumn}.original` });
    if (intColumn) columns.set(intColumn, sql`CAST(${startId} AS BIGINT) + ${sql.rowNumber}`);
    return columns;
  },
  after: ({ intColumn, startId }, { rowsIn }) => ({ "final id": startId + BigInt(intColumn ? rowsIn : 0) }),
});
