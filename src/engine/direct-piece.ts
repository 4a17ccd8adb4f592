// A fast path: a piece that is made of a few large slices goes straight from their scans to its file, with no table between.
import { bytesOf } from "../plan/pieces.js";
import type { Slice, WrittenFile } from "../plan/task.js";
import { isLocal } from "../storage/stores.js";
import { isSmall } from "./copies.js";
import { openRelation, overlayOf, withProgress } from "./open-relation.js";
import type { Relation } from "./relation.js";
import { needOf, withSource, type Source } from "./source.js";
import type { Workbench } from "./workbench.js";
import { BATCH_ROWS, copyTo, finishFile, outputList, rowGroupRows } from "./write.js";

const MOST_SLICES = 16;

interface Opened {
  readonly source: Source;
  readonly relation: Relation;
  readonly list: string;
}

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

function groupRowsOf(bench: Workbench, slices: readonly Slice[]): number {
  const total = (of: (slice: Slice) => number): number => slices.reduce((sum, slice) => sum + of(slice), 0);
  return rowGroupRows({ rows: total(({ rows }) => rows), bytes: total(bytesOf) }, bench.parquet);
}

/** Each piece's own slices, if that is the faster way: a file that several pieces share is decoded by each. */
export function directPieces(
  bench: Workbench,
  slices: readonly Slice[],
  pieces: readonly number[],
): Slice[][] | undefined {
  if (
    pieces.length > slices.length ||
    slices.some(({ partition: { source } }) => isSmall(source) || !isLocal(source.location))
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
  return own.every((piece) => piece.length <= MOST_SLICES && groupRowsOf(bench, piece) >= BATCH_ROWS) ? own : undefined;
}

/** What it throws names no one input. */
export function writeDirectly(
  bench: Workbench,
  slices: readonly Slice[],
  opened: readonly Opened[] = [],
): Promise<WrittenFile> {
  const slice = slices[opened.length];
  if (!slice) return copyAll(bench, slices, opened);
  return withSource(bench, slice.partition.source, needOf(slice.partition), async (source) => {
    const relation = await openRelation(bench, slice.partition, source, {
      range: await rangeOf(bench, slice),
      carry: true,
    });
    const list = (await outputList(bench, relation)).join(", ");
    return writeDirectly(bench, slices, [...opened, { source, relation, list }]);
  });
}

async function copyAll(bench: Workbench, slices: readonly Slice[], opened: readonly Opened[]): Promise<WrittenFile> {
  const [path, [first]] = [bench.newFile("output"), opened];
  const metered = opened.map(({ relation, list }) => ({ list, sql: withProgress(bench, relation).sql }));
  await bench.runMetered((sorted) => {
    const query = metered.map(({ list, sql }) => `SELECT ${list} FROM (${sql(sorted)})`).join(" UNION ALL ");
    return copyTo(path, query, groupRowsOf(bench, slices), bench.parquet);
  });
  const file = first && (await finishFile(bench, path, first.source.file, first.relation.columns));
  const rows = slices.reduce((sum, slice) => sum + slice.rows, 0);
  if (file?.rows !== rows) throw new Error(`A piece should have ${rows} rows and has ${file?.rows ?? 0}.`);
  return file;
}
