import { rm } from "node:fs/promises";
import { restoreFooter, splice, type ParquetFile } from "../formats/parquet/index.js";
import type { WrittenFile } from "../plan/task.js";
import { quoteText } from "../sql-text.js";
import { typeNames } from "./column-types.js";
import { itemsOf, placeholders, rawRef, ROW, type LiveColumn, type Relation } from "./relation.js";
import { describeWritten, summaryOf, type Source } from "./source.js";
import type { Workbench } from "./workbench.js";

const ROW_GROUP_BYTES = 32 << 20;
/** DuckDB ends a row group only between two batches of rows. */
const FEWEST_ROWS = 2048;
const MOST_ROWS = 122_880;
/** Splicing costs a statement for each row group, which many tiny ones do not repay. */
const FEWEST_ROWS_TO_SPLICE = 100;

/** Text gains little from a dictionary or from a higher level, and either doubles the time. */
export function parquetOptions(rowGroupRows: number): string {
  return `FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE ${rowGroupRows}`;
}

export function copyTo(path: string, query: string, rowGroupRows = MOST_ROWS): string {
  return `COPY (${query}) TO ${quoteText(path)} (${parquetOptions(rowGroupRows)}, USE_TMP_FILE false)`;
}

export function rowGroupRows({ rows, bytes }: { rows: number; bytes: number }): number {
  const fitting = Math.floor((ROW_GROUP_BYTES * rows) / Math.max(1, bytes) / FEWEST_ROWS) * FEWEST_ROWS;
  return Math.min(MOST_ROWS, Math.max(FEWEST_ROWS, fitting));
}

/** DuckDB writes a 128-bit integer, which is what `sum` gives, as a double. A cast keeps its digits or fails. */
export function writable(value: string, type: string | undefined): string {
  return type === "HUGEINT" || type === "UHUGEINT" ? `CAST(${value} AS BIGINT)` : value;
}

/** The values to write for each column, under positional names. */
export async function outputList(bench: Workbench, relation: Relation): Promise<string[]> {
  const items = itemsOf(relation);
  const isComputed = items.some(({ column }) => column.origin === undefined && column.type === undefined);
  const types = isComputed
    ? await typeNames(
        bench.database,
        `SELECT ${items.map(({ value }) => value).join(", ")} FROM (${relation.sql(false)})`,
      )
    : [];
  return items.map(
    ({ column, value }, at) =>
      `${column.carried ? rawRef(column) : writable(value, types[at] ?? column.type)} AS c${at}`,
  );
}

/** Gives a file that DuckDB wrote its columns' names, and the exact types of those that came from the source. */
export async function finishFile(
  bench: Workbench,
  path: string,
  source: ParquetFile,
  columns: readonly LiveColumn[],
): Promise<WrittenFile> {
  await restoreFooter(path, source, columns);
  for (const { name, origin } of columns) {
    const alteration = source.columns[origin ?? -1]?.alteration;
    if (alteration !== undefined) bench.emit({ notice: `The column "${name}" is rewritten: ${alteration}.` });
  }
  return describeWritten(path);
}

/** Runs a relation into one parquet file in the work folder. */
export async function writeRelation(bench: Workbench, relation: Relation, source: Source): Promise<WrittenFile> {
  const { file } = source;
  const stored = relation.columns.filter((column) => column.stored !== undefined).length;
  const repays = stored === relation.columns.length || file.rowGroups.length <= 1 + file.rows / FEWEST_ROWS_TO_SPLICE;
  const path = bench.newFile("output");
  if (relation.intact && file.rows > 0 && stored > 0 && repays) return spliceRelation(bench, relation, source, path);
  const list = (await outputList(bench, relation)).join(", ");
  const groupRows = rowGroupRows(summaryOf(file));
  await bench.runMetered((sorted) => copyTo(path, `SELECT ${list} FROM (${relation.sql(sorted)})`, groupRows));
  return finishFile(bench, path, file, relation.columns);
}

/** Writes only the computed columns, and copies the others' compressed chunks. */
async function spliceRelation(
  bench: Workbench,
  relation: Relation,
  source: Source,
  path: string,
): Promise<WrittenFile> {
  const computed = relation.columns.flatMap(({ stored }, at) => (stored === undefined ? at : []));
  const values = await outputList(bench, relation);
  const list = [...computed.map((at) => values[at]), ROW].join(", ");
  const table = bench.newTable();
  await bench.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS SELECT ${list} FROM (${relation.sql(sorted)})`);

  const added: string[] = [];
  let first = 0;
  for (const { rows } of computed.length > 0 ? source.file.rowGroups : []) {
    if (rows === 0) continue;
    const names = placeholders(relation.columns.length).filter((_, at) => computed.includes(at));
    const query = `SELECT ${names.join(", ")} FROM ${table} WHERE ${ROW} >= ${first} AND ${ROW} < ${first + rows}`;
    const part = bench.newFile("added");
    await bench.run(copyTo(part, query, rows + FEWEST_ROWS));
    added.push(part);
    first += rows;
  }
  const columns = relation.columns.map(({ name, stored }, at) =>
    stored === undefined
      ? { name, from: "added" as const, index: computed.indexOf(at) }
      : { name, from: "source" as const, index: stored },
  );
  await splice(path, source, added, columns, bench.signal);
  await Promise.all(added.map((part) => rm(part)));
  return describeWritten(path);
}
