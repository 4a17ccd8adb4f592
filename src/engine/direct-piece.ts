// A fast path: a piece that is made of a few large slices is written slice by slice, with no table between.
import { unlinkSync } from "node:fs";
import type { Slice, WrittenFile } from "../plan/partition.js";
import { joinFiles } from "./join-runs.js";
import { openRelation, overlayOf, withProgress } from "./open-relation.js";
import { needOf, withSource } from "./source.js";
import type { Workbench } from "./workbench.js";
import { rewrite } from "./write.js";

/** Each slice ends a row group. */
const MOST_SLICES = 8;

/** Where a slice lies in the scanned file, which still holds the rows that earlier steps removed. */
export async function rangeOf(
  bench: Workbench,
  { partition, from, rows }: Slice,
): Promise<[number, number] | undefined> {
  const { changes } = partition;
  if (rows === partition.rows) return undefined;
  const first = partition.span?.[0] ?? 0;
  if (changes?.overlay === undefined) return [first + from, first + from + rows];
  const [ends] = await bench.database.rows<{ first: number; last: number }>(
    `SELECT min(n) AS first, max(n) AS last FROM (SELECT n FROM ${overlayOf(changes)} LIMIT ${rows} OFFSET ${from})`,
  );
  return [ends?.first ?? 0, (ends?.last ?? -1) + 1];
}

/** Each piece's own slices, if that is the faster way: a file that several pieces share is decoded by each. */
export function directPieces(
  bench: Workbench,
  slices: readonly Slice[],
  pieces: readonly number[],
): Slice[][] | undefined {
  if (
    !bench.plan.tuning.fastPaths ||
    bench.parquet.rowGroupSize ||
    pieces.length > slices.length ||
    slices.some(({ partition }) => partition.source.size <= bench.plan.tuning.smallFileBytes)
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
export async function writeDirectly(bench: Workbench, slices: readonly Slice[]): Promise<WrittenFile> {
  bench.emit({ fastPath: "direct_resize" });
  const files: WrittenFile[] = [];
  for (const slice of slices) {
    const file = await withSource(bench, slice.partition.source, needOf(slice.partition), async (source) => {
      const relation = await openRelation(bench, slice.partition, source, {
        range: await rangeOf(bench, slice),
        carry: true,
      });
      return rewrite(bench, withProgress(bench, relation), source, slice.rows);
    });
    if (file.rows !== slice.rows) throw new Error(`${slice.rows} rows were expected and ${file.rows} came.`);
    files.push(file);
  }
  const joined = await joinFiles(bench, files);
  for (const file of files) if (file !== joined) unlinkSync(file.location);
  return joined;
}
