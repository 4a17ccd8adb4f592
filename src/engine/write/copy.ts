// Row groups that lose no row are copied as they are, compressed, and only the computed columns are encoded.
import { groupsWithin, splice, type SplicedColumn } from "../../formats/parquet/index.js";
import { rowsIn, type Column, type Span, type WrittenFile } from "../../plan/partition.js";
import { checkRows } from "../../plan/statistics.js";
import type { TaskContext } from "../context/task-context.js";
import { describeWritten, type Source } from "../source/source.js";
import { BATCH_ROWS, copyTo } from "../sql/parquet-sql.js";

export interface CopiedRows {
  readonly source: Source;
  /** Whole row groups. */
  readonly span: Span;
  readonly columns: readonly Column[];
  /** Gives a query for the computed columns of some of the rows. */
  readonly computedIn: (span: Span) => string;
}

/** The spans of the row groups that hold some of these rows. */
export function rowGroupSpans({ file }: Source, span: Span): Span[] {
  const [{ rowGroups }, first] = groupsWithin(file, span);
  let end = first;
  return rowGroups.map(({ rows }) => [end, (end += rows)]);
}

export async function copyRowGroups(
  context: TaskContext,
  { source, span, columns, computedIn }: CopiedRows,
): Promise<WrittenFile> {
  const computed = columns.filter(({ stored }) => stored === undefined);
  const groups = rowGroupSpans(source, span);
  const added: string[] = [];
  for (const group of computed.length > 0 ? groups : []) {
    const path = context.newFile("added");
    checkRows(
      "in the columns added to a row group",
      rowsIn(group),
      await context.run(copyTo(path, computedIn(group), rowsIn(group) + BATCH_ROWS)),
    );
    added.push(path);
  }
  const planned = columns.map((column): SplicedColumn => {
    const { name, stored, origin } = column;
    return stored === undefined
      ? { name, from: "added", index: computed.indexOf(column), replaces: origin }
      : { name, from: "source", index: stored };
  });
  const path = context.newFile("output");
  await splice(path, source, added, planned, { signal: context.signal, rows: span });
  context.countFastPath("copied_row_groups", groups.length);
  return describeWritten(path);
}
