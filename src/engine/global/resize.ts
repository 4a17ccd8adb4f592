import { rm } from "node:fs/promises";
import { readLocalParquet } from "../../formats/parquet/index.js";
import type { Partition, RowRange, WrittenFile } from "../../plan/partition.js";
import { batchesOfRanges, bytesOf } from "../../plan/resize.js";
import type { Failure, Task, TaskResult } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { openRelation, overlayOf, withProgress } from "../source/open-relation.js";
import { checkMembers, neighbours, openTogether } from "../source/small-group.js";
import { needOf, withSource } from "../source/source.js";
import { rowGroupRows } from "../sql/parquet-sql.js";
import { provenanceOf, provenanceSql, provenanceStruct } from "../sql/provenance.js";
import type { LiveColumn, Relation } from "../sql/relation.js";
import { failureOf } from "../sql/sql-errors.js";
import { asOriginal, copyTable, finishFile, outputList, writeProvenance, type Original } from "../write/encode.js";
import { joinFiles } from "../write/join-runs.js";
import { directPieces, rangeOf, writeDirectly } from "./direct-piece.js";

/** What gives a slice's rows their exact types, and their file metadata. */
interface Typing {
  readonly original: () => Promise<Original>;
  readonly columns: readonly LiveColumn[];
}

/** Appends so many rows to the table, which the first ones create; or none. */
async function append(context: TaskContext, table: string, opened: Relation, rows: number): Promise<void> {
  const list = (await outputList(context, opened)).join(", ");
  await context.run(`CREATE TEMP TABLE IF NOT EXISTS ${table} AS SELECT ${list} FROM (${opened.sql(false)}) LIMIT 0`);
  const relation = withProgress(context, opened);
  const came = await context.runMetered(
    (sorted) => `INSERT INTO ${table} SELECT ${list} FROM (${relation.sql(sorted)})`,
  );
  if (came !== rows) throw new Error(`${rows} rows were expected and ${came} came. The file may be damaged.`);
}

function stageSlice(context: TaskContext, table: string, slice: RowRange): Promise<Typing> {
  return withSource(context, slice.partition.source, needOf(slice.partition), async (source) => {
    const relation = await openRelation(context, slice.partition, source, {
      range: await rangeOf(context, slice),
      carry: true,
    });
    await append(context, table, relation, slice.rows);
    const original = await asOriginal(source);
    return { original: () => Promise.resolve(original), columns: relation.columns };
  });
}

async function stageTogether(
  context: TaskContext,
  table: string,
  partitions: readonly Partition[],
): Promise<Typing[] | undefined> {
  const group = await openTogether(context, partitions, { files: [], names: [] }, true);
  if (!group) return undefined;
  await append(
    context,
    table,
    group.relation,
    partitions.reduce((sum, { rows }) => sum + rows, 0),
  );
  await checkMembers(context, group.members);
  return group.members.map(({ location }) => ({
    original: async () => ({ file: await readLocalParquet(location) }),
    columns: group.relation.columns,
  }));
}

/** With `isFast`, small files share a query; but then a failure cannot be laid at one file's door. */
async function stageAll(
  context: TaskContext,
  table: string,
  slices: readonly RowRange[],
  isFast: boolean,
): Promise<Typing[] | (Failure & { index: number })> {
  const isWhole = ({ partition, rows }: RowRange): boolean => isFast && rows === partition.rows;
  const typings: Typing[] = [];
  for (const group of neighbours(
    context,
    slices,
    ({ partition }) => partition,
    (a, b) => isWhole(a) && isWhole(b),
  )) {
    const together =
      group.length > 1
        ? await stageTogether(
            context,
            table,
            group.map(({ partition }) => partition),
          )
        : undefined;
    typings.push(...(together ?? []));
    for (const slice of together ? [] : group) {
      try {
        typings.push(await stageSlice(context, table, slice));
      } catch (error) {
        return { index: slice.partition.index, failure: failureOf(error) };
      }
    }
  }
  return typings;
}

/** A table with the provenance of the slices' rows, in order. */
async function traceSlices(context: TaskContext, slices: readonly RowRange[]): Promise<string> {
  const table = context.newTable();
  await context.run(`CREATE TEMP TABLE ${table} AS SELECT ${provenanceStruct("NULL", "NULL")} AS provenance LIMIT 0`);
  for (const { partition, from, rows } of slices) {
    const numbers = partition.changes?.overlay
      ? `(SELECT n FROM ${overlayOf(partition.changes)} LIMIT ${rows} OFFSET ${from})`
      : `range(${from}, ${from + rows})`;
    const each = provenanceSql(partition.name, provenanceOf(partition), "n");
    await context.run(`INSERT INTO ${table} SELECT ${each} FROM ${numbers} t(n) ORDER BY n`);
  }
  return table;
}

/** Writes neighbouring pieces. Their rows pass through a table, which costs little and reads each input once. */
async function writeTogether(
  context: TaskContext,
  { slices, pieces, traces }: Task<"resize">,
): Promise<TaskResult<"resize">> {
  const table = context.newTable();
  const typings = await stageAll(context, table, slices, true).catch(async (error: unknown) => {
    if (!context.plan.tuning.fallbacks) throw error;
    context.meters.clear();
    await context.run(`DROP TABLE IF EXISTS ${table}`);
    return stageAll(context, table, slices, false);
  });
  if (!Array.isArray(typings)) return typings;

  let total = 0;
  const ends = slices.map(({ rows }) => (total += rows));
  const groupRows = rowGroupRows(
    { rows: total, bytes: slices.reduce((sum, slice) => sum + bytesOf(slice), 0) },
    context.parquet,
  );
  const written: WrittenFile[] = [];
  const origins = traces ? await traceSlices(context, slices) : undefined;
  let from = 0;
  for (const rows of pieces) {
    const path = context.newFile("output");
    const within = `WHERE rowid >= ${from} AND rowid < ${from + rows}`;
    await copyTable(context, path, { table, from, rows }, groupRows);
    // A piece has the file metadata of the input that its first row came from.
    const first = typings[ends.findIndex((end) => end > from)];
    const file = first && (await finishFile(context, path, await first.original(), first.columns));
    if (file?.rows !== rows) throw new Error(`A piece should have ${rows} rows and has ${file?.rows ?? 0}.`);
    const places = `SELECT rowid - ${from} AS place, provenance FROM ${origins ?? ""} ${within}`;
    written.push(origins ? { ...file, provenance: await writeProvenance(context, places) } : file);
    from += rows;
  }
  return { written };
}

export async function writePieces(context: TaskContext, task: Task<"resize">): Promise<TaskResult<"resize">> {
  const direct = task.traces ? undefined : directPieces(context, task.slices, task.pieces);
  try {
    const written: WrittenFile[] = [];
    for (const slices of direct ?? []) written.push(await writeDirectly(context, slices));
    if (direct) return { written };
  } catch (error) {
    if (!context.plan.tuning.fallbacks) throw error;
    // The plain way finds the input at fault.
    context.signal.throwIfAborted();
    context.meters.clear();
  }
  const isBatched = task.pieces.length === 1 && !task.traces && !context.parquet.rowGroupSize;
  const batches = isBatched ? batchesOfRanges(task.slices, context.plan.tuning.resizeTableBytes) : [];
  if (batches.length < 2) return writeTogether(context, task);
  const files: WrittenFile[] = [];
  for (const slices of batches) {
    const result = await writeTogether(context, {
      ...task,
      slices,
      pieces: [slices.reduce((sum, { rows }) => sum + rows, 0)],
    });
    if ("failure" in result) return result;
    files.push(...result.written);
    await context.dropTables();
  }
  const written = [await joinFiles(context, files)];
  for (const { location } of files) await rm(location);
  return { written };
}
