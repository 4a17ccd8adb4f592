import duckdb from "@duckdb/node-bindings";
import { Field, makeData, RecordBatch, Schema, Struct, Table } from "apache-arrow";
import type { Database } from "../duckdb/database.js";
import { inColumn } from "./in-column.js";
import { readerOf } from "./read/reader-of.js";
import { streamChunks } from "./stream-chunks.js";

export interface ReadOptions {
  /** Replace the query's own names, which DuckDB alters when two differ only in case. */
  readonly names: readonly string[];
  /** A table goes over this size only when it is a single row. */
  readonly batchBytes: number;
  readonly batchRows: number;
}

/** The tables that an author's code gets. */
export const ARROW_BATCH = { batchBytes: 16 << 20, batchRows: 8192 };

/** Keeps a record batch within the reach of Arrow's 32-bit offsets. A table can have many. */
const MAX_RECORD_BATCH_BYTES = 1 << 30;

/**
 * Streams a query's rows as Arrow tables of bounded size; with no row, as one empty table. The query has a connection
 * of its own, so the caller can run statements meanwhile, and it cannot see temporary tables, views or macros.
 */
export async function* readArrow(database: Database, query: string, options: ReadOptions): AsyncGenerator<Table> {
  const { names, batchBytes, batchRows } = options;
  const stream = await streamChunks(database, query);
  try {
    if (names.length !== stream.types.length)
      throw new Error(`The query has ${stream.types.length} columns, but ${names.length} names were given.`);
    const columns = stream.types.map((type, at) => {
      const name = names[at] ?? "";
      return { name, reader: inColumn(name, () => readerOf(type)) };
    });
    const schema = new Schema(columns.map(({ name, reader }) => new Field(name, reader.type, true)));
    const type = new Struct(schema.fields);
    let batches: RecordBatch[] = [];
    let tableRows = 0;
    let tableBytes = 0;

    for (let chunk; (chunk = await stream.next());) {
      const count = duckdb.data_chunk_get_size(chunk);
      const opened = columns.map(({ name, reader }, at) => ({
        name,
        vector: reader.open(duckdb.data_chunk_get_vector(chunk, at), count),
      }));
      let start = 0;
      let pendingBytes = 0;
      const takeUpTo = (end: number): void => {
        if (end === start) return;
        const rows = new Int32Array(end - start).map((_, at) => start + at);
        const children = opened.map(({ name, vector }) => inColumn(name, () => vector.take(rows)));
        batches.push(new RecordBatch(schema, makeData({ type, length: rows.length, nullCount: 0, children })));
        start = end;
        pendingBytes = 0;
      };

      for (let row = 0; row < count; row++) {
        let bytes = 0;
        for (const { vector } of opened) bytes += vector.weigh(row, 1);
        if (tableRows > 0 && (tableRows >= batchRows || tableBytes + bytes > batchBytes)) {
          takeUpTo(row);
          yield new Table(schema, batches);
          batches = [];
          tableRows = tableBytes = 0;
        } else if (pendingBytes + bytes > MAX_RECORD_BATCH_BYTES) takeUpTo(row);
        tableRows++;
        tableBytes += bytes;
        pendingBytes += bytes;
      }
      takeUpTo(count);
    }
    yield new Table(schema, batches);
  } finally {
    await stream.close();
  }
}
