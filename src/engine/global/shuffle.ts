// A sort by a hash, in little memory: rows are dealt into buckets by the hash's first bits until each can be sorted alone.
import { existsSync, readdirSync, rmSync } from "node:fs";
import { quoteName, quoteText } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { resultColumns } from "../duckdb/column-types.js";
import { BATCH_ROWS, copyTo, readFiles } from "../sql/parquet-sql.js";
import { placeholders } from "../sql/relation.js";

const BUCKET_BYTES = 24 << 20;
/** Each bucket of a round has a file open, and a row group in memory. */
const ROUND_BITS = 4;
const DEALING = { partitioned_write_flush_threshold: 1024, preserve_insertion_order: false };
const BUCKET_FILE = "FORMAT parquet, PARTITION_BY bucket, ROW_GROUP_SIZE_BYTES '1MB', DICTIONARY_SIZE_LIMIT 0";

/** Gives the files of each bucket that has a row. */
async function deal(context: TaskContext, rows: string, used: number, bits: number): Promise<string[][]> {
  const folder = context.newFile("buckets");
  const settings = Object.entries(DEALING);
  await context.run(settings.map(([name, value]) => `SET ${name} = ${value}`).join("; "));
  try {
    const bucket = `(draw >> ${64 - used - bits}) & ${2 ** bits - 1}`;
    await context.run(`COPY (SELECT *, ${bucket} AS bucket FROM ${rows}) TO ${quoteText(folder)} (${BUCKET_FILE})`);
  } finally {
    await context.database.run(settings.map(([name]) => `RESET ${name}`).join("; "));
  }
  return Array.from({ length: 2 ** bits }, (_, bucket) => `${folder}/bucket=${bucket}`)
    .filter((own) => existsSync(own))
    .map((own) => readdirSync(own).map((name) => `${own}/${name}`));
}

/** Gives files that hold the rows in the order of their draws, of which the first `used` bits are alike. */
async function sorted(context: TaskContext, rows: string, used: number, wanted: number): Promise<string[]> {
  if (used >= wanted) {
    const path = context.newFile("sorted");
    await context.run(copyTo(path, `SELECT * EXCLUDE (draw, place) FROM ${rows} ORDER BY draw, place`, BATCH_ROWS));
    return [path];
  }
  const bits = Math.min(ROUND_BITS, wanted - used);
  const paths = [];
  for (const files of await deal(context, rows, used, bits)) {
    paths.push(await sorted(context, readFiles(files), used + bits, wanted));
    for (const file of files) rmSync(file);
  }
  return paths.flat();
}

/** Makes the view `input` give its rows in an order that depends only on the seed and their places. */
export async function shuffleInput(context: TaskContext, seed: string, bytes: number): Promise<void> {
  const names = (await resultColumns(context.database, "FROM input")).map(({ name }) => quoteName(name));
  const numbered = `SELECT *, row_number() OVER () AS place FROM input t(${placeholders(names.length).join(", ")})`;
  // MD5, because DuckDB's own hash and random numbers may change from one version to the next.
  const rows = `(SELECT *, md5_number_lower(concat(${quoteText(seed)}, ':', place)) AS draw FROM (${numbered}))`;
  const paths = await sorted(context, rows, 0, Math.ceil(Math.log2(bytes / BUCKET_BYTES)));
  await context.run(`CREATE OR REPLACE TEMP VIEW input AS FROM ${readFiles(paths)} t(${names.join(", ")})`);
}
