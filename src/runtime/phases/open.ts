// Reads the files' footers, and tries the plan on their schemas. A wrong call shows here, before any work is done.
import { aboutFile, defined, UsageError } from "../../errors.js";
import { outputName } from "../../plan/names.js";
import { rowsIn, type Layout, type Partition } from "../../plan/partition.js";
import { needsScan, rewritesFiles, stageAt } from "../../plan/plan.js";
import { splitting } from "../../plan/strategy.js";
import { isFailure, type Failure, type TaskResult } from "../../plan/tasks.js";
import { Recent } from "../../recent.js";
import { fingerprint } from "../job/fingerprint.js";
import { lostKeysNotice } from "../job/inputs/hive.js";
import type { Job } from "../job/job.js";
import { filesIn, withRows, type Attempt, type Flow, type JobFile } from "./attempt.js";
import { settleAll } from "./fan-out.js";
import { inspected } from "./inspect.js";

/** What stands for the footer of a file that has neither rows nor columns. */
const NO_TABLE = { rows: 0, bytes: 0, splits: undefined, layout: { signature: "", rowGroups: 0, heavyColumns: [] } };

export function inputFiles(job: Job): JobFile[] {
  return job.inputs.files.map((file, order) => ({
    name: file.name,
    order,
    file,
    inputs: [file.name],
    isInput: true,
    fingerprint: fingerprint(job.fingerprint, file.name, file.size, file.version),
  }));
}

/** Loads the resource tables that the workers share. */
export async function shareTables({ executor, plan }: Job): Promise<void> {
  const resources = plan.steps
    .flatMap((step) => step.resources ?? [])
    .filter(({ as, scope }) => as === "table" && scope === "job");
  await settleAll(
    executor,
    resources.map((resource) => executor.run({ kind: "resource", resource })),
  );
}

export interface Opened {
  readonly partitions: Partition[];
  /** The file of each partition, by its index. */
  readonly owners: JobFile[];
  readonly unreadable: [file: JobFile, cause: string][];
  /** Files of the lines that decoders have rejected. */
  readonly rejected: JobFile[];
}

/** Makes a partition of each file that can be read, or of each of its splits if the strategy allows those. */
export async function inspectFiles(
  job: Job,
  stage: number,
  files: readonly JobFile[],
  wholeFiles: ReadonlySet<string> = new Set(),
): Promise<Opened> {
  const opened: Opened = { partitions: [], owners: [], unreadable: [], rejected: [] };
  const maySplit = splitting(job.plan, stage, files.length).value;
  // Equal layouts and fields share one object, since a job may have a million files.
  const recent = new Recent<object>();
  const shared = <Value extends object>(value: Value): Value => recent.get(JSON.stringify(value), () => value) as Value;
  for await (const [owner, outcome] of inspected(job, stage, files)) {
    if (isFailure(outcome)) {
      opened.unreadable.push([owner, outcome.failure]);
      continue;
    }
    const { name, file, inputs, isInput } = owner;
    const { encoded, survey, fields, table = NO_TABLE, notices = [], badLines } = outcome;
    if (badLines) opened.rejected.push({ ...owner, name: `read/${outputName(name)}`, file: badLines });
    for (const clause of notices) job.reporter.noticeAbout(name, clause);
    const { location, size, version, provenance = { input: inputs.length === 1 ? defined(inputs[0]) : null } } = file;
    const records = {
      survey: survey && { ...survey, fields: shared(survey.fields) },
      fields: fields && shared(fields),
    };
    const source = isInput && encoded === undefined ? file : { location, size, version, encoded, ...records };
    const layout = shared<Layout>(table.layout);
    const { rows, bytes } = table;
    const signature = outcome.table ? layout.signature : null;
    const whole = {
      index: opened.owners.length,
      name,
      source,
      sourceRows: rows,
      rows,
      bytes,
      signature,
      layout,
      // A stage before resize leaves a file of a stream and an overlay of any other, and one job must not mix them.
      fingerprint: (fields ?? survey) ? fingerprint(owner.fingerprint, fields, Boolean(survey)) : owner.fingerprint,
    };
    const own: Partition = isInput ? whole : { ...whole, provenance };
    const splits = (maySplit && !wholeFiles.has(name) ? table.splits : undefined)?.map((split, at) => ({
      ...{ ...own, ...split, index: own.index + at, rows: rowsIn(split.span) },
      fingerprint: fingerprint(own.fingerprint, split.span),
    }));
    for (const partition of splits ?? [own]) {
      opened.partitions.push(partition);
      opened.owners.push(owner);
    }
  }
  return opened;
}

export interface DryRun {
  /** The partitions on which the plan cannot run, with the cause. */
  readonly unfit: readonly [Partition, string][];
  /** For the first schema on which it can. */
  readonly stages: Exclude<TaskResult<"dryRun">, Failure>["stages"];
}

/** Tries the plan, from a stage on, once for each schema. If it can run on none, the call is wrong. */
export async function dryRun({ executor, reporter }: Job, stage: number, all: readonly Partition[]): Promise<DryRun> {
  const partitions = withRows(all, false);
  const samples = new Map<string | null, Partition>();
  for (const partition of partitions)
    if (!samples.has(partition.signature)) samples.set(partition.signature, partition);
  const tried = [...samples].map(
    async ([signature, partition]) => [signature, await executor.run({ kind: "dryRun", stage, partition })] as const,
  );
  const results = new Map(await settleAll(executor, tried));

  const unfit = partitions.flatMap((partition): [Partition, string][] => {
    const result = defined(results.get(partition.signature));
    return isFailure(result) ? [[partition, result.failure]] : [];
  });
  const [first] = unfit;
  if (first && unfit.length === partitions.length) {
    const [{ name }, cause] = first;
    if (stage > 0) throw new UsageError(aboutFile("The result so far", cause));
    throw new UsageError(
      reporter.about(name, cause) + (unfit.length > 1 ? " The job can run on none of the files." : ""),
    );
  }
  return { unfit, stages: [...results.values()].find((result) => "stages" in result)?.stages ?? [] };
}

export async function openPhase(attempt: Attempt, index: number, files: readonly JobFile[]): Promise<Flow> {
  const { job, sink } = attempt;
  const lostKeys = index === 0 && (await lostKeysNotice(job.stores, job.inputs.folderKeys, job));
  if (lostKeys) job.reporter.notice(lostKeys);
  const wanted = files.filter(({ inputs }) => !attempt.hasFailed(inputs));
  const { partitions, owners, unreadable, rejected } = await inspectFiles(job, index, wanted, attempt.wholeFiles);
  attempt.owners = owners;
  const firsts = partitions.filter(({ span }) => (span?.[0] ?? 0) === 0);
  if (index === 0) attempt.tables = firsts;
  const split = firsts.filter(({ span }) => span).length;
  if (split > 0) job.reporter.count({ fastPaths: { split_file: split } });
  const streamed = partitions.filter(({ source }) => source.survey).length;
  if (streamed > 0) job.reporter.count({ fastPaths: { streamed_file: streamed } });
  // If no later step makes new files, these names are the outputs', and a clash is refused before the work.
  if (!job.plan.stages.slice(index).some(({ end }) => rewritesFiles(end)))
    sink.reserve(filesIn(attempt, { kind: "partitions", partitions: firsts }));
  const { unfit } = await dryRun(job, index, partitions);
  for (const [file, cause] of unreadable) attempt.fail(file.inputs, cause, index === 0);
  for (const [partition, cause] of unfit) attempt.fail(attempt.inputsOf(partition), cause);
  await attempt.reject(rejected);

  const left = partitions.filter((partition) => !attempt.hasFailed(attempt.inputsOf(partition)));
  const stage = stageAt(job.plan, index);
  // An input without rows is seen by no step, but it counts when resize names a file.
  if (!needsScan(stage) && stage.end.kind === "resize") return { kind: "partitions", partitions: left };
  return {
    kind: "partitions",
    partitions: withRows(left, index > 0 || stage.end.kind === "gather" || sink.wantsColumns === true),
  };
}
