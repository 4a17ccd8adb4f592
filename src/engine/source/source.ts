import { hash } from "node:crypto";
import { statSync } from "node:fs";
import { InputError, messageOf } from "../../errors.js";
import { readLocalParquet, readParquet, type ParquetFile } from "../../formats/parquet/index.js";
import type { Column, SourceFile, Summary, WrittenFile } from "../../plan/partition.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { isLocal } from "../../storage/stores.js";
import { checkUnchanged, isFetchedWhole } from "../context/local-copies.js";
import type { TaskContext } from "../context/task-context.js";
import type { Records } from "./stream.js";

/** An open parquet file, or a stream of records that stands for one. */
export interface Source {
  readonly location: string;
  readonly file: ParquetFile;
  readonly bytes: ByteSource;
  /** Equal for equal files. */
  readonly id: string;
  /** DuckDB cannot scan it where it is, so the rows that are wanted must be copied first. */
  readonly isOutOfReach: boolean;
  /** Given for a stream, whose `location` is no parquet file. */
  readonly records?: Records;
}

/** How much of a file is needed: that decides whether one in a store is fetched or read where it is. */
export type Need = "footer" | "split" | "columns" | "all";

/** Where DuckDB can scan a file: where it is, or else in a local copy. */
export async function scanLocation(context: TaskContext, source: SourceFile, need: Need): Promise<string> {
  const { location, encoded } = source;
  if (encoded === undefined && isLocal(location)) return location;
  if (encoded === undefined && need !== "all" && !isFetchedWhole(source) && !context.copies.has(source)) {
    if (need !== "columns" || (await context.httpfs.canScan(location))) return location;
  }
  const copy = await context.copies.get(source);
  if (copy === undefined) throw new InputError("it has no row.");
  return copy;
}

/** Whether DuckDB's own request failed. It tries none again, and its messages name no remedy. */
function isTransferFault(error: unknown): boolean {
  return /\b(HTTP|IO) Error\b.*\bHTTP\b|\bHTTP Error\b|ETag on reading/is.test(messageOf(error));
}

export async function withSource<Result>(
  context: TaskContext,
  source: SourceFile,
  need: Need,
  use: (source: Source) => Promise<Result>,
): Promise<Result> {
  const id = JSON.stringify(source);
  if (source.survey) {
    const { withStream } = await import("./stream.js");
    return withStream(context, source, need !== "footer" && !context.isDryRun, (stream) =>
      use({ ...stream, location: source.location, id, isOutOfReach: false }),
    );
  }
  const location = await scanLocation(context, source, need);
  const isCopy = location !== source.location;
  const isOutOfReach = !isLocal(location) && need === "split" && !(await context.httpfs.canScan(location));
  const isScanned = !isLocal(location) && need !== "footer" && !isOutOfReach;
  // A store checks the version at each read.
  if (isLocal(source.location) && !isCopy) await checkUnchanged(context, source);
  const bytes = await context.stores.open({ ...source, location });
  try {
    const result = await use({
      location,
      file: await readParquet(bytes),
      bytes,
      id,
      isOutOfReach,
    });
    if (!isCopy && need !== "footer") await checkUnchanged(context, source);
    if (isScanned) context.httpfs.noteScan("done");
    return result;
  } catch (error) {
    if (!isScanned || !isTransferFault(error)) throw error;
    context.httpfs.noteScan("fault");
    context.meters.clear();
    context.emit({ retries: 1 });
    context.countFallback("fetched_whole", "DuckDB's own request failed.");
    return await withSource(context, source, "all", use);
  } finally {
    await bytes.close();
  }
}

/** Files of one schema share their list of columns. */
const signatures = new WeakMap<object, string>();

export function signatureOf(columns: readonly { name: string; signature: string }[]): string {
  const described = (): string => JSON.stringify(columns.map(({ name, signature }) => [name, signature]));
  const signature = signatures.get(columns) ?? hash("sha256", described(), "base64url").slice(0, 22);
  signatures.set(columns, signature);
  return signature;
}

export function summaryOf(file: ParquetFile): Summary {
  const bytes = file.rowGroups.reduce((sum, group) => sum + group.bytes, 0);
  return { rows: file.rows, bytes, signature: signatureOf(file.columns) };
}

/** Reads a work file's footer back, so that what is reported of it is what it holds. */
export async function describeWritten(path: string): Promise<WrittenFile> {
  const { size } = statSync(path);
  return { location: path, size, version: "", ...summaryOf(await readLocalParquet(path)) };
}

/** The uncompressed size of those of some columns that a file stores. */
export function bytesOfColumns({ rowGroups }: ParquetFile, columns: readonly Pick<Column, "stored">[]): number {
  const sizes = columns.flatMap(({ stored = -1 }) => rowGroups.map(({ columnBytes }) => columnBytes[stored] ?? 0));
  return sizes.reduce((sum, bytes) => sum + bytes, 0);
}
