// A large file is split into parts, which go through the stages as partitions of their own and are joined when written.
import type { Partition, Span } from "./partition.js";
import { needsScan, rewritesFiles, type Plan } from "./plan.js";
import { DEFAULT_TUNING } from "./tuning.js";

/** A file has about this many parts, if they are of a size between the least and the most. */
const PARTS = 16;

export interface Split {
  readonly span: Span;
  readonly bytes: number;
}

interface Group {
  readonly rows: number;
  readonly bytes: number;
  readonly isCuttable: boolean;
}

/** They depend on the file alone, so a result never depends on the workers. Each has `leastRows`, but for a remainder. */
export function splitsOf(groups: readonly Group[], leastRows = 1, tuning = DEFAULT_TUNING): Split[] {
  const total = groups.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= tuning.largeFileBytes) return [];
  const size = Math.min(tuning.mostSplitBytes, Math.max(tuning.leastSplitBytes, total / PARTS));
  const parts: { span: [number, number]; bytes: number; isOpen: boolean }[] = [];
  let first = 0;
  for (const { rows, bytes, isCuttable } of groups.filter((group) => group.rows > 0)) {
    const last = parts.at(-1);
    const wanted =
      isCuttable && bytes > tuning.largeRowGroupBytes
        ? Math.ceil(bytes / Math.min(size, (tuning.largeRowGroupBytes * 2) / 3))
        : 1;
    const step = Math.max(leastRows, Math.ceil(rows / wanted));
    if (step >= rows && last?.isOpen && (last.bytes + bytes / 2 <= size || first - last.span[0] < leastRows)) {
      last.span[1] += rows;
      last.bytes += bytes;
    } else {
      for (let from = 0; from < rows; from += step) {
        const to = Math.min(rows, from + step);
        parts.push({
          span: [first + from, first + to],
          bytes: Math.ceil((bytes * (to - from)) / rows),
          isOpen: step >= rows,
        });
      }
    }
    first += rows;
  }
  return parts.length > 1 ? parts.map(({ span, bytes }) => ({ span, bytes })) : [];
}

/** Whether the stages from this one on, up to a step that makes new files, can take a file in parts. */
export function takesSplits({ stages, steps, traits, rejects, tuning }: Plan, first: number): boolean {
  const last = stages.findIndex(({ end }, at) => at >= first && rewritesFiles(end));
  const own = stages.slice(first, last < 0 ? undefined : last + 1);
  const end = own.at(-1)?.end;
  const next = end && "step" in end ? steps[end.step] : undefined;
  // Compression is measured on blocks of rows, which would end elsewhere.
  if (
    !tuning.fastPaths ||
    rejects ||
    (next?.kind === "resize" && "measure" in next.limit && next.limit.measure === "disk")
  )
    return false;
  return (
    (next?.kind === "resize" || needsScan(own.at(-1))) &&
    own.every((stage) => stage.steps.every((at) => !(traits[at]?.needsFile ?? traits[at]?.keys?.needsFile)))
  );
}

/** Neighbouring partitions of one file, with what goes with each. */
export function byFile<Item>(items: readonly Item[], partitionOf: (item: Item) => Partition): Item[][] {
  const files: Item[][] = [];
  for (const item of items) {
    const [file, { span, name }] = [files.at(-1), partitionOf(item)];
    const [first] = file ?? [];
    if (span && file && first !== undefined && partitionOf(first).name === name) file.push(item);
    else files.push([item]);
  }
  return files;
}
