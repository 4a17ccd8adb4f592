import { defineTransform, option, sql } from "../src/authoring/index.js";
import { survivorColumns } from "./survivor.js";

/** An index's keys have no address, and come first. */
const REPEATS = sql`
  SELECT address, true AS repeats, first_value(provenance) OVER copies AS survivor, first_value(id) OVER copies AS label
  FROM keys
  WHERE key IN (SELECT key FROM keys GROUP BY key HAVING count(*) > 1)
  WINDOW copies AS (PARTITION BY key ORDER BY address NULLS FIRST, provenance)
  QUALIFY row_number() OVER copies > 1 AND address IS NOT NULL`;

export const ededup = defineTransform({
  name: "ededup",
  summary: "Keep the first of the documents that are equal but for spaces, letter case and punctuation.",
  options: {
    docColumn: option.textColumn("contents", "any").describe("The text."),
    docIdColumn: option.column("document_id").describe("Names removed rows and their survivors, if a file has it."),
    index: option
      .path()
      .optional()
      .describe("An earlier job's index, or DPK's snapshot. Copies of its documents go too."),
    saveIndex: option
      .path()
      .optional()
      .describe("A folder for this job's index, or '' for none. Default: OUT/_dpk/snapshot, unless it is in a chain."),
    useSnapshot: option.boolean(false).describe("Read the snapshot directory as the index."),
    snapshotDirectory: option.path().optional().describe("Default: OUT/snapshot."),
    hashCpu: option.number(0.5).describe("Has no effect: no process holds the hashes."),
    numHashes: option.integer(0).describe("Has no effect: no process holds the hashes."),
  },
  validate: ({ index, useSnapshot }) =>
    useSnapshot && index ? "`index` and `useSnapshot` both name what to read. Give one." : undefined,
  before({ index, saveIndex, useSnapshot, snapshotDirectory }, { output, bookkeeping, isAlone, rejects, notice }) {
    const read = useSnapshot ? snapshotDirectory || (output && `${output}/snapshot`) : index;
    if (useSnapshot && read === undefined)
      throw new Error("it needs a snapshot directory, since the job has no output.");
    if (!useSnapshot && snapshotDirectory) notice("ededup reads no snapshot without --ededup_use_snapshot true.");
    const save = (saveIndex ?? (isAlone || useSnapshot ? bookkeeping && `${bookkeeping}/snapshot` : "")) || undefined;
    return { read, save, namesSurvivors: rejects || save !== undefined };
  },
  global: ({ docColumn, docIdColumn }, { read, save, namesSurvivors }) => ({
    key: sql`normalized_hash(${sql.column(docColumn)})`,
    values: { id: sql`CAST(${namesSurvivors ? sql.column(docIdColumn, { optional: true }) : null} AS VARCHAR)` },
    decide: sql`(${REPEATS}) UNION ALL BY NAME SELECT address, true AS is_null FROM keys WHERE key IS NULL`,
    index: {
      read,
      save,
      parameters: {},
      entries: sql`SELECT key, id, provenance FROM keys ANTI JOIN (${REPEATS}) USING (address) WHERE key IS NOT NULL`,
    },
  }),
  keep: () => ({ duplicate: sql`${sql.verdict("repeats")} IS NULL` }),
  label: ({ docIdColumn }) => sql.column(docIdColumn, { optional: true }),
  rejected: () => survivorColumns(sql`1`),
  counters: () => ({ null_documents: sql.verdict("is_null") }),
  after: (
    _,
    { rowsIn, rowsOut, counters: { null_documents: nulls = 0, earlier_documents: earlier = 0 }, removedLabels },
  ) => ({
    source_documents: rowsIn,
    result_documents: rowsOut,
    "number of hashes": earlier + rowsOut - nulls,
    "de duplication %": rowsIn > 0 ? 100 * (1 - rowsOut / rowsIn) : 0,
    removed_documents: removedLabels,
  }),
});
