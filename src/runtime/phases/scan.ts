import { eachBatch } from "../../plan/batches.js";
import { outputName, stepFolder } from "../../plan/names.js";
import type { Partition } from "../../plan/partition.js";
import { numbersRows, writesFiles, type Stage } from "../../plan/plan.js";
import { LABELS_KEPT } from "../../plan/statistics.js";
import { isFailure, type Failure, type Scanned } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Attempt, JobFile, Passed } from "./attempt.js";
import type { Verdicts } from "./exchange.js";
import { fanOut } from "./fan-out.js";
import { Joiner } from "./joiner.js";

/** What a row weighs in a stage that does not read its text. */
const NOTE_BYTES = 256;

/** A partition on its way into a stage. */
interface Work {
  readonly partition: Partition;
  readonly firstRow: number;
  readonly key: string;
  readonly expectsLosses: boolean;
}

interface Place {
  readonly index: number;
  readonly stage: Stage;
}

/** Only the first labels in the dataset's order are reported, so the others are let go as results come in. */
function trimLabels(labelled: [number, Scanned][]): void {
  const kept: number[] = [];
  for (const [, { counts }] of labelled.sort(([a], [b]) => a - b)) {
    for (const [step, own] of counts.entries()) {
      const room = LABELS_KEPT - (kept[step] ?? 0);
      if (own.labels.length > room) Object.assign(own, { labels: own.labels.slice(0, room), isTrimmed: true });
      kept[step] = (kept[step] ?? 0) + own.labels.length;
    }
  }
}

/** The work whose labels an earlier job let go, and that this one needs because files before it have changed. */
function lackingLabels(outcomes: readonly [Work, Scanned | Failure][]): Work[] {
  const seen: number[] = [];
  return outcomes.flatMap(([work, outcome]) => {
    const lacks = (isFailure(outcome) ? [] : outcome.counts).map(({ labels, isTrimmed }, step) => {
      seen[step] = (seen[step] ?? 0) + labels.length;
      return isTrimmed === true && seen[step] < LABELS_KEPT;
    });
    return lacks.includes(true) ? work : [];
  });
}

/** Each step's rejected rows have a folder, since their columns differ. */
function rejectedOf(attempt: Attempt, { partition, key }: Work, outcome: Scanned | Failure): JobFile[] {
  return (isFailure(outcome) ? [] : (outcome.rejected ?? [])).map(({ step, file }) => ({
    name: `${stepFolder(attempt.job.plan.steps, step)}/${outputName(partition.name)}`,
    order: partition.index,
    file,
    inputs: attempt.inputsOf(partition),
    fingerprint: key,
  }));
}

/** Takes the partitions through a stage. A stage that ends the plan delivers its files as they are finished. */
export async function scanPhase(
  attempt: Attempt,
  at: Place,
  partitions: readonly Partition[],
  verdicts: Verdicts | undefined,
): Promise<Passed[]> {
  const { plan, reporter } = attempt.job;
  const isNumbered = numbersRows(plan, at.stage);
  const heads = at.stage.steps
    .map((index) => plan.steps[index])
    .flatMap((step) => (step?.kind === "rows" ? (step.head ?? []) : []));
  const thinned = new Set(partitions.flatMap(({ name, span, rows }) => (span && rows < span[1] - span[0] ? name : [])));
  let rows = 0;
  const all = partitions.map((partition) => {
    const firstRow = (rows += partition.rows) - partition.rows;
    const key = fingerprint(
      partition.fingerprint,
      at.index,
      isNumbered ? firstRow : 0,
      verdicts?.digests.get(partition.index),
    );
    const expectsLosses = verdicts?.digests.has(partition.index) === true || thinned.has(partition.name);
    return { partition, firstRow, key, expectsLosses };
  });
  const work = all.filter(({ firstRow }, place) => place === 0 || heads.every((head) => firstRow < head));
  reporter.startPass(work.reduce((sum, { partition }) => sum + partition.rows, 0));
  const { enough } = at.stage;
  if (enough === undefined) return scanWave(attempt, at, work, verdicts);

  // In waves that double, so that which files are read does not depend on the workers.
  let passed: Passed[] = [];
  for (let from = 0; from < work.length; from = 2 * from + 1) {
    passed = [...passed, ...(await scanWave(attempt, at, work.slice(from, 2 * from + 1), verdicts))];
    if (passed.reduce((sum, { partition }) => sum + partition.rows, 0) >= Math.max(1, enough)) break;
  }
  return passed;
}

async function scanWave(
  attempt: Attempt,
  at: Place,
  items: readonly Work[],
  verdicts: Verdicts | undefined,
): Promise<Passed[]> {
  const { executor, reporter, cache, plan } = attempt.job;
  const isLast = at.stage.end.kind === "write";
  // Its conditions were answered with the keys, so it will not read the text.
  const isLight =
    at.stage.steps.map((index) => plan.steps[index]).every((step) => step?.kind === "rows" && !step.columns.length) &&
    items.every(({ partition }) => partition.changes?.early?.length);
  let labelled: [number, Scanned][] = [];
  const run = async (batch: Work[]): Promise<readonly (Scanned | Failure)[]> => {
    const partitions = batch.map(({ partition, firstRow, expectsLosses }) => ({
      ...partition,
      firstRow,
      expectsLosses,
      isLight,
    }));
    const outcomes = await executor.run({
      kind: "scan",
      stage: at.index,
      partitions,
      verdicts: verdicts?.filesOf(partitions) ?? [],
    });
    const scanned = outcomes.flatMap((outcome, place): [number, Scanned][] =>
      isFailure(outcome) ? [] : [[partitions[place]?.index ?? 0, outcome]],
    );
    trimLabels(
      (labelled = [...labelled, ...scanned].filter(([, { counts }]) => counts.some(({ labels }) => labels.length > 0))),
    );
    return outcomes;
  };
  const joiner = writesFiles(at.stage) ? new Joiner(attempt.job, items) : undefined;
  const outcomes: [Work, Scanned | Failure][] = [];
  const deliver = async (done: [Work, Scanned | Failure][]): Promise<void> => {
    const finished = (await joiner?.accept(done)) ?? done;
    for (const each of finished) outcomes.push(each);
    const outputs = finished.flatMap(([{ partition, key }, outcome]) => {
      const inputs = attempt.inputsOf(partition);
      if (isFailure(outcome)) attempt.fail(inputs, outcome.failure);
      const file = isFailure(outcome) ? undefined : outcome.written;
      return file ? { name: outputName(partition.name), order: partition.index, file, inputs, fingerprint: key } : [];
    });
    await (isLast ? attempt.deliver(outputs) : cache.store?.save());
    await attempt.reject(finished.flatMap(([work, outcome]) => rejectedOf(attempt, work, outcome)));
  };
  await fanOut<Work, Scanned>(attempt.job, {
    items: joiner?.items ?? items,
    keyOf: ({ key }) => key,
    batches: isLight
      ? (left) => [...eachBatch(left, ({ partition }) => partition.rows * NOTE_BYTES, executor.slots, 1)]
      : { bytesOf: ({ partition }) => partition.bytes },
    run,
    // A file without rows never becomes an output, so it would not outlast the job.
    recordOf: (scanned) => (isLast && scanned.rows === 0 ? { ...scanned, written: undefined } : scanned),
    onCached: ({ partition }) => reporter.advance(partition.rows),
    deliver,
  });

  outcomes.sort(([a], [b]) => a.partition.index - b.partition.index);
  const lacking = attempt.needsRestart() ? [] : lackingLabels(outcomes);
  for (const { key } of lacking) cache.forget(key);
  if (lacking.length > 0) return scanWave(attempt, at, items, verdicts);
  return outcomes.flatMap(([{ partition, key }, scanned]) => {
    if (isFailure(scanned)) return [];
    const { rows, bytes, signature, changes, written } = scanned;
    const source = written
      ? { location: written.location, size: written.size, version: written.version }
      : partition.source;
    return {
      scanned,
      partition: {
        ...partition,
        source,
        original: written
          ? undefined
          : (partition.original ?? { rows: partition.rows, signature: partition.signature }),
        rows,
        bytes,
        signature,
        changes,
        fingerprint: fingerprint(key, rows),
      },
    };
  });
}
