import { folderOf, resultNames } from "./names.js";
import type { Partition, RowRange } from "./partition.js";
import { byFile } from "./splits.js";

/** One output of a regroup step. */
export interface ResizedFile {
  readonly name: string;
  /** The index of the partition after which it is named. */
  readonly index: number;
  readonly rows: number;
  readonly ranges: readonly RowRange[];
}

/**
 * The partitions that may share files: those of one folder, up to a change of schema. Subfolders between them do not
 * count, and a file without rows suits any schema.
 */
export function mergeGroupsOf(partitions: readonly Partition[]): Partition[][] {
  const runs: Partition[][] = [];
  const open = new Map<string, { run: Partition[]; signature?: string }>();
  for (const partition of partitions) {
    const folder = folderOf(partition.name);
    let own = open.get(folder);
    if (!own || (partition.rows > 0 && (own.signature ?? partition.signature) !== partition.signature)) {
      open.set(folder, (own = { run: [] }));
      runs.push(own.run);
    }
    if (partition.rows > 0) own.signature = partition.signature;
    own.run.push(partition);
  }
  return runs;
}

/**
 * Cuts a run into full pieces of the given row counts, each named after the input that completes it. The rows left
 * over make a last piece, named after the run's last input.
 */
export function resizedFilesOf(
  run: readonly Partition[],
  fullPiece: (piece: number) => number | undefined,
): ResizedFile[] {
  const pieces: ResizedFile[] = [];
  let open = { rows: 0, ranges: [] as RowRange[] };
  const files = byFile(run, (partition) => partition);
  for (const parts of files) {
    const done: (typeof open)[] = [];
    for (const partition of parts) {
      for (let from = 0; from < partition.rows;) {
        const wanted = fullPiece(pieces.length + done.length) ?? Infinity;
        const rows = Math.min(wanted - open.rows, partition.rows - from);
        open.ranges.push({ partition, from, rows });
        open.rows += rows;
        from += rows;
        if (open.rows === wanted) {
          done.push(open);
          open = { rows: 0, ranges: [] };
        }
      }
    }
    const flushed = parts === files.at(-1) && open.rows > 0 ? [open] : [];
    const names = resultNames(parts[0]?.name ?? "", done.length, flushed.length);
    for (const [at, piece] of [...done, ...flushed].entries())
      pieces.push({ ...piece, name: names[at] ?? "", index: parts[0]?.index ?? 0 });
  }
  return pieces;
}

/** The ranges of neighbouring pieces, with those that touch joined, so that their rows are scanned once. */
export function mergeRanges(pieces: readonly ResizedFile[]): RowRange[] {
  const joined: RowRange[] = [];
  for (const slice of pieces.flatMap((piece) => piece.ranges)) {
    const last = joined.at(-1);
    if (last?.partition === slice.partition && last.from + last.rows === slice.from)
      joined[joined.length - 1] = { ...last, rows: last.rows + slice.rows };
    else joined.push(slice);
  }
  return joined;
}

export function bytesOf({ partition, rows }: RowRange): number {
  return (partition.bytes * rows) / partition.rows;
}

/** Slices in batches of at most about so many bytes. Only one that is larger by itself is cut. */
export function batchesOfRanges(ranges: readonly RowRange[], mostBytes: number): RowRange[][] {
  const batches: RowRange[][] = [];
  let bytes = Infinity;
  for (const whole of ranges) {
    const step = Math.ceil(whole.rows / Math.max(1, Math.ceil(bytesOf(whole) / mostBytes)));
    for (let from = 0; from < whole.rows; from += step) {
      const slice = { ...whole, from: whole.from + from, rows: Math.min(step, whole.rows - from) };
      if (bytes + bytesOf(slice) > mostBytes) {
        batches.push([]);
        bytes = 0;
      }
      batches.at(-1)?.push(slice);
      bytes += bytesOf(slice);
    }
  }
  return batches;
}
