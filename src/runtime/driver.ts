import type { StepCounts } from "../plan/counts.js";
import { outputName } from "../plan/names.js";
import { needsScan, passesOf, rewritesFiles, type Stage } from "../plan/plan.js";
import type { Partition } from "../plan/task.js";
import { Attempt, type Output, type Sink } from "./attempt.js";
import { filesPass } from "./files-pass.js";
import { gatherPass } from "./gather-pass.js";
import type { Job } from "./job.js";
import { inspectFiles, shareTables, tryPlan } from "./preflight.js";
import { regroupPass } from "./regroup-pass.js";
import { decidePass, scanPass, type Pass } from "./scan-pass.js";

export interface Outcome {
  /** The inputs that did not fail, with their rows if they were read as tables. */
  readonly read: readonly { readonly name: string; readonly rows?: number }[];
  /** By step. */
  readonly counts: readonly StepCounts[];
  /** What went wrong in a step's `close`. */
  readonly errors: readonly string[];
}

/** Runs the plan over the job's inputs, and hands the files that it makes to the sink. The driver holds no row. */
export async function drive(job: Job, sink: Sink): Promise<Outcome> {
  const { plan, reporter, inputs, executor } = job;
  const totalBytes = inputs.files.reduce((sum, { size }) => sum + size, 0);
  const memory = new Map<string, unknown>();
  await shareTables(job);
  for (;;) {
    const attempt = new Attempt(job, sink, memory);
    reporter.startJob(passesOf(plan), totalBytes);
    const tables = await runStages(attempt);
    for (const { name, cause } of inputs.unreadable) reporter.fail(name, cause, true);
    if (attempt.isSpoilt()) {
      await sink.retract();
      continue;
    }
    const closed = plan.steps.some(({ code }) => code) ? await executor.runOnEach({ kind: "close" }) : [];
    const read = (tables ?? inputs.files).filter(({ name }) => !reporter.failures.has(name));
    return { read, counts: attempt.counts, errors: [...new Set(closed.flatMap(({ errors }) => errors))] };
  }
}

/**
 * Between a plan's ends and the steps that make new files, the data are partitions; at those points they are named
 * files. Gives the inputs' own partitions, if they were read as tables.
 */
async function runStages(attempt: Attempt): Promise<Partition[] | undefined> {
  const { plan, inputs } = attempt.job;
  let files: Output[] = inputs.files.map(({ name, ...file }, place) => ({ name, place, file, inputs: [name] }));
  let tables: Partition[] | undefined;
  let partitions: Partition[] | undefined;
  let verdicts: readonly string[] = [];
  for (const [index, stage] of plan.stages.entries()) {
    const { end } = stage;
    if (!partitions && (needsScan(stage) || end.kind !== "files")) {
      partitions = await openFiles(attempt, index, files);
      if (index === 0) tables = partitions;
      // An input without rows is seen by no step, but it counts when resize names a file.
      if (needsScan(stage) || end.kind !== "regroup")
        partitions = withRows(partitions, index > 0 || end.kind === "gather");
    }
    if (partitions && needsScan(stage) && !attempt.isSpoilt())
      ({ partitions, verdicts } = await scanStage(attempt, index, stage, partitions, verdicts));
    if (attempt.isSpoilt()) break;
    if (!rewritesFiles(end)) continue;

    const isLast = index === plan.stages.length - 1;
    if (end.kind === "files")
      files = await filesPass(attempt, end.step, partitions ? filesOf(attempt, partitions) : files);
    else {
      attempt.entangle();
      files = await (end.kind === "gather" ? gatherPass : regroupPass)(attempt, end.step, partitions ?? [], isLast);
    }
    if (attempt.isSpoilt()) break;
    if (isLast && end.kind !== "regroup") {
      const left = files.filter((file) => !attempt.hasFailed(file.inputs));
      attempt.reserve(left);
      await attempt.deliver(left);
    }
    partitions = undefined;
  }
  return tables;
}

/** Reads the files' footers and tries the plan on their schemas. A wrong call shows here, before any failure is told. */
async function openFiles(attempt: Attempt, stage: number, files: readonly Output[]): Promise<Partition[]> {
  const { job } = attempt;
  attempt.continueWith(files);
  const { partitions, unreadable, unfit } = await attempt.remember(`open ${stage}`, async () => {
    const inspected = await inspectFiles(
      job,
      files.map(({ name, file }, index) => ({ ...file, name, index })),
    );
    if (!job.plan.stages.slice(stage).some(({ end }) => rewritesFiles(end)))
      attempt.reserve(filesOf(attempt, inspected.partitions));
    return { ...inspected, ...(await tryPlan(job, stage, inspected.partitions)) };
  });
  for (const [file, cause] of unreadable) attempt.fail(attempt.inputsOf(file), cause, stage === 0);
  for (const [partition, cause] of unfit) attempt.fail(attempt.inputsOf(partition), cause);
  return partitions.filter((partition) => !attempt.hasFailed(attempt.inputsOf(partition)));
}

function filesOf(attempt: Attempt, partitions: readonly Partition[]): Output[] {
  return withRows(partitions, false).map((partition) => ({
    name: outputName(partition.name),
    place: partition.index,
    file: partition.source,
    inputs: attempt.inputsOf(partition),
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
  verdicts: readonly string[],
): Promise<{ partitions: Partition[]; verdicts: string[] }> {
  if (stage.dependent || stage.enough !== undefined) attempt.entangle();
  const scan = (): Promise<Pass> => scanPass(attempt, { index, stage }, before, verdicts);
  const pass = await (stage.end.kind === "write" ? scan() : attempt.remember(`scan ${index}`, scan));
  if (attempt.isSpoilt()) return { partitions: [], verdicts: [] };

  // A remembered pass may hold inputs that have failed since.
  const hasFailed = (partition: Partition): boolean => attempt.hasFailed(attempt.inputsOf(partition));
  const scanned = pass.scanned.filter(({ partition }) => !hasFailed(partition));
  const steps = stage.end.kind === "exchange" ? [...stage.steps, stage.end.step] : stage.steps;
  for (const [at, step] of steps.entries())
    attempt.count(
      step,
      scanned.flatMap(({ counts }) => counts[at] ?? []),
    );
  const after = scanned.map(({ partition, written }) => {
    if (!written) return partition;
    const { rows, bytes, signature, ...source } = written;
    return { index: partition.index, name: partition.name, source, rows, bytes, signature };
  });
  const partitions = withRows(after, true);
  if (stage.end.kind !== "exchange") return { partitions, verdicts: [] };
  const without = pass.scanned.flatMap(({ partition }) => (hasFailed(partition) ? partition.index : []));
  return { partitions, verdicts: await decidePass(attempt, stage.end.step, pass.keys, without) };
}
