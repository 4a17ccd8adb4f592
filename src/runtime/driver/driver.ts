import { outputName } from "../../plan/names.js";
import type { Partition } from "../../plan/partition.js";
import { needsScan, passesOf, rewritesFiles, type Stage } from "../../plan/plan.js";
import { byFile } from "../../plan/splits.js";
import { sumSplits } from "../../plan/statistics.js";
import type { Job } from "../job/job.js";
import { Attempt, type JobFile, type Outcome, type Sink } from "../phases/attempt.js";
import { exchangePhase, type Verdicts } from "../phases/exchange.js";
import { filesPhase } from "../phases/files.js";
import { gatherPhase } from "../phases/gather.js";
import { dryRun, inputFiles, inspectFiles, shareTables } from "../phases/open.js";
import { resizePhase } from "../phases/resize.js";
import { scanPhase } from "../phases/scan.js";

/** Runs the plan over the job's inputs, and hands the files that it makes to the sink. The driver holds no row. */
export async function drive(job: Job, sink: Sink): Promise<Outcome> {
  const { plan, reporter, inputs, executor } = job;
  const totalBytes = inputs.files.reduce((sum, { size }) => sum + size, 0);
  await shareTables(job);
  for (;;) {
    const attempt = new Attempt(job, sink);
    reporter.startJob(passesOf(plan), totalBytes);
    const tables = await runStages(attempt);
    for (const { name, cause } of inputs.unreadable) reporter.fail(name, cause, true);
    if (attempt.needsRestart()) {
      sink.retract();
      sink.rejected?.retract();
      continue;
    }
    for (const finish of attempt.afterwards) await finish();
    const closed = plan.steps.some(({ code }) => code) ? await executor.runOnEach({ kind: "close" }) : [];
    const read = (tables ?? inputs.files.map(({ name }) => ({ name, rows: undefined }))).filter(
      ({ name }) => !reporter.failures.has(name),
    );
    return {
      read: read.map(({ name, rows }) => ({ name, rows })),
      counts: attempt.counts,
      hasStopped: attempt.hasStopped,
      errors: [...new Set(closed.flatMap(({ errors }) => errors))],
    };
  }
}

/**
 * Between a plan's ends and the steps that make new files, the data are partitions; at those points they are named
 * files. Gives the inputs' own partitions, if they were read as tables.
 */
async function runStages(attempt: Attempt): Promise<Partition[] | undefined> {
  const { plan } = attempt.job;
  let files = inputFiles(attempt.job);
  let tables: Partition[] | undefined;
  let partitions: Partition[] | undefined;
  let verdicts: Verdicts | undefined;
  for (const [index, stage] of plan.stages.entries()) {
    const { end } = stage;
    if (!partitions && (needsScan(stage) || end.kind !== "files")) {
      partitions = await openFiles(attempt, index, files);
      if (index === 0) tables = wholeFiles(partitions);
      // An input without rows is seen by no step, but it counts when resize names a file.
      if (needsScan(stage) || end.kind !== "resize")
        partitions = withRows(partitions, index > 0 || end.kind === "gather" || attempt.wantsColumns);
    }
    if (partitions && needsScan(stage) && !attempt.needsRestart())
      ({ partitions, verdicts } = await scanStage(attempt, index, stage, partitions, verdicts));
    if (attempt.needsRestart() || attempt.hasStopped) break;
    if (!rewritesFiles(end)) continue;

    const isLast = index === plan.stages.length - 1;
    if (end.kind === "files")
      files = await filesPhase(attempt, end.step, partitions ? filesOf(attempt, partitions) : files);
    else {
      attempt.noteStateAcrossFiles();
      files = await (end.kind === "gather" ? gatherPhase : resizePhase)(attempt, end.step, partitions ?? [], isLast);
    }
    if (attempt.needsRestart()) break;
    if (isLast && end.kind !== "resize") {
      const left = files.filter((file) => !attempt.hasFailed(file.inputs));
      attempt.reserve(left);
      await attempt.deliver(left);
    }
    partitions = undefined;
  }
  return tables;
}

/** Reads the files' footers and tries the plan on their schemas. A wrong call shows here, before any failure is told. */
async function openFiles(attempt: Attempt, stage: number, files: readonly JobFile[]): Promise<Partition[]> {
  const { job } = attempt;
  const { partitions, owners, unreadable, rejected } = await inspectFiles(
    job,
    stage,
    files,
    (file) => !attempt.hasFailed(file.inputs),
  );
  attempt.continueWith(owners);
  if (!job.plan.stages.slice(stage).some(({ end }) => rewritesFiles(end)))
    attempt.reserve(filesOf(attempt, wholeFiles(partitions)));
  const { unfit } = await dryRun(job, stage, partitions);
  for (const [file, cause] of unreadable) attempt.fail(file.inputs, cause, stage === 0);
  for (const [partition, cause] of unfit) attempt.fail(attempt.inputsOf(partition), cause);
  await attempt.reject(rejected);
  return partitions.filter((partition) => !attempt.hasFailed(attempt.inputsOf(partition)));
}

/** Each file's first partition, with the rows of all. */
function wholeFiles(partitions: Partition[]): Partition[] {
  if (!partitions.some(({ span }) => span)) return partitions;
  return byFile(partitions, (partition) => partition).flatMap((parts) =>
    parts.slice(0, 1).map((first) => ({ ...first, rows: parts.reduce((sum, { rows }) => sum + rows, 0) })),
  );
}

function filesOf(attempt: Attempt, partitions: readonly Partition[]): JobFile[] {
  return withRows(partitions, false).map((partition) => ({
    name: outputName(partition.name),
    order: partition.index,
    file: partition.source,
    inputs: attempt.inputsOf(partition),
    fingerprint: partition.fingerprint,
  }));
}

/** Files without rows go no further. If that is all of them, one may carry the columns to the end. */
function withRows(partitions: readonly Partition[], keepsColumns: boolean): Partition[] {
  const left = partitions.filter(({ rows }) => rows > 0);
  return left.length > 0 || !keepsColumns ? left : partitions.filter(({ signature }) => signature !== "").slice(0, 1);
}

async function scanStage(
  attempt: Attempt,
  index: number,
  stage: Stage,
  before: readonly Partition[],
  verdicts: Verdicts | undefined,
): Promise<{ partitions: Partition[]; verdicts?: Verdicts }> {
  const { end } = stage;
  if (stage.dependent || stage.enough !== undefined) attempt.noteStateAcrossFiles();
  const all = await scanPhase(attempt, { index, stage }, before, verdicts);
  if (attempt.needsRestart()) return { partitions: [] };

  const passed = all.filter(({ partition }) => !attempt.hasFailed(attempt.inputsOf(partition)));
  const steps = end.kind === "exchange" ? [...stage.steps, end.step] : stage.steps;
  const files = byFile(passed, ({ partition }) => partition);
  for (const [at, step] of steps.entries())
    attempt.count(
      step,
      files.map((parts) => sumSplits(parts.flatMap(({ scanned }) => scanned.counts[at] ?? []))),
    );
  const partitions = withRows(
    passed.map(({ partition }) => partition),
    true,
  );
  if (end.kind !== "exchange") return { partitions };
  const stopAfter = attempt.job.steps[end.step]?.launch?.stopAfter;
  attempt.hasStopped = stopAfter !== undefined;
  return { partitions, verdicts: stopAfter === "keys" ? undefined : await exchangePhase(attempt, end.step, passed) };
}
