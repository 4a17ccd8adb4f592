// A fast path: a piece that is made of a few large slices is written slice by slice, with no table between.
import { unlinkSync } from "node:fs";
import type { RowRange, WrittenFile } from "../../plan/partition.js";
import type { TaskContext } from "../context/task-context.js";
import { openRelation, overlayOf, withProgress } from "../source/open-relation.js";
import { needOf, withSource } from "../source/source.js";
import { rewrite } from "../write/encode.js";
import { joinFiles } from "../write/join-runs.js";

/** Each slice ends a row group. */
const MOST_SLICES = 8;

/** Where a slice lies in the scanned file, which still holds the rows that earlier steps removed. */
export async function rangeOf(
  context: TaskContext,
  { partition, from, rows }: RowRange,
): Promise<[number, number] | undefined> {
  const { changes } = partition;
  if (rows === partition.rows) return undefined;
  const first = partition.span?.[0] ?? 0;
  if (changes?.overlay === undefined) return [first + from, first + from + rows];
  const [ends] = await context.database.rows<{ first: number; last: number }>(
    `SELECT min(n) AS first, max(n) AS last FROM (SELECT n FROM ${overlayOf(changes)} LIMIT ${rows} OFFSET ${from})`,
  );
  return [ends?.first ?? 0, (ends?.last ?? -1) + 1];
}

/** Each piece's own slices, if that is the faster way: a file that several pieces share is decoded by each. */
export function directPieces(
  context: TaskContext,
  slices: readonly RowRange[],
  pieces: readonly number[],
): RowRange[][] | undefined {
  if (
    !context.plan.tuning.fastPaths ||
    context.parquet.rowGroupSize ||
    pieces.length > slices.length ||
    slices.some(({ partition }) => partition.source.size <= context.plan.tuning.smallFileBytes)
  )
    return undefined;
  let end = 0;
  const firsts = slices.map(({ rows }) => (end += rows) - rows);
  end = 0;
  const own = pieces.map((rows) => {
    const [from, to] = [end, (end += rows)];
    return slices.flatMap((slice, at) => {
      const first = firsts[at] ?? 0;
      const [start, stop] = [Math.max(from, first), Math.min(to, first + slice.rows)];
      return start < stop ? { ...slice, from: slice.from + start - first, rows: stop - start } : [];
    });
  });
  return own.every((piece) => piece.length <= MOST_SLICES) ? own : undefined;
}

/** Not one query with UNION ALL, whose branches DuckDB may run in any order. */
export async function writeDirectly(context: TaskContext, slices: readonly RowRange[]): Promise<WrittenFile> {
  context.emit({ fastPath: "direct_resize" });
  const files: WrittenFile[] = [];
  for (const slice of slices) {
    const file = await withSource(context, slice.partition.source, needOf(slice.partition), async (source) => {
      const relation = await openRelation(context, slice.partition, source, {
        range: await rangeOf(context, slice),
        carry: true,
      });
      return rewrite(context, withProgress(context, relation), source, slice.rows);
    });
    if (file.rows !== slice.rows) throw new Error(`${slice.rows} rows were expected and ${file.rows} came.`);
    files.push(file);
  }
  const joined = await joinFiles(context, files);
  for (const file of files) if (file !== joined) unlinkSync(file.location);
  return joined;
}
