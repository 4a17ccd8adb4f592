// Parquet from rows that JavaScript makes. DuckDB would hold 2,048 rows of any size, so each row group is written as a
// file of its own, and those are joined.
import { rename, rm } from "node:fs/promises";
import duckdb from "@duckdb/node-bindings";
import type { Table } from "apache-arrow";
import type { Cell, CellType, FlatColumns } from "../../formats/format.js";
import { concatenate } from "../../formats/parquet/concatenate.js";
import { quoteName } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { copyTo } from "../sql/parquet-sql.js";

const GROUP_BYTES = 32 << 20;
const CELL_BYTES = 16;

/** Says whether there was any part. */
async function joinParts(context: TaskContext, parts: readonly string[], target: string): Promise<boolean> {
  const [first, second] = parts;
  if (first === undefined) return false;
  if (second === undefined) await rename(first, target);
  else {
    await concatenate(target, parts, context.signal);
    await Promise.all(parts.map((part) => rm(part)));
  }
  return true;
}

function appendCell(appender: duckdb.Appender, type: CellType, cell: Cell): void {
  if (cell === null || cell === undefined) duckdb.append_null(appender);
  else if (type === "VARCHAR") duckdb.append_varchar(appender, cell as string);
  else if (type === "BLOB") duckdb.append_blob(appender, cell as Uint8Array);
  else if (type === "BIGINT") duckdb.append_int64(appender, BigInt(cell as number | bigint));
  else duckdb.append_double(appender, cell as number);
}

/** Writes one file after another, all with the same columns. */
export class RowWriter {
  /** Of the file at hand. */
  rows = 0;
  readonly #context: TaskContext;
  readonly #columns: FlatColumns;
  readonly #table: string;
  #held: (readonly Cell[])[] = [];
  #heldBytes = 0;
  #parts: string[] = [];

  constructor(context: TaskContext, columns: FlatColumns) {
    this.#context = context;
    this.#columns = columns;
    this.#table = context.newTable();
  }

  async add(cells: readonly Cell[]): Promise<void> {
    this.rows++;
    this.#held.push(cells);
    for (const cell of cells)
      this.#heldBytes += CELL_BYTES + (typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 0);
    if (this.#heldBytes >= GROUP_BYTES) await this.#writeGroup();
  }

  /** Ends the file at hand, and says whether it had rows and was written. */
  async finish(target: string): Promise<boolean> {
    await this.#writeGroup();
    this.rows = 0;
    return joinParts(this.#context, this.#parts.splice(0), target);
  }

  async #writeGroup(): Promise<void> {
    const [context, rows] = [this.#context, this.#held];
    if (rows.length === 0) return;
    [this.#held, this.#heldBytes] = [[], 0];
    const types = this.#columns.map(([name, type]) => `${quoteName(name)} ${type}`);
    await context.database.run(`CREATE OR REPLACE TEMP TABLE ${this.#table} (${types.join(", ")})`);
    const appender = duckdb.appender_create(context.database.connection, null, this.#table);
    try {
      for (const row of rows) {
        for (const [at, [, type]] of this.#columns.entries()) appendCell(appender, type, row[at]);
        duckdb.appender_end_row(appender);
      }
      duckdb.appender_close_sync(appender);
    } catch (error) {
      // Otherwise it would flush what it holds whenever it is collected.
      duckdb.appender_clear(appender);
      throw error;
    }
    const part = context.newFile("output");
    await context.run(copyTo(part, `FROM ${this.#table}`, undefined, context.parquet));
    this.#parts.push(part);
  }
}

export async function writeRows(
  context: TaskContext,
  target: string,
  columns: FlatColumns,
  rows: AsyncIterable<readonly Cell[]>,
): Promise<boolean> {
  const writer = new RowWriter(context, columns);
  for await (const row of rows) await writer.add(row);
  return writer.finish(target);
}

/** The tables must have one schema. */
export async function writeTables(
  context: TaskContext,
  target: string,
  tables: AsyncIterable<Table>,
): Promise<boolean> {
  const [{ Table }, { writeArrow }] = await Promise.all([import("apache-arrow"), import("./arrow-collector.js")]);
  const parts: string[] = [];
  let [held, heldBytes] = [[] as Table["batches"], 0];
  const writeGroup = async (): Promise<void> => {
    if (held.length === 0) return;
    const part = context.newFile("output");
    await writeArrow(context.database, new Table(held), part);
    parts.push(part);
    [held, heldBytes] = [[], 0];
  };
  for await (const { batches } of tables) {
    context.signal.throwIfAborted();
    for (const batch of batches.filter(({ numRows, numCols }) => numRows > 0 && numCols > 0)) {
      // A record batch may be as large as its file.
      const slices = Math.ceil(batch.data.byteLength / GROUP_BYTES) || 1;
      const step = Math.ceil(batch.numRows / slices);
      for (let from = 0; from < batch.numRows; from += step) {
        held.push(slices > 1 ? batch.slice(from, Math.min(batch.numRows, from + step)) : batch);
        if ((heldBytes += batch.data.byteLength / slices) >= GROUP_BYTES / 2) await writeGroup();
      }
    }
  }
  await writeGroup();
  return joinParts(context, parts, target);
}
