// Writes each file of a group of small ones, from one table.
import type { Span, WrittenFile } from "../plan/partition.js";
import { placeholders, ROW, type Relation } from "./relation.js";
import type { Member } from "./small-group.js";
import { summaryOf, withSource, type Source } from "./source.js";
import { canSplice, spliceSpan } from "./splice.js";
import type { Workbench } from "./workbench.js";
import { copyTable, finishFile, outputList, rowGroupRows } from "./write.js";

interface Losses {
  /** No member can lose a row, or has. The table then holds only what the steps compute. */
  readonly isIntact: boolean;
  /** A member's rows, once the relation has run. */
  readonly kept: (place: number) => number;
}

/** A file that loses no row is spliced. */
export async function writeEach(
  bench: Workbench,
  members: readonly Member[],
  relation: Relation,
  { isIntact, kept }: Losses,
): Promise<WrittenFile[]> {
  const { columns } = relation;
  const isComputed = (_: string, at: number): boolean => columns[at]?.stored === undefined;
  const [table, all] = [bench.newTable(), await outputList(bench, relation)];
  const list = [...(isIntact ? all.filter(isComputed) : all), ROW].join(", ");
  await bench.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS SELECT ${list} FROM (${relation.sql(sorted)})`);
  const names = placeholders(all.length);

  const write = async (source: Source, from: number, rows: number): Promise<WrittenFile> => {
    const computedIn = (span: Span): string =>
      `SELECT ${names.filter(isComputed).join(", ")} FROM ${table} WHERE rowid >= ${from + span[0]} AND rowid < ${from + span[1]}`;
    if (!isIntact && rows < source.file.rows && source.file.rowGroups.length > 1 && canSplice(bench, columns, source))
      throw new Error("Some of its row groups may be copied, which takes a scan of its own.");
    if (isIntact || (rows === source.file.rows && canSplice(bench, columns, source)))
      return spliceSpan(bench, source, columns, [0, rows], computedIn);
    const path = bench.newFile("output");
    await copyTable(
      bench,
      path,
      { table, list: names.join(", "), from, rows },
      rowGroupRows(summaryOf(source.file), bench.parquet),
    );
    return finishFile(bench, path, source, columns);
  };
  const written: WrittenFile[] = [];
  let from = 0;
  for (const [place, { partition }] of members.entries()) {
    written.push(await withSource(bench, partition.source, "all", (source) => write(source, from, kept(place))));
    from += kept(place);
  }
  return written;
}
