// Parquet from rows that JavaScript makes. DuckDB would hold 2,048 rows of any size, so each row group is written as a
// file of its own, and those are concatenated.
import duckdb from "@duckdb/node-bindings";
import type { Table } from "apache-arrow";
import type { Cell, CellType, FlatColumns } from "../../formats/format.js";
import type { WrittenFile } from "../../plan/partition.js";
import { quoteName } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { describeWritten } from "../source/source.js";
import { copyTo } from "../sql/parquet-sql.js";
import { writeOutput } from "./output.js";

const GROUP_BYTES = 32 << 20;
const CELL_BYTES = 16;

function fileOf(context: TaskContext, groups: readonly WrittenFile[], rows?: number): Promise<WrittenFile | undefined> {
  const segments = groups.map((file) => ({ kind: "file", file }) as const);
  return groups.length > 0 ? writeOutput(context, segments, rows) : Promise.resolve(undefined);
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
  readonly #groups: WrittenFile[] = [];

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

  /** Ends the file at hand. Gives nothing if it has no row. */
  async finish(): Promise<WrittenFile | undefined> {
    await this.#writeGroup();
    const { rows } = this;
    this.rows = 0;
    return fileOf(this.#context, this.#groups.splice(0), rows);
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
    const path = context.newFile("output");
    await context.run(copyTo(path, `FROM ${this.#table}`, undefined, context.plan.parquet));
    this.#groups.push(await describeWritten(path));
  }
}

export async function writeRows(
  context: TaskContext,
  columns: FlatColumns,
  rows: AsyncIterable<readonly Cell[]>,
): Promise<WrittenFile | undefined> {
  const writer = new RowWriter(context, columns);
  for await (const row of rows) await writer.add(row);
  return writer.finish();
}

/** The tables must have one schema. */
export async function writeTables(
  context: TaskContext,
  tables: AsyncIterable<Table>,
): Promise<WrittenFile | undefined> {
  const [{ Table }, { writeArrow }] = await Promise.all([import("apache-arrow"), import("./arrow-collector.js")]);
  const groups: WrittenFile[] = [];
  let [held, heldBytes] = [[] as Table["batches"], 0];
  const writeGroup = async (): Promise<void> => {
    if (held.length === 0) return;
    const path = context.newFile("output");
    await writeArrow(context.database, new Table(held), path);
    groups.push(await describeWritten(path));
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
  return fileOf(context, groups);
}
