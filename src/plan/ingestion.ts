// How an ingest step's inputs are shared out among outputs and tasks. None of it depends on the workers.
import { folderOf } from "./names.js";
import type { WrittenFile } from "./partition.js";
import type { StepStatistics } from "./statistics.js";

/** A piece is one task's work and one row group, so it is small enough to share out and large enough to scan well. */
const BATCH_FILES = 256;
const BATCH_BYTES = 16 << 20;

const ARCHIVES = { zip: /\.zip$/i, warc: /\.warc(\.gz|\.zst)?$/i };
export type ArchiveKind = keyof typeof ARCHIVES;

export interface Ingestion {
  readonly columns: readonly (readonly [name: string, type: "VARCHAR" | "BLOB" | "BIGINT" | "DOUBLE"])[];
  readonly archives: readonly ArchiveKind[];
  readonly per: "input" | "folder" | "job";
  /** The most in an output. */
  readonly documents?: number | undefined;
}

/** Something to say of one file of a piece, or of one member of it. */
export interface Remark {
  readonly file: number;
  readonly member: string | undefined;
  readonly clause: string;
}

/** What a worker made of a piece. */
export interface Ingested {
  readonly written: readonly WrittenFile[];
  readonly failures: readonly Remark[];
  readonly notices: readonly Remark[];
  /** The members that the step did not want. */
  readonly skipped: number;
  readonly counts: StepStatistics;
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
  const batches: IngestOutput<File>[] = [];
  let open: { batch: IngestOutput<File>; folder: string; files: number; pieceBytes: number } | undefined;
  for (const file of files) {
    const folder = ingestion.per === "folder" ? folderOf(file.name) : "";
    if (open && (open.folder !== folder || open.files === most)) open = undefined;
    if (archiveKindOf(ingestion, file.name)) {
      batches.push({ isArchive: true, batches: [[file]] });
      if (open && most === Infinity) open.batch.lastArchive = file;
      continue;
    }
    if (!open)
      batches.push((open = { batch: { isArchive: false, batches: [] }, folder, files: 0, pieceBytes: 0 }).batch);
    const piece = open.batch.batches.at(-1);
    open.pieceBytes += file.file.size;
    if (piece && piece.length < BATCH_FILES && open.pieceBytes <= BATCH_BYTES) piece.push(file);
    else {
      open.batch.batches.push([file]);
      open.pieceBytes = file.file.size;
    }
    open.files++;
    open.batch.lastArchive = undefined;
  }
  return batches;
}
