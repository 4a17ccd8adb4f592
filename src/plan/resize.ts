import { defined } from "../errors.js";
import { folderOf, resultNames } from "./names.js";
import { totalRows, type Partition, type RowRange } from "./partition.js";
import type { Plan } from "./plan.js";
import { byFile, neighbours } from "./splits.js";

/** One output of resize. */
export interface ResizedFile {
  readonly name: string;
  /** The index of the partition after which it is named. */
  readonly index: number;
  readonly rows: number;
  readonly ranges: readonly RowRange[];
}

/**
 * The partitions that may share files: those of one folder, up to a change of schema. Subfolders between them count
 * only if they are to flush, and a file without rows suits any schema.
 */
export function mergeGroupsOf(partitions: readonly Partition[], flushAtSubfolders = false): Partition[][] {
  const groups: Partition[][] = [];
  const open = new Map<string, { group: Partition[]; signature?: string | null }>();
  for (const partition of partitions) {
    const folder = folderOf(partition.name);
    if (flushAtSubfolders && !open.has(folder)) open.clear();
    let own = open.get(folder);
    if (!own || (partition.rows > 0 && (own.signature ?? partition.signature) !== partition.signature)) {
      open.set(folder, (own = { group: [] }));
      groups.push(own.group);
    }
    if (partition.rows > 0) own.signature = partition.signature;
    own.group.push(partition);
  }
  return groups;
}

/**
 * Cuts a merge group into files of the row counts that `rowsOf` gives, each named after the input that completes it.
 * The rows left over make a last file, named after the group's last input.
 */
export function resizedFilesOf(
  group: readonly Partition[],
  rowsOf: (file: number) => number | undefined,
): ResizedFile[] {
  const outputs: ResizedFile[] = [];
  let open = { rows: 0, ranges: [] as RowRange[] };
  const inputs = byFile(group, (partition) => partition);
  for (const splits of inputs) {
    const full: (typeof open)[] = [];
    for (const partition of splits) {
      for (let from = 0; from < partition.rows;) {
        const wanted = rowsOf(outputs.length + full.length) ?? Infinity;
        const rows = Math.min(wanted - open.rows, partition.rows - from);
        open.ranges.push({ partition, from, rows });
        open.rows += rows;
        from += rows;
        if (open.rows === wanted) {
          full.push(open);
          open = { rows: 0, ranges: [] };
        }
      }
    }
    const rest = splits === inputs.at(-1) && open.rows > 0 ? [open] : [];
    const { name, index } = defined(splits[0]);
    const names = resultNames(name, full.length, rest.length);
    for (const [at, output] of [...full, ...rest].entries())
      outputs.push({ ...output, name: defined(names[at]), index });
  }
  return outputs;
}

/** Merges the ranges that touch, so that their rows are scanned once. */
export function mergeRanges(ranges: readonly RowRange[]): RowRange[] {
  const touches = (range: RowRange, last: RowRange): boolean =>
    last.partition.index === range.partition.index && last.from + last.rows === range.from;
  return neighbours(ranges, touches).map((group) => ({ ...defined(group[0]), rows: totalRows(group) }));
}

export function bytesOf({ partition, rows }: RowRange): number {
  return (partition.bytes * rows) / partition.rows;
}

/** Groups ranges into batches of about `mostBytes` at most. A range is cut only if it is larger than that by itself. */
export function batchesOfRanges(ranges: readonly RowRange[], mostBytes: number): RowRange[][] {
  const batches: RowRange[][] = [];
  let bytes = Infinity;
  for (const whole of ranges) {
    const step = Math.ceil(whole.rows / Math.max(1, Math.ceil(bytesOf(whole) / mostBytes)));
    for (let from = 0; from < whole.rows; from += step) {
      const range = { ...whole, from: whole.from + from, rows: Math.min(step, whole.rows - from) };
      if (bytes + bytesOf(range) > mostBytes) {
        batches.push([]);
        bytes = 0;
      }
      batches.at(-1)?.push(range);
      bytes += bytesOf(range);
    }
  }
  return batches;
}

/** The rejected rows of later steps name their inputs, so the outputs of this resize must keep their provenance. */
export function tracksProvenance({ rejects, steps }: Plan, step: number): boolean {
  return rejects && step < steps.length - 1;
}
