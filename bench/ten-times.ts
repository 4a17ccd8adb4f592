import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { quotePath, quoteText } from "../src/sql-text.js";
import { parquetFiles } from "./parquet-files.js";

/** Writes the input ten times over, with a last word that makes each copy's texts its own. */
export async function writeTenTimes(input: string, folder: string): Promise<void> {
  const instance = await DuckDBInstance.create(":memory:");
  const connection = await instance.connect();
  for (let copy = 0; copy < 10; copy++) {
    for (const name of parquetFiles(input)) {
      const target = join(folder, String(copy), name);
      const changed = `contents || ' copy${copy}' AS contents, document_id || '-${copy}' AS document_id`;
      mkdirSync(dirname(target), { recursive: true });
      await connection.run(
        `COPY (SELECT * REPLACE (${changed}) FROM read_parquet(${quotePath(join(input, name))}))
         TO ${quoteText(target)} (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1)`,
      );
    }
  }
  connection.closeSync();
  instance.closeSync();
}
