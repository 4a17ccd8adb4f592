// Writes each file of a group of small ones, from one table.
import type { Span, WrittenFile } from "../../plan/partition.js";
import type { TaskContext } from "../context/task-context.js";
import type { Member } from "../source/small-group.js";
import { summaryOf, withSource, type Source } from "../source/source.js";
import { rowGroupRows } from "../sql/parquet-sql.js";
import { placeholders, ROW, type Relation } from "../sql/relation.js";
import { copyTable, finishFile, outputList } from "./encode.js";
import { canSplice, spliceSpan } from "./splice.js";

interface Losses {
  /** No member is expected to lose a row. The table then holds only what the steps compute. */
  readonly isIntact: boolean;
  /** A member's rows, once the relation has run. */
  readonly kept: (place: number) => number;
}

/** A file that loses no row is spliced. Gives nothing if the members need a scan each after all. */
export async function writeEach(
  context: TaskContext,
  members: readonly Member[],
  relation: Relation,
  { isIntact, kept }: Losses,
): Promise<WrittenFile[] | undefined> {
  const { columns } = relation;
  const isComputed = (_: string, at: number): boolean => columns[at]?.stored === undefined;
  const [table, all] = [context.newTable(), await outputList(context, relation)];
  const list = [...(isIntact ? all.filter(isComputed) : all), ROW].join(", ");
  await context.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS SELECT ${list} FROM (${relation.sql(sorted)})`);
  if (isIntact && members.some(({ partition }, place) => kept(place) < partition.rows)) return undefined;
  const names = placeholders(all.length);

  const write = async (source: Source, from: number, rows: number): Promise<WrittenFile | undefined> => {
    const computedIn = (span: Span): string =>
      `SELECT ${names.filter(isComputed).join(", ")} FROM ${table} WHERE rowid >= ${from + span[0]} AND rowid < ${from + span[1]}`;
    // Some of its row groups may be whole, and those are to be copied.
    if (rows < source.file.rows && source.file.rowGroups.length > 1 && canSplice(context, columns, source))
      return undefined;
    if (isIntact || (rows === source.file.rows && canSplice(context, columns, source)))
      return spliceSpan(context, source, columns, [0, rows], computedIn);
    const path = context.newFile("output");
    await copyTable(
      context,
      path,
      { table, list: names.join(", "), from, rows },
      rowGroupRows(summaryOf(source.file), context.parquet),
    );
    return finishFile(context, path, source, columns);
  };
  const written: WrittenFile[] = [];
  let from = 0;
  for (const [place, { partition }] of members.entries()) {
    const file = await withSource(context, partition.source, "all", (source) => write(source, from, kept(place)));
    if (!file) return undefined;
    written.push(file);
    from += kept(place);
  }
  return written;
}
