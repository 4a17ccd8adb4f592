import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Table } from "apache-arrow";
import { afterAll } from "vitest";
import { appendArrow, readArrow, sqlTypesOf } from "../../src/engine/arrow/index.js";
import { Database } from "../../src/engine/duckdb/database.js";

export const open = () => Database.open({ memoryBytes: 1e9, spillFolder: join(tmpdir(), "dpk-sql-unused") });
export const database = await open();
afterAll(() => database.close());

export const WHOLE = { batchBytes: Infinity, batchRows: Infinity };

export async function tablesOf(query: string, names = ["v"], limits = {}) {
  const tables = [];
  for await (const table of readArrow(database, query, { names, ...WHOLE, ...limits })) tables.push(table);
  return tables;
}

/** Makes a table whose columns are c0, c1, … */
export async function create(name: string, table: Table, kind = "") {
  const columns = sqlTypesOf(table.schema).map((type, at) => `c${at} ${type}`);
  await database.run(`CREATE OR REPLACE ${kind} TABLE ${name} (${columns.join(", ")})`);
}

export async function store(name: string, table: Table, kind = "") {
  await create(name, table, kind);
  appendArrow(database, name, table);
}

/** The first column of a stored table, as DuckDB prints it. */
export async function printed(name: string) {
  return (await database.rows<{ v: string | null }>(`SELECT c0::VARCHAR AS v FROM ${name}`)).map(({ v }) => v);
}
