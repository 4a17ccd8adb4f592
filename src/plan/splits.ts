// A large file is cut into splits. Each goes through the stages as a partition, and they are concatenated when written.
import type { Partition, Span } from "./partition.js";
import { DEFAULT_TUNING } from "./tuning.js";

const SPLITS_PER_FILE = 16;

export interface Split {
  readonly span: Span;
  readonly bytes: number;
}

interface RowGroup {
  readonly rows: number;
  readonly bytes: number;
  readonly isCuttable: boolean;
}

/**
 * The splits of a file, or none if it stays whole. They depend on the file alone, and never on the workers. A split is
 * whole row groups, or lies within one. Each has `leastRows`, but for a remainder.
 */
export function splitsOf(groups: readonly RowGroup[], leastRows = 1, tuning = DEFAULT_TUNING): Split[] {
  const total = groups.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= tuning.largeFileBytes) return [];
  const size = Math.min(tuning.mostSplitBytes, Math.max(tuning.leastSplitBytes, total / SPLITS_PER_FILE));
  const cutSize = Math.min(size, (tuning.largeRowGroupBytes * 2) / 3);
  const splits: { span: [number, number]; bytes: number; isOpen: boolean }[] = [];
  let first = 0;
  for (const { rows, bytes, isCuttable } of groups.filter((group) => group.rows > 0)) {
    const last = splits.at(-1);
    const cuts = isCuttable && bytes > tuning.largeRowGroupBytes ? Math.ceil(bytes / cutSize) : 1;
    const step = Math.max(leastRows, Math.ceil(rows / cuts));
    const isWhole = step >= rows;
    if (isWhole && last?.isOpen && (last.bytes + bytes / 2 <= size || first - last.span[0] < leastRows)) {
      last.span[1] += rows;
      last.bytes += bytes;
    } else {
      for (let from = 0; from < rows; from += step) {
        const to = Math.min(rows, from + step);
        splits.push({
          span: [first + from, first + to],
          bytes: Math.ceil((bytes * (to - from)) / rows),
          isOpen: isWhole,
        });
      }
    }
    first += rows;
  }
  return splits.length > 1 ? splits.map(({ span, bytes }) => ({ span, bytes })) : [];
}

/** Cuts a list into groups of neighbours. `continues` says whether an item belongs to the group before it. */
export function neighbours<Item>(
  items: readonly Item[],
  continues: (item: Item, last: Item, size: number) => boolean,
): Item[][] {
  const groups: Item[][] = [];
  for (const item of items) {
    const group = groups.at(-1);
    if (group && continues(item, group.at(-1) as Item, group.length)) group.push(item);
    else groups.push([item]);
  }
  return groups;
}

/** Groups items that stand for partitions, so that the splits of each file are together. */
export function byFile<Item>(items: readonly Item[], partitionOf: (item: Item) => Partition): Item[][] {
  return neighbours(
    items,
    (item, last) => partitionOf(item).span !== undefined && partitionOf(item).name === partitionOf(last).name,
  );
}
