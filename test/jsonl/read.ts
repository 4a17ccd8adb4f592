import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Database } from "../../src/engine/database.js";
import { formatOf } from "../../src/formats/registry.js";
import { quotePath } from "../../src/sql-text.js";

/** Decodes a file's content, and gives the parquet file's types and the rows of a query on it (as `input`). */
export async function read(content: string | Buffer, { name = "a.jsonl", query = "FROM input" } = {}) {
  const bytes = Buffer.from(content);
  const source = {
    size: bytes.length,
    read: async (offset: number, length: number) => Buffer.from(bytes.subarray(offset, offset + length)),
    close: async () => {},
  };
  const folder = await mkdtemp(join(tmpdir(), "it's [k=v]-"));
  const [target, scratch] = [join(folder, "out.parquet"), join(folder, "scratch")];
  const database = await Database.open({ memoryBytes: 512e6, spillFolder: join(folder, "spill") });
  try {
    await mkdir(scratch);
    const decode = await formatOf(name)!.decoder!();
    const run = (statement: string) => database.run(statement);
    if (!(await decode({ name, source, target, scratch, run, signal: new AbortController().signal }))) {
      return { written: existsSync(target), types: {}, rows: [] };
    }
    await run(`CREATE VIEW input AS FROM read_parquet(${quotePath(target)}, hive_partitioning = false);
      CREATE VIEW chunks AS FROM parquet_metadata(${quotePath(target)})`);
    const columns = await database.rows<{ column_name: string; column_type: string }>("DESCRIBE input");
    const types = Object.fromEntries(columns.map((column) => [column.column_name, column.column_type]));
    return { written: true, types, rows: await database.rows(query) };
  } finally {
    database.close();
    await rm(folder, { recursive: true });
  }
}

export const lines = (...rows: unknown[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");
