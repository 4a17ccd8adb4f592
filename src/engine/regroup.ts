import { rm } from "node:fs/promises";
import { readLocalParquet } from "../formats/parquet/index.js";
import { batchesOfSlices, bytesOf } from "../plan/pieces.js";
import type { Partition, Slice, WrittenFile } from "../plan/partition.js";
import type { Failure, Task, TaskResult } from "../plan/task.js";
import { directPieces, rangeOf, writeDirectly } from "./direct-piece.js";
import { joinFiles } from "./join-runs.js";
import { openRelation, overlayOf, withProgress } from "./open-relation.js";
import { lineageOf, provenance, provenanceOf, writeLineage } from "./provenance.js";
import type { LiveColumn, Relation } from "./relation.js";
import { checkMembers, neighbours, openTogether } from "./small-group.js";
import { needOf, withSource } from "./source.js";
import { failureOf } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";
import { asOriginal, copyTable, finishFile, type Original, outputList, rowGroupRows } from "./write.js";

/** What gives a slice's rows their exact types, and their file metadata. */
interface Typing {
  readonly original: () => Promise<Original>;
  readonly columns: readonly LiveColumn[];
}

/** Appends so many rows to the table, which the first ones create; or none. */
async function append(bench: Workbench, table: string, opened: Relation, rows: number): Promise<void> {
  const list = (await outputList(bench, opened)).join(", ");
  await bench.run(`CREATE TEMP TABLE IF NOT EXISTS ${table} AS SELECT ${list} FROM (${opened.sql(false)}) LIMIT 0`);
  const relation = withProgress(bench, opened);
  const came = await bench.runMetered((sorted) => `INSERT INTO ${table} SELECT ${list} FROM (${relation.sql(sorted)})`);
  if (came !== rows) throw new Error(`${rows} rows were expected and ${came} came. The file may be damaged.`);
}

function stageSlice(bench: Workbench, table: string, slice: Slice): Promise<Typing> {
  return withSource(bench, slice.partition.source, needOf(slice.partition), async (source) => {
    const relation = await openRelation(bench, slice.partition, source, {
      range: await rangeOf(bench, slice),
      carry: true,
    });
    await append(bench, table, relation, slice.rows);
    const original = await asOriginal(source);
    return { original: () => Promise.resolve(original), columns: relation.columns };
  });
}

async function stageTogether(
  bench: Workbench,
  table: string,
  partitions: readonly Partition[],
): Promise<Typing[] | undefined> {
  const group = await openTogether(bench, partitions, { files: [], names: [] }, true);
  if (!group) return undefined;
  await append(
    bench,
    table,
    group.relation,
    partitions.reduce((sum, { rows }) => sum + rows, 0),
  );
  await checkMembers(bench, group.members);
  return group.members.map(({ location }) => ({
    original: async () => ({ file: await readLocalParquet(location) }),
    columns: group.relation.columns,
  }));
}

/** With `isFast`, small files share a query; but then a failure cannot be laid at one file's door. */
async function stageAll(
  bench: Workbench,
  table: string,
  slices: readonly Slice[],
  isFast: boolean,
): Promise<Typing[] | (Failure & { index: number })> {
  const isWhole = ({ partition, rows }: Slice): boolean => isFast && rows === partition.rows;
  const typings: Typing[] = [];
  for (const group of neighbours(
    bench,
    slices,
    ({ partition }) => partition,
    (a, b) => isWhole(a) && isWhole(b),
  )) {
    const together =
      group.length > 1
        ? await stageTogether(
            bench,
            table,
            group.map(({ partition }) => partition),
          )
        : undefined;
    typings.push(...(together ?? []));
    for (const slice of together ? [] : group) {
      try {
        typings.push(await stageSlice(bench, table, slice));
      } catch (error) {
        return { index: slice.partition.index, failure: failureOf(error) };
      }
    }
  }
  return typings;
}

/** A table with the provenance of the slices' rows, in order. */
async function traceSlices(bench: Workbench, slices: readonly Slice[]): Promise<string> {
  const table = bench.newTable();
  await bench.run(`CREATE TEMP TABLE ${table} AS SELECT ${provenance("NULL", "NULL")} AS provenance LIMIT 0`);
  for (const { partition, from, rows } of slices) {
    const numbers = partition.changes?.overlay
      ? `(SELECT n FROM ${overlayOf(partition.changes)} LIMIT ${rows} OFFSET ${from})`
      : `range(${from}, ${from + rows})`;
    const each = provenanceOf(partition.name, lineageOf(partition), "n");
    await bench.run(`INSERT INTO ${table} SELECT ${each} FROM ${numbers} t(n) ORDER BY n`);
  }
  return table;
}

/** Writes neighbouring pieces. Their rows pass through a table, which costs little and reads each input once. */
async function writeTogether(
  bench: Workbench,
  { slices, pieces, traces }: Task<"regroup">,
): Promise<TaskResult<"regroup">> {
  const table = bench.newTable();
  const typings = await stageAll(bench, table, slices, true).catch(async (error: unknown) => {
    if (!bench.plan.tuning.fallbacks) throw error;
    bench.tally.clear();
    await bench.run(`DROP TABLE IF EXISTS ${table}`);
    return stageAll(bench, table, slices, false);
  });
  if (!Array.isArray(typings)) return typings;

  let total = 0;
  const ends = slices.map(({ rows }) => (total += rows));
  const groupRows = rowGroupRows(
    { rows: total, bytes: slices.reduce((sum, slice) => sum + bytesOf(slice), 0) },
    bench.parquet,
  );
  const written: WrittenFile[] = [];
  const origins = traces ? await traceSlices(bench, slices) : undefined;
  let from = 0;
  for (const rows of pieces) {
    const path = bench.newFile("output");
    const within = `WHERE rowid >= ${from} AND rowid < ${from + rows}`;
    await copyTable(bench, path, { table, from, rows }, groupRows);
    // A piece has the file metadata of the input that its first row came from.
    const first = typings[ends.findIndex((end) => end > from)];
    const file = first && (await finishFile(bench, path, await first.original(), first.columns));
    if (file?.rows !== rows) throw new Error(`A piece should have ${rows} rows and has ${file?.rows ?? 0}.`);
    const places = `SELECT rowid - ${from} AS place, provenance FROM ${origins ?? ""} ${within}`;
    written.push(origins ? { ...file, lineage: await writeLineage(bench, places) } : file);
    from += rows;
  }
  return { written };
}

export async function writePieces(bench: Workbench, task: Task<"regroup">): Promise<TaskResult<"regroup">> {
  const direct = task.traces ? undefined : directPieces(bench, task.slices, task.pieces);
  try {
    const written: WrittenFile[] = [];
    for (const slices of direct ?? []) written.push(await writeDirectly(bench, slices));
    if (direct) return { written };
  } catch (error) {
    if (!bench.plan.tuning.fallbacks) throw error;
    // The plain way finds the input at fault.
    bench.signal.throwIfAborted();
    bench.tally.clear();
  }
  const isBatched = task.pieces.length === 1 && !task.traces && !bench.parquet.rowGroupSize;
  const batches = isBatched ? batchesOfSlices(task.slices, bench.plan.tuning.resizeTableBytes) : [];
  if (batches.length < 2) return writeTogether(bench, task);
  const files: WrittenFile[] = [];
  for (const slices of batches) {
    const result = await writeTogether(bench, {
      ...task,
      slices,
      pieces: [slices.reduce((sum, { rows }) => sum + rows, 0)],
    });
    if ("failure" in result) return result;
    files.push(...result.written);
    await bench.dropTables();
  }
  const written = [await joinFiles(bench, files)];
  for (const { location } of files) await rm(location);
  return { written };
}
