import { UsageError } from "../../errors.js";
import type { Partition, WrittenFile } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { bytesOf, mergeGroupsOf, mergeRanges, resizedFilesOf, type ResizedFile } from "../../plan/resize.js";
import { noStatistics } from "../../plan/statistics.js";
import { isFailure, type Failure } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Attempt, JobFile } from "./attempt.js";
import { fanOut, settleAll } from "./fan-out.js";

const TASK_BYTES = 64 << 20;
/** Each output is a file, an entry of the manifest and some memory in the driver. */
const MOST_PIECES = 1_000_000;
const PIECES_PER_TASK = 500;

async function cutBySize(attempt: Attempt, step: number, runs: readonly Partition[][]): Promise<ResizedFile[]> {
  const { executor, reporter } = attempt.job;
  const partitions = runs.flat().filter(({ rows }) => rows > 0);
  reporter.startPass(partitions.reduce((sum, { rows }) => sum + rows, 0));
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
  if (attempt.needsRestart()) return [];
  const cuts = runs.map(async (run) => {
    const { pieces } = await executor.run({
      kind: "cut",
      step,
      weights: run.flatMap((partition) => weights.get(partition) ?? []),
    });
    return resizedFilesOf(run, (piece) => pieces[piece]);
  });
  return (await settleAll(executor, cuts)).flat();
}

/**
 * Neighbouring pieces share a task, since an input that two tasks share is decoded by both. The tasks are of about one
 * size, and so many that every worker gets the same number.
 */
function tasksOf(pieces: readonly ResizedFile[], slots: number, mostBytes: number): ResizedFile[][] {
  const sizes = pieces.map(({ ranges }) => ranges.reduce((sum, slice) => sum + bytesOf(slice), 0));
  const total = sizes.reduce((a, b) => a + b, 0);
  const share = total / (Math.ceil(total / mostBytes / slots) * slots);
  const signatureOf = (piece: ResizedFile | undefined): string | undefined => piece?.ranges[0]?.partition.signature;
  const tasks: { pieces: ResizedFile[]; bytes: number; place: number }[] = [];
  let before = 0;
  for (const [at, piece] of pieces.entries()) {
    const [bytes = 0, last] = [sizes[at], tasks.at(-1)];
    const place = Math.floor((before + bytes / 2) / share);
    before += bytes;
    if (
      last?.place === place &&
      signatureOf(last.pieces[0]) === signatureOf(piece) &&
      last.pieces.length < PIECES_PER_TASK
    ) {
      last.pieces.push(piece);
      last.bytes += bytes;
    } else tasks.push({ pieces: [piece], bytes, place });
  }
  return tasks.sort((a, b) => b.bytes - a.bytes).map((task) => task.pieces);
}

/** Cuts the partitions into new files, and gives them in order. If they end the plan, it delivers them too. */
export async function resizePhase(
  attempt: Attempt,
  step: number,
  partitions: readonly Partition[],
  isLast: boolean,
): Promise<JobFile[]> {
  const { executor, plan, reporter } = attempt.job;
  const { name, limit } = stepAt(plan, step, "resize");
  const started = performance.now();
  const rows = partitions.reduce((sum, partition) => sum + partition.rows, 0);
  if ("rows" in limit && rows / limit.rows > MOST_PIECES) {
    throw new UsageError(`${name} would write more than ${MOST_PIECES} files. Raise its limit.`);
  }
  const runs = mergeGroupsOf(partitions);
  const pieces =
    "rows" in limit
      ? runs.flatMap((run) => resizedFilesOf(run, () => limit.rows))
      : await cutBySize(attempt, step, runs);
  pieces.sort((a, b) => a.index - b.index);
  const inputsOf = ({ ranges }: ResizedFile): string[] => [
    ...new Set(ranges.flatMap(({ partition }) => attempt.inputsOf(partition))),
  ];
  if (isLast) attempt.reserve(pieces.map((piece) => ({ name: piece.name, inputs: inputsOf(piece) })));

  const keyOf = ({ name, ranges }: ResizedFile): string =>
    fingerprint(
      step,
      name,
      ranges.map(({ partition, from, rows }) => [partition.fingerprint, from, rows]),
    );
  const places = new Map(pieces.map((piece, place) => [piece, place]));
  const outputsOf = (outcomes: readonly [ResizedFile, WrittenFile | Failure][]): JobFile[] =>
    outcomes.flatMap(([piece, file]) =>
      isFailure(file)
        ? []
        : { name: piece.name, order: places.get(piece) ?? 0, file, inputs: inputsOf(piece), fingerprint: keyOf(piece) },
    );
  const traces = plan.rejects && !isLast;
  const run = async (task: ResizedFile[]): Promise<readonly (WrittenFile | Failure)[]> => {
    const slices = mergeRanges(task);
    const result = await executor.run({ kind: "resize", slices, pieces: task.map((piece) => piece.rows), traces });
    if (!isFailure(result)) return result.written;
    for (const { partition } of slices)
      if (partition.index === result.index) attempt.fail(attempt.inputsOf(partition), result.failure);
    return task.map(() => result);
  };
  const deliver = async (outcomes: [ResizedFile, WrittenFile | Failure][]): Promise<void> => {
    // Only a crash names no one input.
    for (const [piece, outcome] of outcomes)
      if (isFailure(outcome) && !("index" in outcome)) attempt.fail(inputsOf(piece), outcome.failure);
    await (isLast ? attempt.deliver(outputsOf(outcomes)) : attempt.job.cache.store?.save());
  };
  reporter.startPass(rows);
  const mostBytes = Math.min(TASK_BYTES, attempt.job.capacity.memoryBytes / 8);
  const batches = (left: readonly ResizedFile[]): ResizedFile[][] => tasksOf(left, executor.slots, mostBytes);
  const onCached = (piece: ResizedFile): void => reporter.advance(piece.rows);
  const written = outputsOf(
    await fanOut<ResizedFile, WrittenFile>(attempt.job, { items: pieces, keyOf, batches, run, onCached, deliver }),
  );
  const rowsOut = written.reduce((sum, { file }) => sum + (file.rows ?? 0), 0);
  if (!attempt.needsRestart() && rowsOut !== rows) throw new Error(`${name} took ${rows} rows and wrote ${rowsOut}.`);
  const files = new Set(partitions.flatMap((partition) => (partition.rows > 0 ? partition.name : []))).size;
  attempt.count(step, [
    { ...noStatistics(), files, rowsIn: rows, rowsOut, seconds: (performance.now() - started) / 1000 },
  ]);
  return written;
}
