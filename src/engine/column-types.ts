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

/** The types of a query's columns, as SQL. It is bound, not run. */
export async function typeNames(database: Database, query: string): Promise<string[]> {
  const described = await database.rows<{ column_type: string }>(`SELECT column_type FROM (DESCRIBE ${query})`);
  return described.map(({ column_type }) => column_type);
}

/** The fields of a struct type. */
export function fieldsOf(type: duckdb.LogicalType): ResultColumn[] {
  return Array.from({ length: duckdb.struct_type_child_count(type) }, (_, at) => ({
    name: duckdb.struct_type_child_name(type, at),
    type: duckdb.struct_type_child_type(type, at),
  }));
}
