import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { InputError } from "../errors.js";
import { readLocalParquet, readParquet, type ParquetFile } from "../formats/parquet/index.js";
import type { SourceFile, WrittenFile } from "../plan/task.js";
import { quotePath } from "../sql-text.js";
import type { ByteSource } from "../storage/byte-source.js";
import { storeOf } from "../storage/stores.js";

/** An open parquet file. */
export interface Source {
  readonly location: string;
  readonly file: ParquetFile;
  readonly bytes: ByteSource;
}

/** Passes match rows by their numbers, so an input that changes between two of them would get wrong verdicts. */
export async function checkUnchanged({ location, size, modified }: SourceFile): Promise<void> {
  const now = await storeOf(location).stat(location);
  if (typeof now === "object" && now.size === size && now.modified === modified) return;
  throw new InputError(`it ${now ? "changed" : "vanished"} while the job ran. Run the job again when it is at rest.`);
}

export async function withSource<Result>(
  source: SourceFile,
  use: (source: Source) => Promise<Result>,
): Promise<Result> {
  await checkUnchanged(source);
  const bytes = await storeOf(source.location).open(source.location);
  try {
    const result = await use({ location: source.location, file: await readParquet(bytes), bytes });
    await checkUnchanged(source);
    return result;
  } finally {
    await bytes.close();
  }
}

/** The scan of exactly these files: no glob, and no column from a folder's name. */
export function readFiles(paths: readonly string[]): string {
  const [only] = paths;
  if (only !== undefined && paths.length === 1) return `read_parquet(${quotePath(only)}, hive_partitioning = false)`;
  return `read_parquet([${paths.map(quotePath).join(", ")}], hive_partitioning = false, union_by_name = true)`;
}

export function signatureOf(columns: readonly { name: string; signature: string }[]): string {
  const described = JSON.stringify(columns.map(({ name, signature }) => [name, signature]));
  return createHash("sha256").update(described).digest("base64url").slice(0, 22);
}

export function summaryOf(file: ParquetFile): Pick<WrittenFile, "rows" | "bytes" | "signature"> {
  const bytes = file.rowGroups.reduce((sum, group) => sum + group.bytes, 0);
  return { rows: file.rows, bytes, signature: signatureOf(file.columns) };
}

/** Reads a work file's footer back, so that what is reported of it is what it holds. */
export async function describeWritten(path: string): Promise<WrittenFile> {
  const { size, mtimeMs } = statSync(path);
  return { location: path, size, modified: mtimeMs, ...summaryOf(await readLocalParquet(path)) };
}
