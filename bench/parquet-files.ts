import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

/** The relative paths of a folder's parquet files, at any depth. */
export function parquetFiles(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".parquet") && statSync(join(folder, path)).isFile())
    .sort();
}

export function parquetBytes(folder: string): number {
  return parquetFiles(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}
