// A fast path: row groups that lose no row are copied as they are, and only the computed columns are written.
import { unlinkSync } from "node:fs";
import { groupsWithin, splice } from "../../formats/parquet/index.js";
import type { Column, Span, WrittenFile } from "../../plan/partition.js";
import type { TaskContext } from "../context/task-context.js";
import { describeWritten, type Source } from "../source/source.js";
import { BATCH_ROWS, copyTo } from "../sql/parquet-sql.js";

export function hasTinyGroups({ plan }: TaskContext, { file }: Source): boolean {
  return file.rowGroups.length > 4 + file.rows / plan.tuning.tinyRowGroupRows;
}

export function maySplice({ parquet, plan }: TaskContext, columns: readonly Column[]): boolean {
  return (
    plan.tuning.fastPaths &&
    Object.values(parquet).every((setting) => setting === undefined) &&
    columns.some(({ stored }) => stored !== undefined)
  );
}

export function canSplice(context: TaskContext, columns: readonly Column[], source: Source): boolean {
  const isComputed = columns.some(({ stored }) => stored === undefined);
  return maySplice(context, columns) && source.file.rows > 0 && !(isComputed && hasTinyGroups(context, source));
}

/** The spans of the row groups that hold some of these rows. */
export function groupSpans({ file }: Source, span: Span): Span[] {
  const [{ rowGroups }, first] = groupsWithin(file, span);
  let end = first;
  return rowGroups.map(({ rows }) => [end, (end += rows)]);
}

/** Writes the whole row groups of a span. `computedIn` gives a query for the computed columns of some of its rows. */
export async function spliceSpan(
  context: TaskContext,
  source: Source,
  columns: readonly Column[],
  span: Span,
  computedIn: (span: Span) => string,
): Promise<WrittenFile> {
  const computed = columns.flatMap(({ stored }, at) => (stored === undefined ? at : []));
  context.emit({ fastPath: "copied_row_groups" });
  const added: string[] = [];
  for (const group of computed.length > 0 ? groupSpans(source, span) : []) {
    const part = context.newFile("added");
    await context.run(copyTo(part, computedIn(group), group[1] - group[0] + BATCH_ROWS));
    added.push(part);
  }
  const planned = columns.map(({ name, stored, origin }, at) =>
    stored === undefined
      ? { name, from: "added" as const, index: computed.indexOf(at), replaces: origin }
      : { name, from: "source" as const, index: stored },
  );
  const path = context.newFile("output");
  await splice(path, source, added, planned, { signal: context.signal, rows: span });
  for (const part of added) unlinkSync(part);
  return describeWritten(path);
}
