// How an ingest step's inputs are shared out among outputs and tasks. None of it depends on the workers.
import { folderOf } from "./names.js";
import type { WrittenFile } from "./partition.js";
import type { StepStatistics } from "./statistics.js";

/** A batch is one task's work and one row group, so it is small enough to share out and large enough to scan well. */
const BATCH_FILES = 256;
const BATCH_BYTES = 16 << 20;

const ARCHIVES = { zip: /\.zip$/i, warc: /\.warc(\.gz|\.zstd?|\.xz|\.bz2)?$/i };
export type ArchiveKind = keyof typeof ARCHIVES;

export interface Ingestion {
  readonly columns: readonly (readonly [name: string, type: "VARCHAR" | "BLOB" | "BIGINT" | "DOUBLE"])[];
  readonly archives: readonly ArchiveKind[];
  readonly per: "input" | "folder" | "job";
  /** The most in an output. */
  readonly documents?: number | undefined;
}

/** Something to say of one file of a batch, or of one member of it. */
export interface Remark {
  readonly file: number;
  readonly member: string | undefined;
  readonly clause: string;
}

/** What a worker made of a batch. */
export interface Ingested {
  readonly written: readonly WrittenFile[];
  readonly failures: readonly Remark[];
  readonly notices: readonly Remark[];
  /** The members that the step did not want. */
  readonly skipped: number;
  readonly statistics: StepStatistics;
}

/** An archive, or the files whose rows go into one output. */
export interface IngestOutput<File> {
  readonly isArchive: boolean;
  readonly batches: File[][];
  /** The archive after its files, if that was the last of their folder. DPK names a whole folder's output after it. */
  lastArchive?: File | undefined;
}

export function archiveKindOf({ archives }: Ingestion, name: string): ArchiveKind | undefined {
  return archives.find((kind) => ARCHIVES[kind].test(name));
}

export function ingestOutputsOf<File extends { name: string; file: { size: number } }>(
  ingestion: Ingestion,
  files: readonly File[],
): IngestOutput<File>[] {
  const most = ingestion.per === "input" ? 1 : (ingestion.documents ?? Infinity);
  const outputs: IngestOutput<File>[] = [];
  let open: { output: IngestOutput<File>; folder: string; files: number; batchBytes: number } | undefined;
  for (const file of files) {
    const folder = ingestion.per === "folder" ? folderOf(file.name) : "";
    if (open && (open.folder !== folder || open.files === most)) open = undefined;
    if (archiveKindOf(ingestion, file.name)) {
      outputs.push({ isArchive: true, batches: [[file]] });
      if (open && most === Infinity) open.output.lastArchive = file;
      continue;
    }
    if (!open)
      outputs.push((open = { output: { isArchive: false, batches: [] }, folder, files: 0, batchBytes: 0 }).output);
    const batch = open.output.batches.at(-1);
    open.batchBytes += file.file.size;
    if (batch && batch.length < BATCH_FILES && open.batchBytes <= BATCH_BYTES) batch.push(file);
    else {
      open.output.batches.push([file]);
      open.batchBytes = file.file.size;
    }
    open.files++;
    open.output.lastArchive = undefined;
  }
  return outputs;
}
