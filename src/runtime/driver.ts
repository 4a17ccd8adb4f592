import { noCounts, type StepCounts } from "../plan/counts.js";
import { outputName, partName } from "../plan/names.js";
import { passesOf, needsScan, type Stage } from "../plan/plan.js";
import type { Partition } from "../plan/task.js";
import { Attempt, type Output, type Sink } from "./attempt.js";
import type { Job } from "./job.js";
import { inspectInputs, tryPlan } from "./preflight.js";
import { regroupPass } from "./regroup-pass.js";
import { decidePass, scanPass, type Pass } from "./scan-pass.js";

export interface Outcome {
  /** The inputs that did not fail, as they were read. */
  readonly read: readonly Partition[];
  /** By step. */
  readonly counts: readonly StepCounts[];
}

/** Runs the plan over the job's inputs, and hands the files that it makes to the sink. The driver holds no row. */
export async function drive(job: Job, sink: Sink): Promise<Outcome> {
  const { plan, reporter, inputs } = job;
  const { partitions, unreadable } = await inspectInputs(job);
  if (plan.stages.every(({ end }) => end.kind !== "regroup" && end.kind !== "gather")) {
    sink.reserve(partitions.flatMap(({ name, rows }) => (rows > 0 ? { name: outputName(name), inputs: [name] } : [])));
  }
  const { unfit } = await tryPlan(job, 0, partitions, true);
  for (const [name, cause] of unreadable) reporter.fail(name, cause, true);
  for (const [{ name }, cause] of unfit) reporter.fail(name, cause);

  const independent = new Map<number, Pass>();
  for (;;) {
    const read = partitions.filter(({ name }) => !reporter.failures.has(name));
    const attempt = new Attempt(job, sink);
    reporter.startJob(
      passesOf(plan),
      inputs.files.reduce((sum, { size }) => sum + size, 0),
    );
    await runStages(attempt, read, independent);
    if (!attempt.isSpoilt())
      return { read: read.filter(({ name }) => !reporter.failures.has(name)), counts: attempt.counts };
    await sink.retract();
  }
}

/** Files that have lost all their rows go no further, but for one, which carries the columns to the end. */
function withRows(partitions: readonly Partition[]): Partition[] {
  const left = partitions.filter(({ rows }) => rows > 0);
  return left.length > 0 ? left : partitions.slice(0, 1);
}

/** `independent` keeps, from one attempt to the next, the passes in which no file's result depended on another's. */
async function runStages(attempt: Attempt, read: readonly Partition[], independent: Map<number, Pass>): Promise<void> {
  const { plan } = attempt.job;
  // An input without rows is seen by no step, but it counts when resize names a file.
  let partitions =
    needsScan(plan.stages[0]) || plan.stages[0]?.end.kind !== "regroup" ? read.filter(({ rows }) => rows > 0) : read;
  let verdicts: readonly string[] = [];
  for (const [index, stage] of plan.stages.entries()) {
    const { end } = stage;
    if (stage.dependent) attempt.entangle();
    if (end.kind === "write") {
      attempt.reserve(
        partitions.map((partition) => ({ name: outputName(partition.name), inputs: attempt.inputsOf(partition) })),
      );
    }
    if (needsScan(stage)) {
      const isIndependent = !attempt.isEntangled() && end.kind !== "write";
      const kept = isIndependent ? independent.get(index) : undefined;
      if (kept) attempt.job.reporter.startPass(0);
      const pass = kept ?? (await scanPass(attempt, { index, stage }, partitions, verdicts));
      if (isIndependent) independent.set(index, pass);
      if (attempt.isSpoilt()) return;
      ({ partitions, verdicts } = await settle(attempt, stage, pass));
    }
    if (end.kind !== "regroup" && end.kind !== "gather") continue;

    attempt.entangle();
    const isLast = index === plan.stages.length - 1;
    const outputs = await (end.kind === "regroup" ? regroupPass : gatherPass)(attempt, end.step, partitions, isLast);
    if (attempt.isSpoilt() || isLast) return;
    partitions = attempt.continueWith(outputs);
    if (end.kind === "gather") await tryPlan(attempt.job, index + 1, partitions, false);
  }
}

/** Takes a pass's results, but for those of inputs that have failed since, and decides on its keys. */
async function settle(
  attempt: Attempt,
  stage: Stage,
  pass: Pass,
): Promise<{ partitions: Partition[]; verdicts: string[] }> {
  const hasFailed = (partition: Partition): boolean =>
    attempt.inputsOf(partition).some((name) => attempt.job.reporter.failures.has(name));
  const scanned = pass.scanned.filter(({ partition }) => !hasFailed(partition));
  const steps = stage.end.kind === "exchange" ? [...stage.steps, stage.end.step] : stage.steps;
  for (const [at, step] of steps.entries())
    attempt.count(
      step,
      scanned.flatMap(({ counts }) => counts[at] ?? []),
    );

  const partitions = withRows(
    scanned.map(({ partition, written }) => {
      if (!written) return partition;
      const { rows, bytes, signature, ...source } = written;
      return { index: partition.index, name: partition.name, source, rows, bytes, signature };
    }),
  );
  if (stage.end.kind !== "exchange") return { partitions, verdicts: [] };
  const without = pass.scanned.flatMap(({ partition }) => (hasFailed(partition) ? partition.index : []));
  return { partitions, verdicts: await decidePass(attempt, stage.end.step, pass.keys, without) };
}

async function gatherPass(
  attempt: Attempt,
  step: number,
  partitions: readonly Partition[],
  isLast: boolean,
): Promise<Output[]> {
  const rowsOf = (files: readonly { rows: number }[]): number => files.reduce((sum, { rows }) => sum + rows, 0);
  const started = performance.now();
  attempt.job.reporter.startPass(rowsOf(partitions));
  const { written } = await attempt.job.executor.run({ kind: "gather", step, partitions });
  attempt.job.reporter.advance(rowsOf(partitions));
  const seconds = (performance.now() - started) / 1000;
  attempt.count(step, [
    { ...noCounts(), files: partitions.length, rowsIn: rowsOf(partitions), rowsOut: rowsOf(written), seconds },
  ]);
  const outputs = written.map((file, part) => ({ name: partName(part), place: part, file, inputs: [] }));
  if (isLast) {
    attempt.reserve(outputs);
    await attempt.deliver(outputs);
  }
  return outputs;
}
