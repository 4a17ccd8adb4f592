// Has DuckDB encode rows as parquet, and gives the file the names, types and metadata of their source.
import { defined } from "../../errors.js";
import {
  concatenate,
  readCategories,
  restoreFooter,
  type Categories,
  type ParquetFile,
} from "../../formats/parquet/index.js";
import type { Column, Provenance, WrittenFile } from "../../plan/partition.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { describeWritten, summaryOf, type Source } from "../source/source.js";
import { currentLine, needsEdits } from "../sql/line.js";
import { BATCH_ROWS, copyTo, rowGroupRows, writable } from "../sql/parquet-sql.js";
import { isLine, itemsOf, placeholders, rawRef, ROW, type Item, type Relation } from "../sql/relation.js";

/** A row group may be this much larger than asked for, rather than leave a small one after it. */
const SLACK = 1.5;

/** What an encoded file takes from the source of its rows. */
export interface Original {
  readonly file: ParquetFile;
  readonly categories?: Categories;
}

export interface QueryRows {
  readonly relation: Relation;
  readonly source: Source;
  /** The relation has no more rows than this. */
  readonly mostRows: number;
}

/** Some rows of a table that has the values of {@link outputList}. */
export interface TableRows {
  readonly table: string;
  readonly from: number;
  readonly rows: number;
  readonly columns: readonly Column[];
  readonly original: Original;
  /** The rows of a row group, if they are not to follow from the original's sizes. */
  readonly groupRows?: number;
}

export async function asOriginal(source: Source): Promise<Original> {
  return { file: source.file, categories: await readCategories(source) };
}

/** A select list with the values to write for each column, under positional names. */
export async function outputList(context: TaskContext, relation: Relation): Promise<string> {
  const items = itemsOf(relation);
  const isComputed = items.some(({ column }) => column.origin === undefined && column.type === undefined);
  const values = `SELECT ${items.map(({ value }) => value).join(", ")} FROM (${relation.sql(false)})`;
  const types = isComputed || needsEdits(relation.columns) ? await typeNames(context.database, values) : [];
  const written = ({ column, value }: Item, at: number): string => {
    if (isLine(column)) return currentLine(items, types);
    return column.hasRaw ? rawRef(column) : writable(value, types[at] ?? column.type);
  };
  return items.map((item, at) => `${written(item, at)} AS c${at}`).join(", ");
}

/** Runs a relation into a new table with the values of {@link outputList}, and with its row numbers as `n`. */
export async function materialiseOutput(context: TaskContext, relation: Relation): Promise<string> {
  const [table, list] = [context.newTable(), `${await outputList(context, relation)}, ${ROW} AS n`];
  await context.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS SELECT ${list} FROM (${relation.sql(sorted)})`);
  return table;
}

/**
 * Appends the values of {@link outputList} to a table, which the first call creates, and gives the number of rows. For
 * many rows this takes less memory than CREATE TABLE AS.
 */
export async function appendOutput(context: TaskContext, table: string, relation: Relation): Promise<number> {
  const list = await outputList(context, relation);
  const query = (sorted: boolean): string => `SELECT ${list} FROM (${relation.sql(sorted)})`;
  const create = `CREATE TEMP TABLE IF NOT EXISTS ${table} AS ${query(false)} LIMIT 0`;
  return context.runMetered((sorted) => `${create}; INSERT INTO ${table} ${query(sorted)}`);
}

/** Gives a file that DuckDB wrote its columns' names, and the exact types of those that came from the source. */
export async function finishFile(
  context: TaskContext,
  path: string,
  { file, categories }: Original,
  columns: readonly Column[],
): Promise<WrittenFile> {
  await restoreFooter(path, file, columns, { categories, zstdLevel: context.plan.parquet.compressionLevel });
  for (const { name, origin = -1 } of columns) {
    const alteration = file.columns[origin]?.alteration;
    if (alteration !== undefined) context.emit({ notice: `The column "${name}" is rewritten: ${alteration}.` });
  }
  return describeWritten(path);
}

/** Makes one work file of several by copying their row groups. Files without rows count only if all are so. */
export async function concat(context: TaskContext, files: readonly WrittenFile[]): Promise<WrittenFile> {
  const withRows = files.filter(({ rows }) => rows > 0);
  if (withRows.length < 2) return defined(withRows[0] ?? files[0]);
  const path = context.newFile("output");
  await concatenate(
    path,
    withRows.map(({ location }) => location),
    context.signal,
  );
  return describeWritten(path);
}

export async function encodeTable(context: TaskContext, segment: TableRows): Promise<WrittenFile> {
  const { table, from, rows, columns, original } = segment;
  const { groupRows = rowGroupRows(summaryOf(original.file), context.plan.parquet) } = segment;
  // DuckDB ends a row group only between batches, so each smaller one takes a statement of its own.
  const step = groupRows >= BATCH_ROWS || rows <= SLACK * groupRows ? Math.max(1, rows) : groupRows;
  const files: WrittenFile[] = [];
  for (let first = from; first === from || first < from + rows; first += step) {
    const within = `rowid >= ${first} AND rowid < ${Math.min(first + step, from + rows)}`;
    const [path, query] = [
      context.newFile("output"),
      `SELECT ${placeholders(columns.length).join(", ")} FROM ${table} WHERE ${within}`,
    ];
    await context.run(copyTo(path, query, Math.max(groupRows, BATCH_ROWS), context.plan.parquet));
    files.push(await finishFile(context, path, original, columns));
  }
  return concat(context, files);
}

export async function encodeQuery(
  context: TaskContext,
  { relation, source, mostRows }: QueryRows,
): Promise<WrittenFile> {
  const { columns } = relation;
  const original = await asOriginal(source);
  const groupRows = rowGroupRows(summaryOf(source.file), context.plan.parquet);
  // A scan's batches end with the source's row groups, so small ones there give small ones here.
  const largest = relation.aligned
    ? source.file.rowGroups.reduce((most, { rows }) => Math.max(most, rows), 0)
    : Infinity;
  if (groupRows < BATCH_ROWS && Math.min(mostRows, largest) > SLACK * groupRows) {
    const table = context.newTable();
    return encodeTable(context, {
      table,
      from: 0,
      rows: await appendOutput(context, table, relation),
      columns,
      original,
    });
  }
  const [path, list] = [context.newFile("output"), await outputList(context, relation)];
  const size = mostRows <= SLACK * groupRows ? Math.max(mostRows, groupRows) : groupRows;
  await context.runMetered((sorted) =>
    copyTo(path, `SELECT ${list} FROM (${relation.sql(sorted)})`, size, context.plan.parquet),
  );
  return finishFile(context, path, original, columns);
}

/** Stores a query that gives each row's `place` in its new file, and its `provenance`. */
export async function writeProvenance(context: TaskContext, query: string): Promise<Provenance> {
  const path = context.newFile("provenance");
  await context.run(copyTo(path, query));
  return { path };
}
