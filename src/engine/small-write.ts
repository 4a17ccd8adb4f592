// Writes each file of a group of small ones, from one table.
import type { Span, WrittenFile } from "../plan/partition.js";
import { placeholders, ROW, type Relation } from "./relation.js";
import type { Member } from "./small-group.js";
import { summaryOf, withSource, type Source } from "./source.js";
import { canSplice, spliceSpan } from "./splice.js";
import type { Workbench } from "./workbench.js";
import { copyTable, finishFile, outputList, rowGroupRows } from "./write.js";

interface Losses {
  /** No member is expected to lose a row. The table then holds only what the steps compute. */
  readonly isIntact: boolean;
  /** A member's rows, once the relation has run. */
  readonly kept: (place: number) => number;
}

/** A file that loses no row is spliced. Gives nothing if the members need a scan each after all. */
export async function writeEach(
  bench: Workbench,
  members: readonly Member[],
  relation: Relation,
  { isIntact, kept }: Losses,
): Promise<WrittenFile[] | undefined> {
  const { columns } = relation;
  const isComputed = (_: string, at: number): boolean => columns[at]?.stored === undefined;
  const [table, all] = [bench.newTable(), await outputList(bench, relation)];
  const list = [...(isIntact ? all.filter(isComputed) : all), ROW].join(", ");
  await bench.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS SELECT ${list} FROM (${relation.sql(sorted)})`);
  if (isIntact && members.some(({ partition }, place) => kept(place) < partition.rows)) return undefined;
  const names = placeholders(all.length);

  const write = async (source: Source, from: number, rows: number): Promise<WrittenFile | undefined> => {
    const computedIn = (span: Span): string =>
      `SELECT ${names.filter(isComputed).join(", ")} FROM ${table} WHERE rowid >= ${from + span[0]} AND rowid < ${from + span[1]}`;
    // Some of its row groups may be whole, and those are to be copied.
    if (rows < source.file.rows && source.file.rowGroups.length > 1 && canSplice(bench, columns, source))
      return undefined;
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
    const file = await withSource(bench, partition.source, "all", (source) => write(source, from, kept(place)));
    if (!file) return undefined;
    written.push(file);
    from += kept(place);
  }
  return written;
}
