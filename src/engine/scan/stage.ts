import { rmSync } from "node:fs";
import type { Partition, WrittenFile } from "../../plan/partition.js";
import { stepAt, writesFiles, type Stage } from "../../plan/plan.js";
import { noStatistics, type StepStatistics } from "../../plan/statistics.js";
import { mayChangeRowCount, rowFragments, type Step } from "../../plan/step.js";
import type { Placed, Scanned } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import type { KeyCollector } from "../exchange/keys.js";
import { openRelation, withProgress } from "../source/open-relation.js";
import { needOf, withSource, type Source } from "../source/source.js";
import type { FileContext } from "../sql/expressions.js";
import { requireColumns, type Relation } from "../sql/relation.js";
import { stepError } from "../sql/sql-errors.js";
import { applyStep } from "../steps/apply-step.js";
import { joinRuns } from "../write/join-runs.js";
import { writeRuns } from "../write/runs.js";
import { earlyRules } from "./early-rules.js";
import { holdRelation } from "./hold.js";

export interface StageRun {
  readonly stage: Stage;
  readonly verdicts: readonly string[];
  readonly keys: KeyCollector;
  /** Reads no row, and binds the SQL after each step so that an error names the step. */
  readonly isDryRun: boolean;
}

type File = FileContext & { readonly source: Source; readonly partition: Placed };

/** With a query for its keys, which go into the task's key file. */
type Result = Omit<Scanned, "keys"> & { readonly keys?: string };

/** A stage that drops no row copies the file's chunks, and so reads all of it. */
function isSpliced({ plan }: TaskContext, run: StageRun, partition: Partition): boolean {
  const keepsRows = run.stage.steps.every((index) => plan.steps[index] && !mayChangeRowCount(plan.steps[index]));
  return !run.isDryRun && keepsRows && writesFiles(run.stage) && !partition.changes?.base;
}

/** Takes one partition through the fused steps of a stage. */
export async function runStage(context: TaskContext, run: StageRun, partition: Placed): Promise<Scanned> {
  const { keys, ...scanned } = await withSource(
    context,
    partition.source,
    needOf(partition, isSpliced(context, run, partition) ? "all" : "columns"),
    (source) => runSteps(context, run, { name: partition.name, firstRow: partition.firstRow, source, partition }),
  );
  for (const counts of scanned.counts) counts.files = Math.sign(counts.rowsIn);
  // Only now, when the partition can no longer fail in this stage.
  if (keys !== undefined) await run.keys.add([partition.index], keys);
  return scanned;
}

async function runSteps(context: TaskContext, run: StageRun, file: File): Promise<Result> {
  const { partition, source } = file;
  const steps = run.stage.steps.flatMap((index) => context.plan.steps[index] ?? []);
  const writes = writesFiles(run.stage);
  const verdicts = { files: run.verdicts, names: verdictNames(steps[0]) };
  const range = run.isDryRun ? ([0, 0] as const) : undefined;
  const carry = writes || context.plan.rejects;
  let relation = withProgress(context, await openRelation(context, partition, source, { range, verdicts, carry }));
  const rejected: NonNullable<Scanned["rejected"]>[number][] = [];
  const counts: StepStatistics[] = [];
  for (const [at, step] of steps.entries()) {
    const own = { ...noStatistics(), columnsIn: relation.columns.length };
    counts.push(own);
    // A trial cannot know the columns after an Arrow step, so wrong SQL there shows only now.
    const binds = run.isDryRun || context.plan.steps.slice(0, run.stage.steps[at]).some(({ kind }) => kind === "arrow");
    const onRejected = (written: WrittenFile): void => {
      if (written.rows > 0) rejected.push({ step: run.stage.steps[at] ?? 0, file: written });
    };
    const output = await applyStep(context, step, relation, {
      file,
      counts: own,
      binds,
      isDryRun: run.isDryRun,
      onRejected,
    });
    if (!output) {
      checkRows(partition.rows, counts, 0);
      return { counts, rejected, rows: 0, bytes: 0, signature: "" };
    }
    own.columnsOut = output.columns.length;
    relation = output;
  }
  if (!writes) return { ...(await holdFor(context, run, relation, file, counts)), rejected };

  const { rows, runs, changes } = await writeRuns(context, steps, relation, file, run.isDryRun);
  checkRows(partition.rows, counts, rows);
  if (partition.span) return { counts, rows, bytes: 0, signature: "", changes, runs };
  const written = await joinRuns(context, [{ partition: { ...partition, changes }, runs }], source);
  for (const { written: file } of runs) if (file && file !== written) rmSync(file.location);
  checkRows(partition.rows, counts, written.rows);
  return { counts, rejected, rows: written.rows, bytes: written.bytes, signature: written.signature, written };
}

async function holdFor(
  context: TaskContext,
  { stage, isDryRun }: StageRun,
  relation: Relation,
  file: File,
  counts: StepStatistics[],
): Promise<Result> {
  const next = stage.end.kind === "exchange" ? stepAt(context.plan, stage.end.step, "rows") : undefined;
  try {
    requireColumns(next?.requires ?? [], relation.columns);
    // Decoding a small file again costs less than this would.
    const early =
      file.partition.source.size <= context.plan.tuning.smallFileBytes
        ? []
        : await earlyRules(context, stage, relation, file);
    const { partition, keys, keyCounts } = await holdRelation(context, relation, file, {
      isChanged: stage.steps.length + early.length > 0,
      early,
      next,
    });
    checkRows(file.partition.rows, counts, partition.rows);
    const { rows, bytes, signature, changes } = partition;
    return { counts: next ? [...counts, keyCounts] : counts, rows, bytes, signature, changes, keys };
  } catch (error) {
    throw next && isDryRun ? stepError(next, error, relation.columns) : error;
  }
}

export function verdictNames(step: Step | undefined): string[] {
  const parts = step?.kind === "rows" && step.exchange ? rowFragments(step).flat() : [];
  return [
    ...new Set(
      parts.flatMap((part) => (typeof part === "object" && part.hole === "verdict" ? part.name.toLowerCase() : [])),
    ),
  ];
}

/** A lost row is the worst fault: every row that one step kept must reach the next, and the end. */
export function checkRows(read: number, counts: readonly StepStatistics[], left: number): void {
  const given = [read, ...counts.map(({ rowsOut }) => rowsOut)];
  const taken = [...counts.map(({ rowsIn }) => rowsIn), left];
  const at = given.findIndex((rows, step) => rows !== taken[step]);
  if (at >= 0)
    throw new Error(`${given[at] ?? 0} rows were expected and ${taken[at] ?? 0} came. The file may be damaged.`);
}
