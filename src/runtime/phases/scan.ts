// Takes the partitions through a stage. A stage that ends the plan delivers its files as they are finished.
import { defined } from "../../errors.js";
import { batchesOf } from "../../plan/batches.js";
import { outputName, stepFolder } from "../../plan/names.js";
import { rowsIn, totalRows, type Partition } from "../../plan/partition.js";
import { numbersRows, partitioningOf, stageAt, writesFiles, type Plan, type Stage } from "../../plan/plan.js";
import { byFile } from "../../plan/splits.js";
import { sumSplits } from "../../plan/statistics.js";
import { rowStepOf } from "../../plan/step.js";
import { isAnswered, type ScanInput } from "../../plan/strategy.js";
import { isFailure, type Failure, type Scanned } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import { withRows, type Attempt, type Flow, type JobFile, type PartitionFlow } from "./attempt.js";
import { fanOut } from "./fan-out.js";
import { LabelTrimmer, lackingLabels } from "./labels.js";
import { PartitionedFiles } from "./partitioned-files.js";
import { SplitOutputs, type ScanOutcome, type ScanWork } from "./split-outputs.js";

/** What a row weighs in a stage that does not read its text. */
const OVERLAY_ROW_BYTES = 256;

/** A partition as a stage has left it. */
type Result = readonly [partition: Partition, scanned: Scanned];

/** Gives each partition its first row number and the fingerprint of its work. Those past a limit are left out. */
export function scanWork(plan: Plan, index: number, { partitions, verdicts }: Omit<PartitionFlow, "kind">): ScanWork[] {
  const stage = stageAt(plan, index);
  const isNumbered = numbersRows(plan, stage);
  const head = Math.min(...stage.steps.map((step) => rowStepOf(plan.steps[step])?.head ?? Infinity));
  const thinned = new Set(partitions.flatMap(({ name, span, rows }) => (span && rows < rowsIn(span) ? name : [])));
  let rows = 0;
  const all = partitions.map((partition) => {
    const firstRow = (rows += partition.rows) - partition.rows;
    const digest = verdicts?.digests.get(partition.index);
    const key = fingerprint(partition.fingerprint, index, isNumbered ? firstRow : 0, digest);
    return { partition, firstRow, key, expectsLosses: digest !== undefined || thinned.has(partition.name) };
  });
  return all.filter(({ firstRow }, at) => at === 0 || firstRow < head);
}

export const scanInputOf = ({ partition, firstRow, expectsLosses }: ScanWork): ScanInput => ({
  ...partition,
  firstRow,
  expectsLosses,
});

/** Groups the work into tasks. If no text is read, each worker gets one task, whose partitions can share a query. */
export function scanBatches({ plan, executor }: Job, stage: Stage, work: readonly ScanWork[]): Iterable<ScanWork[]> {
  return work.every(({ partition }) => isAnswered(plan, stage, partition))
    ? batchesOf(work, ({ partition }) => partition.rows * OVERLAY_ROW_BYTES, executor.slots)
    : batchesOf(work, ({ partition }) => partition.bytes, executor.slots * plan.tuning.tasksPerWorker);
}

function partitionAfter({ partition, key }: ScanWork, scanned: Scanned): Partition {
  const { rows, output } = scanned;
  const after = { ...partition, rows, overlay: undefined, fingerprint: fingerprint(key, rows) };
  if (output.kind === "overlay")
    return { ...after, bytes: output.bytes, signature: output.signature, overlay: output.overlay };
  if (output.kind !== "file") return { ...after, bytes: 0, signature: null };
  const { location, size, version, bytes, signature } = output.file;
  const layout = { ...partition.layout, signature, nullColumns: undefined };
  return { ...after, layout, source: { location, size, version }, sourceRows: rows, bytes, signature };
}

/** Whether the types that Arrow steps gave a split are complete, and are those of its file's other splits so far. */
function showsFileTypes(typesByFile: Map<string, string>, name: string, outcome: Scanned | Failure): boolean {
  if (isFailure(outcome)) return !outcome.needsWholeFile;
  if (outcome.inferredTypes === undefined) return true;
  if (!typesByFile.has(name)) typesByFile.set(name, outcome.inferredTypes);
  return typesByFile.get(name) === outcome.inferredTypes;
}

/** Tells of failures, and hands on the outputs and the rejected rows. Each step's rejected rows have their own folder. */
async function deliver(
  attempt: Attempt,
  outcomes: readonly ScanOutcome[],
  partitioned?: PartitionedFiles,
): Promise<void> {
  const [outputs, rejected] = [[], []] as [JobFile[], JobFile[]];
  for (const [{ partition, key }, outcome] of outcomes) {
    const [name, inputs] = [outputName(partition.name), attempt.inputsOf(partition)];
    const common = { order: partition.index, inputs, fingerprint: key };
    if (isFailure(outcome)) {
      if (!outcome.needsWholeFile) attempt.fail(inputs, outcome.failure);
      continue;
    }
    if (outcome.output.kind === "file") outputs.push({ ...common, name, file: outcome.output.file });
    if (outcome.output.kind === "folders")
      outputs.push(...defined(partitioned).add(partition, key, outcome.output.files));
    for (const { step, file } of outcome.rejected ?? [])
      rejected.push({ ...common, name: `${stepFolder(attempt.job.plan.steps, step)}/${name}`, file });
  }
  if (partitioned) attempt.reserve(outputs);
  await attempt.deliver(outputs);
  await attempt.reject(rejected);
}

async function scanAll(
  attempt: Attempt,
  index: number,
  work: ScanWork[],
  flow: PartitionFlow,
  partitioned?: PartitionedFiles,
): Promise<Result[]> {
  const { job } = attempt;
  const stage = stageAt(job.plan, index);
  const splitOutputs = writesFiles(stage) ? new SplitOutputs(attempt, work) : undefined;
  const [labels, typesByFile] = [new LabelTrimmer(), new Map<string, string>()];
  const outcomes: ScanOutcome[] = [];
  await fanOut<ScanWork, Scanned>(job, {
    items: splitOutputs?.work ?? work,
    keyOf: ({ key }) => key,
    batches: (left) => scanBatches(job, stage, left),
    async run(batch) {
      const partitions = batch.map(scanInputOf);
      const verdicts = flow.verdicts?.filesOf(partitions) ?? [];
      const results = await job.executor.run({ kind: "scan", stage: index, partitions, verdicts });
      labels.add(results.flatMap((result, at) => (isFailure(result) ? [] : [[defined(partitions[at]).index, result]])));
      return results;
    },
    // A file without rows never becomes an output, so it would not outlast the job.
    recordOf: (scanned) =>
      attempt.isLastPhase && scanned.rows === 0 && job.output !== undefined
        ? { ...scanned, output: { kind: "nothing" } }
        : scanned,
    onCached: ({ partition }) => job.reporter.advance(partition.rows),
    async deliver(done) {
      for (const [{ partition }, outcome] of done)
        if (partition.span && !showsFileTypes(typesByFile, partition.name, outcome)) attempt.keepWhole(partition.name);
      const finished = (await splitOutputs?.accept(done)) ?? done;
      for (const each of finished) outcomes.push(each);
      await deliver(attempt, finished, partitioned);
    },
  });
  if (attempt.restart) return [];
  const lacking = lackingLabels(outcomes.sort(([a], [b]) => a.partition.index - b.partition.index));
  for (const { key } of lacking) job.cache.forget(key);
  if (lacking.length > 0) return scanAll(attempt, index, work, flow, partitioned);
  return outcomes.flatMap(([own, outcome]) =>
    isFailure(outcome) ? [] : [[partitionAfter(own, outcome), outcome] as const],
  );
}

/** Passes on what the scans of sampled files have found, as the open phase does for surveyed ones. */
function tellFindings(attempt: Attempt, results: readonly Result[]): void {
  const counts = new Map<number, number>();
  for (const [{ index, name }, { findings }] of results) {
    if (!findings) continue;
    counts.set(index, findings.rows);
    for (const clause of findings.notices) attempt.job.reporter.noticeAbout(name, clause);
  }
  if (counts.size === 0) return;
  attempt.job.reporter.count({ fastPaths: { sampled_file: counts.size } });
  attempt.tables = attempt.tables?.map((own) => ({ ...own, sourceRows: counts.get(own.index) ?? own.sourceRows }));
}

export async function scanPhase(attempt: Attempt, index: number, flow: PartitionFlow): Promise<Flow> {
  const { plan, reporter } = attempt.job;
  const { steps, end, dependent, enough } = stageAt(plan, index);
  attempt.hasStateAcrossFiles ||= dependent || enough !== undefined;
  const work = scanWork(plan, index, flow);
  const partitioning = partitioningOf(plan, stageAt(plan, index));
  const partitioned = partitioning && new PartitionedFiles(attempt, partitioning);
  reporter.startPass(totalRows(work.map(({ partition }) => partition)));
  // A stage that may stop early takes its files in waves that double, so that the workers do not decide which are read.
  let [all, kept] = [[] as Result[], 0];
  for (let from = 0; from < work.length && !attempt.restart && kept < Math.max(1, enough ?? Infinity);) {
    const wave = work.slice(from, (from = enough === undefined ? work.length : 2 * from + 1));
    all = all.concat(await scanAll(attempt, index, wave, flow, partitioned));
    kept = totalRows(all.map(([partition]) => partition));
  }

  const results = all.filter(([partition]) => !attempt.hasFailed(attempt.inputsOf(partition)));
  tellFindings(attempt, results);
  const files = byFile(results, ([partition]) => partition);
  for (const [at, step] of (end.kind === "exchange" ? [...steps, end.step] : steps).entries()) {
    const statistics = files.map((splits) => sumSplits(splits.flatMap(([, scanned]) => scanned.statistics[at] ?? [])));
    attempt.count(step, statistics);
  }
  if (partitioned) return { kind: "files", files: partitioned.all };
  const keys = new Map(
    results.flatMap(([{ index: at }, { output }]) => ("keys" in output && output.keys ? [[at, output.keys]] : [])),
  );
  const after = results.map(([partition]) => partition);
  return { kind: "partitions", partitions: withRows(after, true), keys };
}
