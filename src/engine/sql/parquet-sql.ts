// The SQL with which DuckDB reads and writes parquet.
import type { Summary } from "../../plan/partition.js";
import type { ParquetSettings } from "../../plan/plan.js";
import { quotePath, quoteText } from "../../sql-text.js";

/** The scan of exactly these files: no glob, and no column from a folder's name. */
export function readFiles(paths: readonly string[], mayDiffer = paths.length > 1): string {
  // To unite by name, DuckDB parses every footer each time that it binds the scan.
  const union = mayDiffer ? ", union_by_name = true" : "";
  return `read_parquet([${paths.map(quotePath).join(", ")}], hive_partitioning = false${union})`;
}

const ROW_GROUP_BYTES = 32 << 20;

/** DuckDB ends a row group only between two batches of rows. */
export const BATCH_ROWS = 2048;

const MOST_ROWS = 122_880;

/** Text gains little from a dictionary or from a higher level, and either doubles the time. */
export function parquetOptions(
  groupRows: number,
  { compression = "zstd", compressionLevel = 1 }: ParquetSettings = {},
): string {
  const level = compression === "zstd" ? `, COMPRESSION_LEVEL ${compressionLevel}` : "";
  return `FORMAT parquet, COMPRESSION ${quoteText(compression)}${level}, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE ${groupRows}`;
}

/** Without `settings`, for a work file. */
export function copyTo(path: string, query: string, groupRows = MOST_ROWS, settings?: ParquetSettings): string {
  return `COPY (${query}) TO ${quoteText(path)} (${parquetOptions(groupRows, settings)}, USE_TMP_FILE false)`;
}

export function rowGroupRows(
  { rows, bytes }: Omit<Summary, "signature">,
  { rowGroupSize: size }: ParquetSettings = {},
): number {
  if (size && "rows" in size) return size.rows;
  const fitting = Math.max(1, Math.floor(((size?.bytes ?? ROW_GROUP_BYTES) * rows) / Math.max(1, bytes)));
  return Math.min(size ? 2 ** 30 : MOST_ROWS, fitting < BATCH_ROWS ? fitting : fitting - (fitting % BATCH_ROWS));
}

/** DuckDB writes a 128-bit integer, which is what `sum` gives, as a double. A cast keeps its digits or fails. */
export function writable(value: string, type: string | undefined): string {
  return type === "HUGEINT" || type === "UHUGEINT" ? `CAST(${value} AS BIGINT)` : value;
}
