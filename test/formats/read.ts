import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "vitest";
import { TaskContext } from "../../src/engine/context/task-context.js";
import { decodeFile } from "../../src/engine/inspect/decode.js";
import { DEFAULT_READING, type ReadSettings } from "../../src/formats/read-settings.js";
import { planOf } from "../../src/plan/plan.js";
import { quotePath } from "../../src/sql-text.js";

export interface Reading extends Partial<ReadSettings> {
  readonly name?: string;
  readonly query?: string;
}

/**
 * Decodes a file's content as a worker does. Gives the parquet file's types and the rows of a query on it (as `input`),
 * with what the decoder said and rejected.
 */
export async function read(
  content: string | Uint8Array,
  { name = "a.jsonl", query = "FROM input", ...given }: Reading = {},
) {
  const workFolder = await mkdtemp(join(tmpdir(), "it's [k=v]-"));
  const settings = { plan: planOf([]), workFolder, keepsWork: false, mounts: [], storeModules: [], memoryBytes: 512e6 };
  const bench = await TaskContext.open(
    { ...settings, reading: { ...DEFAULT_READING, ...given } },
    { stores: [], emit: () => {}, decode: decodeFile },
  );
  const notices: string[] = [];
  const rejected: { line: number; text: string }[] = [];
  try {
    const location = join(workFolder, "input");
    await writeFile(location, content);
    const target = await bench.copies.decodeAnew(
      { location, size: Buffer.byteLength(content), version: "", encoded: name },
      {
        notice: (clause) => void notices.push(clause),
        reject:
          given.badLines === "reject"
            ? ({ line, bytes }) => void rejected.push({ line, text: Buffer.from(bytes).toString() })
            : undefined,
      },
    );
    if (target === undefined) return { written: false, types: {}, rows: [], notices, rejected };
    await bench.run(`CREATE VIEW input AS FROM read_parquet(${quotePath(target)}, hive_partitioning = false);
      CREATE VIEW chunks AS FROM parquet_metadata(${quotePath(target)})`);
    const columns = await bench.database.rows<{ column_name: string; column_type: string }>("DESCRIBE input");
    const types = Object.fromEntries(columns.map((column) => [column.column_name, column.column_type]));
    return { written: true, types, rows: await bench.database.rows<Record<string, unknown>>(query), notices, rejected };
  } finally {
    bench.database.close();
    await rm(workFolder, { recursive: true });
  }
}

export const lines = (...rows: unknown[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

export const refusal = (message: string) => ({ name: "InputError", message: expect.stringContaining(message) });
