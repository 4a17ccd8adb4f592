import { rm } from "node:fs/promises";
import {
  concatenate,
  readCategories,
  restoreFooter,
  type Categories,
  type ParquetFile,
} from "../../formats/parquet/index.js";
import type { Provenance, WrittenFile } from "../../plan/partition.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { describeWritten, summaryOf, type Source } from "../source/source.js";
import { BATCH_ROWS, copyTo, rowGroupRows, writable } from "../sql/parquet-sql.js";
import { itemsOf, rawRef, type LiveColumn, type Relation } from "../sql/relation.js";

/** A row group may be this much larger than asked for, rather than leave a small one after it. */
const SLACK = 1.5;

/** Writes so many rows of a table from the row `from` on. Row groups smaller than a batch are written one by one. */
export async function copyTable(
  context: TaskContext,
  path: string,
  { table, list = "*", from, rows }: { table: string; list?: string; from: number; rows: number },
  groupRows: number,
): Promise<void> {
  const copy = (target: string, first: number, count: number, size: number): Promise<number> => {
    const query = `SELECT ${list} FROM ${table} WHERE rowid >= ${first} AND rowid < ${first + count}`;
    return context.run(copyTo(target, query, size, context.parquet));
  };
  if (groupRows >= BATCH_ROWS || rows <= SLACK * groupRows) {
    await copy(path, from, rows, Math.max(groupRows, BATCH_ROWS));
    return;
  }
  const groups = Array.from({ length: Math.ceil(rows / groupRows) }, () => context.newFile("group"));
  for (const [at, group] of groups.entries())
    await copy(group, from + at * groupRows, Math.min(groupRows, rows - at * groupRows), BATCH_ROWS);
  await concatenate(path, groups, context.signal);
  for (const group of groups) await rm(group);
}

/** The values to write for each column, under positional names. */
export async function outputList(context: TaskContext, relation: Relation): Promise<string[]> {
  const items = itemsOf(relation);
  const isComputed = items.some(({ column }) => column.origin === undefined && column.type === undefined);
  const types = isComputed
    ? await typeNames(
        context.database,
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
  context: TaskContext,
  path: string,
  { file: source, categories }: Original,
  columns: readonly LiveColumn[],
): Promise<WrittenFile> {
  await restoreFooter(path, source, columns, { categories, zstdLevel: context.parquet.compressionLevel });
  for (const { name, origin } of columns) {
    const alteration = source.columns[origin ?? -1]?.alteration;
    if (alteration !== undefined) context.emit({ notice: `The column "${name}" is rewritten: ${alteration}.` });
  }
  return describeWritten(path);
}

/** Runs a relation of at most so many rows into one parquet file in the work folder, decoding and encoding them all. */
export async function rewrite(
  context: TaskContext,
  relation: Relation,
  source: Source,
  rows = source.file.rows,
): Promise<WrittenFile> {
  const { file } = source;
  const path = context.newFile("output");
  const list = (await outputList(context, relation)).join(", ");
  const query = (sorted: boolean): string => `SELECT ${list} FROM (${relation.sql(sorted)})`;
  const groupRows = rowGroupRows(summaryOf(file), context.parquet);
  const largest = relation.aligned ? file.rowGroups.reduce((most, group) => Math.max(most, group.rows), 0) : Infinity;
  if (groupRows < BATCH_ROWS && Math.min(rows, largest) > SLACK * groupRows) {
    const table = context.newTable();
    const staged = await context.runMetered(
      (sorted) =>
        `CREATE OR REPLACE TEMP TABLE ${table} AS ${query(false)} LIMIT 0; INSERT INTO ${table} ${query(sorted)}`,
    );
    await copyTable(context, path, { table, from: 0, rows: staged }, groupRows);
  } else {
    const size = rows <= SLACK * groupRows ? Math.max(rows, groupRows) : groupRows;
    await context.runMetered((sorted) => copyTo(path, query(sorted), size, context.parquet));
  }
  return finishFile(context, path, await asOriginal(source), relation.columns);
}

/** Stores a query that gives each row's `place` in its new file, and its `provenance`. */
export async function writeProvenance(context: TaskContext, query: string): Promise<Provenance> {
  const path = context.newFile("provenance");
  await context.run(copyTo(path, query));
  return { path };
}
