// Writes some neighbouring outputs of resize.
import { defined } from "../../errors.js";
import { describeFiles, describeResize } from "../../plan/describe.js";
import {
  provenanceOf,
  spanOf,
  totalRows,
  type Column,
  type Partition,
  type Provenance,
  type RowRange,
  type Span,
  type WrittenFile,
} from "../../plan/partition.js";
import { batchesOfRanges, bytesOf, mergeRanges, tracksProvenance } from "../../plan/resize.js";
import { checkRowsRead } from "../../plan/statistics.js";
import { directResize, resizeUnits } from "../../plan/strategy.js";
import { isFailure, type Failure, type Task, type TaskResult } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { withProgress } from "../source/materialise.js";
import { rowNumbersOf } from "../source/overlay-join.js";
import { runUnit, withUnit } from "../source/scan-unit.js";
import { withSource } from "../source/source.js";
import { rowGroupRows } from "../sql/parquet-sql.js";
import { provenanceSql, provenanceStruct } from "../sql/provenance.js";
import type { Relation } from "../sql/relation.js";
import { appendOutput, asOriginal, writeProvenance, type Original } from "../write/encode.js";
import { writeOutput, type Segment } from "../write/output.js";

/** Carries the failure of one input out of the writer. */
class PartitionFailure extends Error {
  readonly outcome: Failure & { index: number };

  constructor({ index }: Partition, failure: Failure) {
    super(failure.failure);
    this.outcome = { ...failure, index };
  }
}

/** Where a row range lies in the scanned file, which still has the rows that earlier steps removed. */
async function sourceSpan(context: TaskContext, range: RowRange): Promise<Span> {
  const { partition, from, rows } = range;
  const whole = spanOf(partition);
  if (rows === partition.rows) return whole;
  if (!partition.overlay?.file) return [whole[0] + from, whole[0] + from + rows];
  const [ends] = await context.database.rows<{ span: Span }>(
    `SELECT [min(n), max(n) + 1] AS span FROM ${rowNumbersOf(range)}`,
  );
  return defined(ends).span;
}

/** Encodes each range by a query of its own. One query with UNION ALL would not do: DuckDB may reorder its branches. */
async function* directSegments(context: TaskContext, ranges: readonly RowRange[]): AsyncGenerator<Segment> {
  for (const range of ranges) {
    const { partition, rows } = range;
    const span = await sourceSpan(context, range);
    const file = await context.attempt(() => writeOutput(context, [{ kind: "scan", partition, span, rows }]));
    if (isFailure(file)) throw new PartitionFailure(partition, file);
    yield { kind: "file", file };
  }
}

/** Appends the rows of a scan unit to a table, and gives their columns once for each member. */
async function append(
  context: TaskContext,
  table: string,
  ranges: readonly RowRange[],
): Promise<Pick<Relation, "columns">[]> {
  const span = ranges.length === 1 ? await sourceSpan(context, defined(ranges[0])) : undefined;
  const members = ranges.map(({ partition }) => partition);
  return withUnit(context, members, { need: "columns", span, withRawColumns: true }, async ({ relation }) => {
    checkRowsRead(totalRows(ranges), await appendOutput(context, table, withProgress(context, relation)));
    return ranges.map(() => relation);
  });
}

/** Loads the rows of some outputs into one table, which reads each input once. Gives a segment for each output. */
async function tableSegments(context: TaskContext, outputs: readonly (readonly RowRange[])[]): Promise<Segment[]> {
  const [table, ranges] = [context.newTable(), mergeRanges(outputs.flat())];
  const columns = new Map<number, readonly Column[]>();
  for (const unit of resizeUnits(context.plan, ranges)) {
    for (const [at, outcome] of (await runUnit(context, unit, (some) => append(context, table, some))).entries()) {
      const { partition } = defined(unit[at]);
      if (isFailure(outcome)) throw new PartitionFailure(partition, outcome);
      columns.set(partition.index, outcome.columns);
    }
  }
  const size = { rows: totalRows(ranges), bytes: ranges.reduce((sum, range) => sum + bytesOf(range), 0) };
  const groupRows = rowGroupRows(size, context.plan.parquet);
  const originals = new Map<number, Original>();
  const segments: Segment[] = [];
  let from = 0;
  for (const own of outputs) {
    // An output has the file metadata of the input that its first row came from.
    const [{ index, source }, rows] = [defined(own[0]).partition, totalRows(own)];
    const original = originals.get(index) ?? (await withSource(context, source, "footer", asOriginal));
    originals.set(index, original);
    segments.push({ kind: "table", table, from, rows, groupRows, original, columns: defined(columns.get(index)) });
    from += rows;
  }
  return segments;
}

/** A large output passes through the table a batch at a time, so that its rows need not fit in memory. */
async function* batchedSegments(context: TaskContext, ranges: readonly RowRange[]): AsyncGenerator<Segment> {
  for (const batch of batchesOfRanges(ranges, context.plan.tuning.resizeTableBytes)) {
    yield* await tableSegments(context, [batch]);
    await context.dropTables();
  }
}

async function provenanceOfOutput(context: TaskContext, ranges: readonly RowRange[]): Promise<Provenance> {
  const table = context.newTable();
  await context.run(`CREATE TEMP TABLE ${table} AS SELECT ${provenanceStruct("NULL", "NULL")} AS provenance LIMIT 0`);
  for (const range of ranges) {
    const each = provenanceSql([range.partition], provenanceOf(range.partition), "n");
    await context.run(`INSERT INTO ${table} SELECT ${each} FROM ${rowNumbersOf(range)} ORDER BY n`);
  }
  return writeProvenance(context, `SELECT rowid AS place, provenance FROM ${table}`);
}

export async function resize(context: TaskContext, { step, outputs }: Task<"resize">): Promise<TaskResult<"resize">> {
  const isDirect = directResize(context.plan, step, outputs);
  context.emit({
    activity: `${describeFiles(outputs.flat().map(({ partition }) => partition))}, ${describeResize(isDirect)}`,
  });
  if (isDirect.value) context.countFastPath("direct_resize", outputs.length);
  // Each batch would end a row group, so an output whose row groups have a given size is not cut into batches.
  const isShared = !isDirect.value && (outputs.length > 1 || context.plan.parquet.rowGroupSize !== undefined);
  try {
    const shared = isShared ? await tableSegments(context, outputs) : undefined;
    const written: WrittenFile[] = [];
    for (const [at, ranges] of outputs.entries()) {
      const segments =
        shared?.slice(at, at + 1) ?? (isDirect.value ? directSegments : batchedSegments)(context, ranges);
      const file = await writeOutput(context, segments, totalRows(ranges));
      const provenance = tracksProvenance(context.plan, step) ? await provenanceOfOutput(context, ranges) : undefined;
      written.push({ ...file, provenance });
    }
    return { written };
  } catch (error) {
    if (error instanceof PartitionFailure) return error.outcome;
    throw error;
  }
}
