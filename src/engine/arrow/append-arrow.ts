import duckdb from "@duckdb/node-bindings";
import type { DataType, Schema, Table } from "apache-arrow";
import type { Database } from "../duckdb/database.js";
import { inColumn } from "./in-column.js";
import { writerOf } from "./write/writer-of.js";
import { malformed, type Span, type Writer } from "./write/writer.js";

/** The appender holds a copy of all that it has not flushed, and left alone it flushes by rows. */
const FLUSH_BYTES = 16 << 20;

function columnsOf(schema: Schema): { name: string; writer: Writer }[] {
  return schema.fields.map(({ name, type }) => ({ name, writer: inColumn(name, () => writerOf(type as DataType)) }));
}

/** DuckDB's type for each field, as SQL. */
export function sqlTypesOf(schema: Schema): string[] {
  return columnsOf(schema).map(({ writer }) => writer.sql);
}

/**
 * Appends all rows to a table whose columns have the types that `sqlTypesOf` gives, by position. A value that DuckDB
 * cannot keep exactly is an error, after which the table may hold some of the rows before it.
 */
export function appendArrow(database: Database, tableName: string, table: Table): void {
  const columns = columnsOf(table.schema);
  const appender = duckdb.appender_create(database.connection, null, tableName);
  try {
    const expected = duckdb.appender_column_count(appender);
    if (expected !== columns.length)
      throw new Error(`The Arrow table has ${columns.length} columns, where ${expected} are expected.`);
    const chunk = duckdb.create_data_chunk(columns.map(({ writer }) => writer.logical));
    let unflushed = 0;
    for (const { count, spans } of chunksOf(table)) {
      try {
        columns.forEach(({ name, writer }, at) => {
          const vector = duckdb.data_chunk_get_vector(chunk, at);
          unflushed += inColumn(name, () => writer.write(vector, count, columnSpans(spans, at)));
        });
        duckdb.data_chunk_set_size(chunk, count);
        duckdb.append_data_chunk(appender, chunk);
      } finally {
        duckdb.data_chunk_reset(chunk);
      }
      if (unflushed < FLUSH_BYTES) continue;
      duckdb.appender_flush_sync(appender);
      unflushed = 0;
    }
    duckdb.appender_close_sync(appender);
  } catch (error) {
    // Otherwise it would flush what it holds whenever it is collected.
    duckdb.appender_clear(appender);
    throw error;
  }
}

function columnSpans(spans: readonly Span[], column: number): Span[] {
  return spans.map((span) => {
    const data = span.data.children[column];
    if (!data) throw malformed();
    return { ...span, data };
  });
}

/** Cuts and joins a table's record batches into DuckDB's chunks. */
function* chunksOf(table: Table): Generator<{ count: number; spans: Span[] }> {
  const capacity = duckdb.vector_size();
  let chunk = { count: 0, spans: [] as Span[] };
  for (const { data } of table.batches) {
    for (let start = 0; start < data.length;) {
      const length = Math.min(data.length - start, capacity - chunk.count);
      chunk.spans.push({ data, start, length, at: chunk.count });
      chunk.count += length;
      start += length;
      if (chunk.count < capacity) continue;
      yield chunk;
      chunk = { count: 0, spans: [] };
    }
  }
  if (chunk.count > 0) yield chunk;
}
