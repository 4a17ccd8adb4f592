import { defined, UsageError } from "../../errors.js";
import { totalRows, type Partition, type RowRange, type WrittenFile } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { bytesOf, mergeGroupsOf, resizedFilesOf, type ResizedFile } from "../../plan/resize.js";
import { neighbours } from "../../plan/splits.js";
import { checkRows, noStatistics } from "../../plan/statistics.js";
import { isFailure, type Failure } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import { withRows, type Attempt, type Flow, type JobFile, type PartitionFlow } from "./attempt.js";
import { fanOut, settleAll } from "./fan-out.js";

/** Each output is a file, an entry of the manifest and some memory in the driver. */
export const MOST_RESIZED_FILES = 1_000_000;
const FILES_PER_TASK = 500;

async function cutBySize(attempt: Attempt, step: number, groups: readonly Partition[][]): Promise<ResizedFile[]> {
  const { executor, reporter } = attempt.job;
  const partitions = groups.flat().filter(({ rows }) => rows > 0);
  reporter.startPass(totalRows(partitions));
  const weighed = await fanOut<Partition, { weights: string }>(attempt.job, {
    items: partitions,
    keyOf: (partition) => fingerprint(partition.fingerprint, step, "weigh"),
    batches: { bytesOf: ({ bytes }) => bytes },
    run: (batch) => executor.run({ kind: "weigh", step, partitions: batch }),
    onCached: ({ rows }) => reporter.advance(rows),
  });
  const weights = new Map<Partition, string>();
  for (const [partition, outcome] of weighed) {
    if (isFailure(outcome)) attempt.fail(attempt.inputsOf(partition), outcome.failure);
    else weights.set(partition, outcome.weights);
  }
  if (attempt.restart) return [];
  const cuts = groups.map(async (group) => {
    const { sizes } = await executor.run({
      kind: "cut",
      step,
      weights: group.flatMap((partition) => weights.get(partition) ?? []),
    });
    return resizedFilesOf(group, (file) => sizes[file]);
  });
  return (await settleAll(executor, cuts)).flat();
}

/**
 * Neighbouring outputs share a task, since an input that two tasks share is decoded by both. The tasks are of about one
 * size, and so many that every worker gets the same number.
 */
export function resizeBatches(
  { plan, executor: { slots }, capacity }: Job,
  files: readonly ResizedFile[],
): ResizedFile[][] {
  const bytesIn = (some: readonly ResizedFile[]): number =>
    some.flatMap(({ ranges }) => ranges).reduce((sum, range) => sum + bytesOf(range), 0);
  const total = bytesIn(files);
  const share =
    total / (Math.ceil(total / Math.min(plan.tuning.resizeTableBytes, capacity.memoryBytes / 8) / slots) * slots);
  let end = 0;
  const placed = files.map((file) => {
    const bytes = bytesIn([file]);
    return {
      file,
      task: Math.floor(((end += bytes) - bytes / 2) / share),
      signature: file.ranges[0]?.partition.signature,
    };
  });
  const sharesTask = (own: (typeof placed)[number], last: typeof own, size: number): boolean =>
    own.task === last.task && own.signature === last.signature && size < FILES_PER_TASK;
  const tasks = neighbours(placed, sharesTask).map((task) => task.map(({ file }) => file));
  const sizes = new Map(tasks.map((task) => [task, bytesIn(task)]));
  return tasks.sort((a, b) => defined(sizes.get(b)) - defined(sizes.get(a)));
}

/** Cuts the partitions into new files, delivers them as they are finished, and gives them in order. */
export async function resizePhase(attempt: Attempt, step: number, { partitions }: PartitionFlow): Promise<Flow> {
  const { executor, plan, reporter } = attempt.job;
  const { name, limit } = stepAt(plan, step, "resize");
  const [started, rows] = [performance.now(), totalRows(partitions)];
  if ("rows" in limit && rows / limit.rows > MOST_RESIZED_FILES)
    throw new UsageError(`${name} would write more than ${MOST_RESIZED_FILES} files. Raise its limit.`);
  const groups = mergeGroupsOf(partitions, limit.flushAtSubfolders);
  const files =
    "rows" in limit
      ? groups.flatMap((group) => resizedFilesOf(group, () => limit.rows))
      : await cutBySize(attempt, step, groups);
  const orders = new Map(files.sort((a, b) => a.index - b.index).map((file, order) => [file, order]));
  const inputsOf = ({ ranges }: ResizedFile): string[] => [
    ...new Set(ranges.flatMap(({ partition }) => attempt.inputsOf(partition))),
  ];
  const idOf = ({ partition, from, rows: count }: RowRange): unknown => [partition.fingerprint, from, count];
  const keyOf = (file: ResizedFile): string => fingerprint(step, file.name, file.ranges.map(idOf));
  const outputsOf = (outcomes: readonly [ResizedFile, WrittenFile | Failure][]): JobFile[] =>
    outcomes.flatMap(([own, file]) => {
      const [order, inputs] = [defined(orders.get(own)), inputsOf(own)];
      return isFailure(file) ? [] : { name: own.name, order, file, inputs, fingerprint: keyOf(own) };
    });
  attempt.reserve(files.map((file) => ({ name: file.name, inputs: inputsOf(file) })));

  reporter.startPass(rows);
  const outcomes = await fanOut<ResizedFile, WrittenFile>(attempt.job, {
    items: files,
    keyOf,
    batches: (left) => resizeBatches(attempt.job, left),
    async run(batch) {
      const result = await executor.run({ kind: "resize", step, outputs: batch.map(({ ranges }) => ranges) });
      if (isFailure(result)) attempt.fail(attempt.inputsOf(result), result.failure);
      return isFailure(result) ? batch.map(() => result) : result.written;
    },
    onCached: (file) => reporter.advance(file.rows),
    deliver(done) {
      // A crash is the one failure that names no partition, so it fails all the inputs of its output.
      for (const [file, outcome] of done)
        if (isFailure(outcome) && !("index" in outcome)) attempt.fail(inputsOf(file), outcome.failure);
      return attempt.deliver(outputsOf(done));
    },
  });
  const rowsOut = totalRows(outcomes.flatMap(([, file]) => (isFailure(file) ? [] : file)));
  if (!attempt.restart) checkRows(`from ${name}`, rows, rowsOut);
  const inputs = new Set(withRows(partitions, false).map((partition) => partition.name)).size;
  attempt.count(step, [
    { ...noStatistics(), files: inputs, rowsIn: rows, rowsOut, seconds: (performance.now() - started) / 1000 },
  ]);
  return { kind: "files", files: outputsOf(outcomes) };
}
