// Reads a job's finished files in the calling process, for a caller that wants rows rather than a folder.
import { createRequire } from "node:module";
import type { DuckDBValueConverter, JS } from "@duckdb/node-api";
import type { Table } from "apache-arrow";
import { readLocalParquet } from "../../formats/parquet/index.js";
import { typeNames } from "../duckdb/column-types.js";
import { Database, type DatabaseSettings } from "../duckdb/database.js";
import { readFiles } from "../sql/parquet-sql.js";
import { localUnion } from "./union-scan.js";

export interface RowBatch {
  readonly names: readonly string[];
  readonly rows: readonly (readonly unknown[])[];
}

async function namesOf(path: string): Promise<string[]> {
  return (await readLocalParquet(path)).columns.map(({ name }) => name);
}

async function withDatabase<Result>(
  settings: DatabaseSettings,
  use: (database: Database) => Promise<Result>,
): Promise<Result> {
  const database = await Database.open(settings);
  try {
    return await use(database);
  } finally {
    database.close();
  }
}

/** The binding's own decoder drops a byte-order mark that begins a text. Its version is pinned, so it can be lent ours. */
function keepingMarks<Result>(decode: () => Result): Result {
  const accessors = createRequire(import.meta.url)("@duckdb/node-api/lib/vectors/dataAccessors.js") as {
    textDecoder: unknown;
  };
  const own = accessors.textDecoder;
  accessors.textDecoder = new TextDecoder("utf-8", { ignoreBOM: true });
  try {
    return decode();
  } finally {
    accessors.textDecoder = own;
  }
}

/** The files' rows as JavaScript values. Each file gives at least one batch, so that its columns are known. */
export async function* readRows(paths: readonly string[]): AsyncGenerator<RowBatch> {
  const { DuckDBInstance, DuckDBDecimalValue, JSDuckDBValueConverter } = await import("@duckdb/node-api");
  // A number where that is exact, and otherwise a bigint or a decimal's digits.
  const convert: DuckDBValueConverter<JS> = (value, type) => {
    if (value instanceof DuckDBDecimalValue && !(value.value < 1e15 && value.value > -1e15)) return value.toString();
    const plain = JSDuckDBValueConverter(value, type, convert);
    return typeof plain === "bigint" && Number.isSafeInteger(Number(plain)) ? Number(plain) : plain;
  };
  const instance = await DuckDBInstance.create(":memory:", {
    threads: "1",
    autoinstall_known_extensions: "false",
    temp_directory: "",
  });
  const connection = await instance.connect();
  try {
    for (const path of paths) {
      const { rows: expected, columns } = await readLocalParquet(path);
      const names = columns.map(({ name }) => name);
      const result = await connection.stream(`FROM ${readFiles([path])}`);
      let count = 0;
      for (let next; (next = await result.fetchChunk()) && next.rowCount > 0; count += next.rowCount) {
        const chunk = next;
        yield { names, rows: keepingMarks(() => chunk.convertRows(convert)) };
      }
      // The binding ends a stream that fails as it ends one that is complete.
      if (count !== expected)
        throw new Error(`Only ${count} of ${expected} rows could be read. An input holds damaged data.`);
      if (count === 0) yield { names, rows: [] };
    }
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

export async function readSchema(path: string, settings: DatabaseSettings): Promise<{ name: string; type: string }[]> {
  const types = await withDatabase(settings, (database) => typeNames(database, `FROM ${readFiles([path])}`));
  return (await namesOf(path)).map((name, at) => ({ name, type: types[at] ?? "" }));
}

/** The files as one Arrow table. Files of different schemas are united by column name. */
export async function readTable(paths: readonly string[], settings: DatabaseSettings): Promise<Table> {
  const [{ readArrow }, arrow] = await Promise.all([import("../arrow/index.js"), import("apache-arrow")]);
  if (paths.length === 0) return new arrow.Table();
  const { scan, names } = await localUnion(paths);
  return withDatabase(settings, async (database) => {
    const query = `FROM ${scan}`;
    for await (const table of readArrow(database, query, { names, batchBytes: Infinity, batchRows: Infinity }))
      return table;
    return new arrow.Table();
  });
}
