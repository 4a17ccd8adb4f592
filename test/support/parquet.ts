import { DuckDBInstance } from "@duckdb/node-api";
import { mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { filesIn, writeFile } from "./folder.js";

export type Row = Record<string, unknown>;
/** Rows of strings, numbers, booleans and nulls, or a query. */
export type Table = readonly Row[] | string;

const database = DuckDBInstance.create(":memory:", { threads: "1" });

const quote = (text: string) => `'${text.replaceAll("'", "''")}'`;
const literal = (value: unknown) => (typeof value === "string" ? quote(value) : String(value ?? "NULL"));
/** DuckDB takes the name of a file to read as a glob. */
const unglobbed = (path: string) => quote(path.replace(/[[*?]/g, "[$&]"));
const scanOf = (path: string) => `read_parquet(${unglobbed(path)}, hive_partitioning = false)`;
const plain = (value: unknown) =>
  typeof value === "bigint" && Number.isSafeInteger(Number(value)) ? Number(value) : value;

function queryOf(table: Table): string {
  if (typeof table === "string") return table;
  const names = Object.keys(table[0]!);
  const values = table.map((row) => `(${names.map((name) => literal(row[name])).join(", ")})`);
  return `FROM (VALUES ${values.join(", ")}) AS rows(${names.map((name) => `"${name}"`).join(", ")})`;
}

/** Runs SQL in the tests' own DuckDB. An integer column gives numbers wherever they are exact. */
export async function query(sql: string): Promise<Row[]> {
  const connection = await (await database).connect();
  try {
    const rows = (await connection.runAndReadAll(sql)).getRowObjectsJS();
    return rows.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, plain(value)])));
  } finally {
    connection.closeSync();
  }
}

/** `options` are those of DuckDB's COPY, such as `ROW_GROUP_SIZE 2048`. */
export async function writeParquet(path: string, table: Table, ...options: string[]): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  await query(`COPY (${queryOf(table)}) TO ${quote(path)} (${["FORMAT parquet", ...options].join(", ")})`);
}

/** Writes a parquet file for each relative path. */
export async function writeFolder(folder: string, files: Record<string, Table>): Promise<void> {
  for (const [name, table] of Object.entries(files)) await writeParquet(join(folder, name), table);
}

/** A table with the one column `contents`. */
export function texts(...contents: (string | null)[]): Row[] {
  return contents.map((text) => ({ contents: text }));
}

export function readRows(path: string): Promise<Row[]> {
  return query(`FROM ${scanOf(path)}`);
}

/** The rows of each parquet file at any depth, by relative path. */
export async function readFolder(folder: string): Promise<Record<string, Row[]>> {
  const names = filesIn(folder).filter((name) => name.endsWith(".parquet"));
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await readRows(join(folder, name))])));
}

/** One column of each parquet file at any depth, by relative path. */
export async function readColumn(folder: string, column: string): Promise<Record<string, unknown[]>> {
  const files = Object.entries(await readFolder(folder));
  return Object.fromEntries(files.map(([name, rows]) => [name, rows.map((row) => row[column])]));
}

/** Each column as `name TYPE`, in order. */
export async function columnsOf(path: string): Promise<string[]> {
  return (await query(`DESCRIBE FROM ${scanOf(path)}`)).map((row) => `${row.column_name} ${row.column_type}`);
}

/** Overwrites one column's pages. The footer stays whole, so only a pass that reads the column fails. */
export async function damageColumn(path: string, column: string): Promise<void> {
  const bytes = readFileSync(path);
  const chunks = await query(`
    SELECT coalesce(dictionary_page_offset, data_page_offset) AS start, total_compressed_size AS size
    FROM parquet_metadata(${unglobbed(path)}) WHERE path_in_schema = ${quote(column)}`);
  for (const { start, size } of chunks) bytes.fill(0xff, Number(start), Number(start) + Number(size));
  writeFile(path, bytes);
}
