import { rmSync } from "node:fs";
import { noCounts, type StepCounts } from "../plan/counts.js";
import { stepAt, writesFiles, type Stage } from "../plan/plan.js";
import { mayChangeRowCount, rowFragments, type Step } from "../plan/step.js";
import type { Partition, WrittenFile } from "../plan/partition.js";
import type { Placed, Scanned } from "../plan/task.js";
import { applyStep } from "./apply-step.js";
import { earlyRules } from "./early-rules.js";
import type { KeyCollector } from "./exchange.js";
import type { Whereabouts } from "./expressions.js";
import { holdRelation } from "./hold.js";
import { joinRuns } from "./join-runs.js";
import { openRelation, withProgress } from "./open-relation.js";
import { requireColumns, type Relation } from "./relation.js";
import { writeRuns } from "./runs.js";
import { needOf, withSource, type Source } from "./source.js";
import { stepError } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";

export interface StageRun {
  readonly stage: Stage;
  readonly verdicts: readonly string[];
  readonly keys: KeyCollector;
  /** Reads no row, and binds the SQL after each step so that an error names the step. */
  readonly isTrial: boolean;
}

type File = Whereabouts & { readonly source: Source; readonly partition: Placed };

/** With a query for its keys, which go into the task's key file. */
type Result = Omit<Scanned, "keys"> & { readonly keys?: string };

/** A stage that drops no row copies the file's chunks, and so reads all of it. */
function isSpliced({ plan }: Workbench, run: StageRun, partition: Partition): boolean {
  const keepsRows = run.stage.steps.every((index) => plan.steps[index] && !mayChangeRowCount(plan.steps[index]));
  return !run.isTrial && keepsRows && writesFiles(run.stage) && !partition.changes?.base;
}

/** Takes one partition through the fused steps of a stage. */
export async function runStage(bench: Workbench, run: StageRun, partition: Placed): Promise<Scanned> {
  const { keys, ...scanned } = await withSource(
    bench,
    partition.source,
    needOf(partition, isSpliced(bench, run, partition) ? "all" : "columns"),
    (source) => runSteps(bench, run, { name: partition.name, firstRow: partition.firstRow, source, partition }),
  );
  for (const counts of scanned.counts) counts.files = Math.sign(counts.rowsIn);
  // Only now, when the partition can no longer fail in this stage.
  if (keys !== undefined) await run.keys.add([partition.index], keys);
  return scanned;
}

async function runSteps(bench: Workbench, run: StageRun, file: File): Promise<Result> {
  const { partition, source } = file;
  const steps = run.stage.steps.flatMap((index) => bench.plan.steps[index] ?? []);
  const writes = writesFiles(run.stage);
  const verdicts = { files: run.verdicts, names: verdictNames(steps[0]) };
  const range = run.isTrial ? ([0, 0] as const) : undefined;
  const carry = writes || bench.plan.rejects;
  let relation = withProgress(bench, await openRelation(bench, partition, source, { range, verdicts, carry }));
  const rejected: NonNullable<Scanned["rejected"]>[number][] = [];
  const counts: StepCounts[] = [];
  for (const [at, step] of steps.entries()) {
    const own = { ...noCounts(), columnsIn: relation.columns.length };
    counts.push(own);
    // A trial cannot know the columns after an Arrow step, so wrong SQL there shows only now.
    const binds = run.isTrial || bench.plan.steps.slice(0, run.stage.steps[at]).some(({ kind }) => kind === "arrow");
    const onRejected = (written: WrittenFile): void => {
      if (written.rows > 0) rejected.push({ step: run.stage.steps[at] ?? 0, file: written });
    };
    const output = await applyStep(bench, step, relation, {
      file,
      counts: own,
      binds,
      isTrial: run.isTrial,
      onRejected,
    });
    if (!output) {
      checkRows(partition.rows, counts, 0);
      return { counts, rejected, rows: 0, bytes: 0, signature: "" };
    }
    own.columnsOut = output.columns.length;
    relation = output;
  }
  if (!writes) return { ...(await holdFor(bench, run, relation, file, counts)), rejected };

  const { rows, runs, changes } = await writeRuns(bench, steps, relation, file, run.isTrial);
  checkRows(partition.rows, counts, rows);
  if (partition.span) return { counts, rows, bytes: 0, signature: "", changes, runs };
  const written = await joinRuns(bench, [{ partition: { ...partition, changes }, runs }], source);
  for (const { written: file } of runs) if (file && file !== written) rmSync(file.location);
  checkRows(partition.rows, counts, written.rows);
  return { counts, rejected, rows: written.rows, bytes: written.bytes, signature: written.signature, written };
}

async function holdFor(
  bench: Workbench,
  { stage, isTrial }: StageRun,
  relation: Relation,
  file: File,
  counts: StepCounts[],
): Promise<Result> {
  const next = stage.end.kind === "exchange" ? stepAt(bench.plan, stage.end.step, "rows") : undefined;
  try {
    requireColumns(next?.requires ?? [], relation.columns);
    // Decoding a small file again costs less than this would.
    const early =
      file.partition.source.size <= bench.plan.tuning.smallFileBytes
        ? []
        : await earlyRules(bench, stage, relation, file);
    const { partition, keys, keyCounts } = await holdRelation(bench, relation, file, {
      isChanged: stage.steps.length + early.length > 0,
      early,
      next,
    });
    checkRows(file.partition.rows, counts, partition.rows);
    const { rows, bytes, signature, changes } = partition;
    return { counts: next ? [...counts, keyCounts] : counts, rows, bytes, signature, changes, keys };
  } catch (error) {
    throw next && isTrial ? stepError(next, error, relation.columns) : error;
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
export function checkRows(read: number, counts: readonly StepCounts[], left: number): void {
  const given = [read, ...counts.map(({ rowsOut }) => rowsOut)];
  const taken = [...counts.map(({ rowsIn }) => rowsIn), left];
  const at = given.findIndex((rows, step) => rows !== taken[step]);
  if (at >= 0)
    throw new Error(`${given[at] ?? 0} rows were expected and ${taken[at] ?? 0} came. The file may be damaged.`);
}
