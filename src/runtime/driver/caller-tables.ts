// Tables that the caller holds, on their way into a job or out of one.
import { writeFile } from "node:fs/promises";
import type { Table } from "apache-arrow";
import { capacityOf } from "../machine/capacity.js";

/** Writes a table into a folder as a job's input, and gives the file's path. */
export async function writeInput(table: Table, folder: string): Promise<string> {
  if (table.numCols === 0) {
    // Parquet cannot hold a table without columns.
    await writeFile(`${folder}/rows.jsonl`, "");
    return `${folder}/rows.jsonl`;
  }
  const [{ Database }, { writeArrow }] = await Promise.all([
    import("../../engine/duckdb/database.js"),
    import("../../engine/write/arrow-collector.js"),
  ]);
  const database = await Database.open({ ...capacityOf({ workers: 1 }), spillFolder: `${folder}/spill` });
  try {
    await writeArrow(database, table, `${folder}/rows.parquet`);
    return `${folder}/rows.parquet`;
  } finally {
    database.close();
  }
}

/** All the rows of a parquet file. */
export async function readOutput(path: string): Promise<Record<string, unknown>[]> {
  const all: Record<string, unknown>[] = [];
  for await (const { names, rows } of (await import("../../engine/source/read-back.js")).readRows([path])) {
    all.push(...rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]]))));
  }
  return all;
}
