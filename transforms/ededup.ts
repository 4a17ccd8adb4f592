import { defineTransform, option, sql } from "../src/authoring/index.js";

export const ededup = defineTransform({
  name: "ededup",
  summary: "Keep the first of the documents that are equal but for spaces, letter case and punctuation.",
  options: {
    docColumn: option.column("contents").describe("The text."),
    docIdColumn: option.column("document_id").describe("Names removed rows in metadata.json, if a file has it."),
    useSnapshot: option
      .boolean(false)
      .check((wanted) => !wanted, "is not supported: give the earlier files as input too")
      .describe("Must be false: snapshots are not read."),
    snapshotDirectory: option.string().optional().describe("Has no effect."),
    hashCpu: option.number(0.5).describe("Has no effect: no process holds the hashes."),
    numHashes: option.integer(0).describe("Has no effect: no process holds the hashes."),
  },
  global: ({ docColumn }) => ({
    key: sql`normalized_hash(${sql.column(docColumn)})`,
    decide: sql`
      SELECT address, true AS repeats
      FROM keys JOIN (SELECT key, min(address) AS earliest FROM keys GROUP BY key HAVING count(*) > 1) USING (key)
      WHERE address > earliest
      UNION ALL BY NAME
      SELECT address, true AS is_null FROM keys WHERE key IS NULL`,
  }),
  keep: () => ({ duplicate: sql`${sql.verdict("repeats")} IS NULL` }),
  label: ({ docIdColumn }) => sql.column(docIdColumn, { optional: true }),
  counters: () => ({ null_documents: sql.verdict("is_null") }),
  after: (_, { rowsIn, rowsOut, counters, removedLabels }) => ({
    source_documents: rowsIn,
    result_documents: rowsOut,
    "number of hashes": rowsOut - (counters.null_documents ?? 0),
    "de duplication %": rowsIn > 0 ? 100 * (1 - rowsOut / rowsIn) : 0,
    removed_documents: removedLabels,
  }),
});
