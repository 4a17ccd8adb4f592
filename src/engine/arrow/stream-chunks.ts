import duckdb from "@duckdb/node-bindings";
import type { Database, SideConnection } from "../duckdb/database.js";

export interface ChunkStream {
  readonly types: readonly duckdb.LogicalType[];
  /** The next chunk, or null after the last. It empties the chunk before. */
  next(): Promise<duckdb.DataChunk | null>;
  close(): Promise<void>;
}

/** Starts a query on a connection of its own. */
export async function streamChunks(database: Database, query: string): Promise<ChunkStream> {
  const side = await database.connect();
  let chunk: duckdb.DataChunk | null = null;

  // The collector cannot see a chunk's text, and so is in no hurry to free it.
  function release(): void {
    if (chunk) duckdb.data_chunk_reset(chunk);
    chunk = null;
  }

  async function close(): Promise<void> {
    release();
    try {
      // A result keeps its query open until it is collected, or until the connection runs another.
      if (side.open) await duckdb.query(side.connection, "SELECT 1");
    } finally {
      side.close();
    }
  }

  try {
    const result = await start(side, query);
    return {
      types: Array.from({ length: duckdb.column_count(result) }, (_, at) => duckdb.column_logical_type(result, at)),
      close,
      async next() {
        release();
        checkRunning(side);
        chunk = await duckdb.fetch_chunk(result);
        if (chunk && duckdb.data_chunk_get_size(chunk) > 0) return chunk;
        // A failed stream ends just as a finished one does, but for this.
        if (duckdb.result_return_type(result) === duckdb.ResultType.INVALID) await throwCause(side, query);
        return null;
      },
    };
  } catch (error) {
    await close();
    throw error;
  }
}

async function start(side: SideConnection, query: string): Promise<duckdb.Result> {
  // The buffer's size leaves text out, so by default it would hold many chunks of any size.
  await duckdb.query(side.connection, "SET streaming_buffer_size = '1KB'");
  checkRunning(side);
  const prepared = await duckdb.prepare(side.connection, query);
  try {
    checkRunning(side);
    return await duckdb.execute_prepared_streaming(prepared);
  } finally {
    duckdb.destroy_prepare_sync(prepared);
  }
}

function checkRunning(side: SideConnection): void {
  if (side.stopped) throw new Error("INTERRUPT Error: Interrupted!");
}

/** The bindings do not give a stream's error, so the query runs again, unstreamed and keeping no row, to raise it. */
async function throwCause(side: SideConnection, query: string): Promise<never> {
  checkRunning(side);
  await duckdb.query(side.connection, `SELECT bit_xor(hash(COLUMNS(*))) FROM (\n${query}\n)`);
  throw new Error("A query failed part of the way through, but not when run again. It may have been short of memory.");
}
