// Hands DuckDB the rows of a file that only JavaScript can read, a batch at a time, through the table function `dpk_feed`.
import duckdb from "@duckdb/node-bindings";
import { bugIn, messageOf } from "../../errors.js";
import type { AddRow, Cell, Cells, CellType, FlatColumns } from "../../formats/format.js";
import { bytesOfRow } from "../../formats/row-sizes.js";
import type { Database } from "../duckdb/database.js";
import { emptyMask, setValid, writeCells, writeString, writeValidity } from "../duckdb/vectors.js";
import { BATCH_ROWS } from "../sql/parquet-sql.js";
import { HELPER } from "../sql/relation.js";

const BATCH_BYTES = 2 << 20;
/** A cell of bytes keeps the whole buffer that it looks into, so those of a batch have a limit too. */
const KEPT_BYTES = 16 << 20;
const IDLE = `${HELPER}idle`;

/** Ends the reading of rows that no query wants any more. */
class Abandoned extends Error {}

interface Batch {
  readonly rows: Cells[];
  bytes: number;
  readonly buffers: Set<ArrayBufferLike>;
  keptBytes: number;
}

const emptyBatch = (): Batch => ({ rows: [], bytes: 0, buffers: new Set(), keptBytes: 0 });

/** Says whether the batch is now full. */
function addTo(batch: Batch, row: Cells): boolean {
  batch.rows.push(row);
  batch.bytes += bytesOfRow(row);
  for (const cell of row) {
    if (!(cell instanceof Uint8Array) || batch.buffers.has(cell.buffer)) continue;
    batch.buffers.add(cell.buffer);
    batch.keptBytes += cell.buffer.byteLength;
  }
  return batch.rows.length === BATCH_ROWS || batch.bytes >= BATCH_BYTES || batch.keptBytes >= KEPT_BYTES;
}

/** One pass over the rows, which stays a batch or two ahead of its query. */
class Pass {
  /** Settles when the reading has ended, however it did. */
  readonly ended: Promise<void>;
  isDone = false;
  failure: Error | undefined;
  readonly #full: Cells[][] = [];
  #open = emptyBatch();
  #isAbandoned = false;
  #wake = (): void => undefined;

  constructor(read: Read) {
    this.ended = read((row) => this.#add(row)).then(
      () => {
        if (this.#open.rows.length > 0) this.#full.push(this.#open.rows);
        this.isDone = true;
      },
      (error: unknown) => {
        this.failure = error as Error;
      },
    );
  }

  /** The next batch, if one is ready. */
  take(): Cells[] | undefined {
    this.#wake();
    return this.#full.shift();
  }

  abandon(): Promise<void> {
    this.#isAbandoned = true;
    this.#wake();
    return this.ended;
  }

  #add(row: Cells): Promise<void> | undefined {
    if (this.#isAbandoned) throw new Abandoned("A later scan has taken over.");
    if (!addTo(this.#open, row)) return undefined;
    this.#full.push(this.#open.rows);
    this.#open = emptyBatch();
    return this.#full.length > 1 ? new Promise((resolve) => (this.#wake = resolve)) : undefined;
  }
}

/** Goes through a file, and waits for any promise that `add` gives. */
type Read = (add: AddRow) => Promise<void>;

interface Feed {
  readonly columns: FlatColumns;
  readonly read: Read;
  /** One for each time that a query has scanned it. */
  readonly passes: Pass[];
}

/** For each database that has the function, its open feeds. A query names one by its index. */
const openFeeds = new WeakMap<Database, Feed[]>();

function writeColumn(vector: duckdb.Vector, type: CellType, cells: readonly Cell[]): void {
  if (type === "BIGINT")
    writeCells(
      vector,
      BigInt64Array.from(cells, (cell) => BigInt((cell ?? 0) as number)),
    );
  if (type === "DOUBLE") writeCells(vector, Float64Array.from(cells, Number));
  const mask = emptyMask(cells.length);
  for (const [row, cell] of cells.entries()) {
    if (cell === null || cell === undefined) continue;
    setValid(mask, row);
    if (typeof cell === "string" || cell instanceof Uint8Array) writeString(vector, row, cell);
  }
  writeValidity(vector, mask);
}

/**
 * DuckDB calls the function on this thread, where waiting would stop the reading too, and takes an empty batch for the
 * end. So while no batch is ready it gets one idle row, on which the query sleeps for a moment.
 */
function fill(output: duckdb.DataChunk, { columns }: Feed, pass: Pass): void {
  if (pass.failure) throw pass.failure;
  const batch = pass.take();
  const rows = batch ?? (pass.isDone ? [] : [[]]);
  for (const [at, [, type]] of columns.entries())
    writeColumn(
      duckdb.data_chunk_get_vector(output, at),
      type,
      rows.map((row) => row[at]),
    );
  writeCells(duckdb.data_chunk_get_vector(output, columns.length), new Uint8Array(rows.length).fill(batch ? 0 : 1));
  duckdb.data_chunk_set_size(output, rows.length);
}

function feedsOf(database: Database): Feed[] {
  const known = openFeeds.get(database);
  if (known) return known;
  const feeds: Feed[] = [];
  const table = duckdb.create_table_function();
  duckdb.table_function_set_name(table, "dpk_feed");
  duckdb.table_function_add_parameter(table, duckdb.create_logical_type(duckdb.Type.INTEGER));
  duckdb.table_function_set_bind(table, (info) => {
    const feed = feeds[duckdb.get_int32(duckdb.bind_get_parameter(info, 0))];
    if (!feed) return duckdb.bind_set_error(info, "dpk_feed is for the engine's own use.");
    for (const [name, type] of [...feed.columns, [IDLE, "BOOLEAN"] as const])
      duckdb.bind_add_result_column(info, name, duckdb.create_logical_type(duckdb.Type[type]));
    duckdb.bind_set_bind_data(info, feed);
  });
  duckdb.table_function_set_init(table, (info) => duckdb.init_set_init_data(info, {}));
  duckdb.table_function_set_function(table, (info, output) => {
    const [feed, scan] = [
      duckdb.function_get_bind_data(info) as Feed,
      duckdb.function_get_init_data(info) as { pass?: Pass },
    ];
    try {
      if (!scan.pass) {
        // A query that has failed leaves its pass half-way, and some decompressors serve one stream at a time.
        const earlier = feed.passes.at(-1)?.abandon();
        const read: Read = async (add) => {
          await earlier;
          await feed.read(add);
        };
        feed.passes.push((scan.pass = new Pass(read)));
      }
      fill(output, feed, scan.pass);
    } catch (error) {
      database.bug ??= bugIn(error);
      duckdb.function_set_error(info, messageOf(error));
    }
  });
  duckdb.register_table_function(database.connection, table);
  duckdb.destroy_table_function_sync(table);
  openFeeds.set(database, feeds);
  return feeds;
}

/** Lends `use` a query for the rows. Each scan of it reads them anew, and a failure to read them is thrown as it is. */
export async function withFeed<Result>(
  database: Database,
  { columns, read }: Omit<Feed, "passes">,
  use: (rows: string) => Promise<Result>,
): Promise<Result> {
  const [feeds, passes] = [feedsOf(database), [] as Pass[]];
  const index = feeds.push({ columns, read, passes }) - 1;
  try {
    // Each filter would gather our small batches into one of 2,048 rows, which for web pages is hundreds of megabytes.
    await database.run("SET enable_caching_operators = false");
    return await use(
      `SELECT * EXCLUDE (${IDLE}) FROM dpk_feed(${index}) WHERE CASE WHEN ${IDLE} THEN sleep_ms(1) IS NOT NULL ELSE true END`,
    );
  } catch (error) {
    throw passes.find(({ failure }) => failure && !(failure instanceof Abandoned))?.failure ?? error;
  } finally {
    feeds.length = index;
    await Promise.all(passes.map((pass) => pass.abandon()));
    if (index === 0) await database.run("RESET enable_caching_operators");
  }
}
