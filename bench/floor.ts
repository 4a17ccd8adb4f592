// The floor that speed targets refer to: read every file and write it again on all cores, as fast as DuckDB can.
// usage: node floor.js IN OUT
import { mkdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { quotePath, quoteText } from "../src/sql-text.js";
import { parquetFiles } from "./parquet-files.js";

const [source, target] = process.argv.slice(2);
if (source === undefined || target === undefined) throw new Error("usage: node floor.js IN OUT");
const files = parquetFiles(source);
const cores = availableParallelism();
const database = await DuckDBInstance.create(":memory:", { threads: String(cores) });

await Promise.all(
  Array.from({ length: cores }, async () => {
    const connection = await database.connect();
    for (let name; (name = files.pop());) {
      mkdirSync(dirname(join(target, name)), { recursive: true });
      await connection.run(
        `COPY (FROM read_parquet(${quotePath(join(source, name))}, hive_partitioning = false))
         TO ${quoteText(join(target, name))} (COMPRESSION zstd, COMPRESSION_LEVEL 1, DICTIONARY_SIZE_LIMIT 0)`,
      );
    }
  }),
);
