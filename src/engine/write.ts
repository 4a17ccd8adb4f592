import { rm } from "node:fs/promises";
import {
  concatenate,
  readCategories,
  restoreFooter,
  type Categories,
  type ParquetFile,
} from "../formats/parquet/index.js";
import type { Summary, WrittenFile } from "../plan/partition.js";
import type { ParquetSettings } from "../plan/task.js";
import { quoteText } from "../sql-text.js";
import { typeNames } from "./column-types.js";
import { itemsOf, rawRef, type LiveColumn, type Relation } from "./relation.js";
import { describeWritten, summaryOf, type Source } from "./source.js";
import type { Workbench } from "./workbench.js";

const ROW_GROUP_BYTES = 32 << 20;
/** DuckDB ends a row group only between two batches of rows. */
export const BATCH_ROWS = 2048;
const MOST_ROWS = 122_880;
/** A row group may be this much larger than asked for, rather than leave a small one after it. */
const SLACK = 1.5;

/** Text gains little from a dictionary or from a higher level, and either doubles the time. */
export function parquetOptions(
  groupRows: number,
  { compression = "zstd", compressionLevel = 1 }: ParquetSettings = {},
): string {
  const level = compression === "zstd" ? `, COMPRESSION_LEVEL ${compressionLevel}` : "";
  return `FORMAT parquet, COMPRESSION ${quoteText(compression)}${level}, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE ${groupRows}`;
}

/** Without `settings`, for a work file. */
export function copyTo(path: string, query: string, groupRows = MOST_ROWS, settings?: ParquetSettings): string {
  return `COPY (${query}) TO ${quoteText(path)} (${parquetOptions(groupRows, settings)}, USE_TMP_FILE false)`;
}

export function rowGroupRows(
  { rows, bytes }: Omit<Summary, "signature">,
  { rowGroupSize: size }: ParquetSettings = {},
): number {
  if (size && "rows" in size) return size.rows;
  const fitting = Math.max(1, Math.floor(((size?.bytes ?? ROW_GROUP_BYTES) * rows) / Math.max(1, bytes)));
  return Math.min(size ? 2 ** 30 : MOST_ROWS, fitting < BATCH_ROWS ? fitting : fitting - (fitting % BATCH_ROWS));
}

/** Writes so many rows of a table from the row `from` on. Row groups smaller than a batch are written one by one. */
export async function copyTable(
  bench: Workbench,
  path: string,
  { table, list = "*", from, rows }: { table: string; list?: string; from: number; rows: number },
  groupRows: number,
): Promise<void> {
  const copy = (target: string, first: number, count: number, size: number): Promise<number> => {
    const query = `SELECT ${list} FROM ${table} WHERE rowid >= ${first} AND rowid < ${first + count}`;
    return bench.run(copyTo(target, query, size, bench.parquet));
  };
  if (groupRows >= BATCH_ROWS || rows <= SLACK * groupRows) {
    await copy(path, from, rows, Math.max(groupRows, BATCH_ROWS));
    return;
  }
  const groups = Array.from({ length: Math.ceil(rows / groupRows) }, () => bench.newFile("group"));
  for (const [at, group] of groups.entries())
    await copy(group, from + at * groupRows, Math.min(groupRows, rows - at * groupRows), BATCH_ROWS);
  await concatenate(path, groups, bench.signal);
  for (const group of groups) await rm(group);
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

/** What a rewritten file takes from the source of its rows. */
export interface Original {
  readonly file: ParquetFile;
  readonly categories?: Categories;
}

export async function asOriginal(source: Source): Promise<Original> {
  return { file: source.file, categories: await readCategories(source) };
}

/** Gives a file that DuckDB wrote its columns' names, and the exact types of those that came from the source. */
export async function finishFile(
  bench: Workbench,
  path: string,
  { file: source, categories }: Original,
  columns: readonly LiveColumn[],
): Promise<WrittenFile> {
  await restoreFooter(path, source, columns, { categories, zstdLevel: bench.parquet.compressionLevel });
  for (const { name, origin } of columns) {
    const alteration = source.columns[origin ?? -1]?.alteration;
    if (alteration !== undefined) bench.emit({ notice: `The column "${name}" is rewritten: ${alteration}.` });
  }
  return describeWritten(path);
}

/** Runs a relation of at most so many rows into one parquet file in the work folder, decoding and encoding them all. */
export async function rewrite(
  bench: Workbench,
  relation: Relation,
  source: Source,
  rows = source.file.rows,
): Promise<WrittenFile> {
  const { file } = source;
  const path = bench.newFile("output");
  const list = (await outputList(bench, relation)).join(", ");
  const query = (sorted: boolean): string => `SELECT ${list} FROM (${relation.sql(sorted)})`;
  const groupRows = rowGroupRows(summaryOf(file), bench.parquet);
  const largest = relation.aligned ? file.rowGroups.reduce((most, group) => Math.max(most, group.rows), 0) : Infinity;
  if (groupRows < BATCH_ROWS && Math.min(rows, largest) > SLACK * groupRows) {
    const table = bench.newTable();
    const staged = await bench.runMetered(
      (sorted) =>
        `CREATE OR REPLACE TEMP TABLE ${table} AS ${query(false)} LIMIT 0; INSERT INTO ${table} ${query(sorted)}`,
    );
    await copyTable(bench, path, { table, from: 0, rows: staged }, groupRows);
  } else {
    const size = rows <= SLACK * groupRows ? Math.max(rows, groupRows) : groupRows;
    await bench.runMetered((sorted) => copyTo(path, query(sorted), size, bench.parquet));
  }
  return finishFile(bench, path, await asOriginal(source), relation.columns);
}
