import duckdb from "@duckdb/node-bindings";
import type { Database } from "./database.js";

export interface ResultColumn {
  readonly name: string;
  readonly type: duckdb.LogicalType;
}

/** The columns that a query would give. It is bound, not run. */
export async function resultColumns(database: Database, query: string): Promise<ResultColumn[]> {
  const prepared = await duckdb.prepare(database.connection, query);
  try {
    return Array.from({ length: duckdb.prepared_statement_column_count(prepared) }, (_, at) => ({
      name: duckdb.prepared_statement_column_name(prepared, at),
      type: duckdb.prepared_statement_column_logical_type(prepared, at),
    }));
  } finally {
    duckdb.destroy_prepare_sync(prepared);
  }
}

const PLAIN = ["BOOLEAN", "INTEGER", "BIGINT", "UBIGINT", "FLOAT", "DOUBLE", "VARCHAR", "BLOB"] as const;

function plainName(type: duckdb.LogicalType): string | undefined {
  const id = duckdb.get_type_id(type);
  return duckdb.logical_type_get_alias(type) ? undefined : PLAIN.find((name) => duckdb.Type[name] === id);
}

/** A query's columns, with their types as SQL. It is bound, not run. */
export async function describeColumns(database: Database, query: string): Promise<{ name: string; type: string }[]> {
  const plain = (await resultColumns(database, query)).map(({ name, type }) => ({ name, type: plainName(type) ?? "" }));
  // DESCRIBE takes ten times as long.
  return plain.every(({ type }) => type)
    ? plain
    : database.rows(`SELECT column_name AS name, column_type AS type FROM (DESCRIBE ${query})`);
}

export async function typeNames(database: Database, query: string): Promise<string[]> {
  return (await describeColumns(database, query)).map(({ type }) => type);
}

/** The fields of a struct type. */
export function fieldsOf(type: duckdb.LogicalType): ResultColumn[] {
  return Array.from({ length: duckdb.struct_type_child_count(type) }, (_, at) => ({
    name: duckdb.struct_type_child_name(type, at),
    type: duckdb.struct_type_child_type(type, at),
  }));
}
