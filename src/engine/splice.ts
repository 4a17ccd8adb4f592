// A fast path: row groups that lose no row are copied as they are, and only the computed columns are written.
import { unlinkSync } from "node:fs";
import { groupsWithin, splice } from "../formats/parquet/index.js";
import type { Column, Span, WrittenFile } from "../plan/partition.js";
import { describeWritten, type Source } from "./source.js";
import type { Workbench } from "./workbench.js";
import { BATCH_ROWS, copyTo } from "./write.js";

export function hasTinyGroups({ plan }: Workbench, { file }: Source): boolean {
  return file.rowGroups.length > 4 + file.rows / plan.tuning.tinyRowGroupRows;
}

export function maySplice({ parquet, plan }: Workbench, columns: readonly Column[]): boolean {
  return (
    plan.tuning.fastPaths &&
    Object.values(parquet).every((setting) => setting === undefined) &&
    columns.some(({ stored }) => stored !== undefined)
  );
}

export function canSplice(bench: Workbench, columns: readonly Column[], source: Source): boolean {
  const isComputed = columns.some(({ stored }) => stored === undefined);
  return maySplice(bench, columns) && source.file.rows > 0 && !(isComputed && hasTinyGroups(bench, source));
}

/** The spans of the row groups that hold some of these rows. */
export function groupSpans({ file }: Source, span: Span): Span[] {
  const [{ rowGroups }, first] = groupsWithin(file, span);
  let end = first;
  return rowGroups.map(({ rows }) => [end, (end += rows)]);
}

/** Writes the whole row groups of a span. `computedIn` gives a query for the computed columns of some of its rows. */
export async function spliceSpan(
  bench: Workbench,
  source: Source,
  columns: readonly Column[],
  span: Span,
  computedIn: (span: Span) => string,
): Promise<WrittenFile> {
  const computed = columns.flatMap(({ stored }, at) => (stored === undefined ? at : []));
  bench.emit({ fastPath: "copied_row_groups" });
  const added: string[] = [];
  for (const group of computed.length > 0 ? groupSpans(source, span) : []) {
    const part = bench.newFile("added");
    await bench.run(copyTo(part, computedIn(group), group[1] - group[0] + BATCH_ROWS));
    added.push(part);
  }
  const planned = columns.map(({ name, stored, origin }, at) =>
    stored === undefined
      ? { name, from: "added" as const, index: computed.indexOf(at), replaces: origin }
      : { name, from: "source" as const, index: stored },
  );
  const path = bench.newFile("output");
  await splice(path, source, added, planned, { signal: bench.signal, rows: span });
  for (const part of added) unlinkSync(part);
  return describeWritten(path);
}
