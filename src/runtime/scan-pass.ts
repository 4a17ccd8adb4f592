import { LABELS_KEPT, noCounts } from "../plan/counts.js";
import { outputName } from "../plan/names.js";
import type { Stage } from "../plan/plan.js";
import { BUCKETS, isFailure, type KeyFile, type Partition, type Scanned } from "../plan/task.js";
import type { Attempt } from "./attempt.js";
import { fanOut, settleAll } from "./fan-out.js";

const KEYS_PER_TASK = 200_000;
/** Roughly how much more memory keys take in a join than in their files. */
const KEY_EXPANSION = 8;

export interface Pass {
  readonly scanned: readonly Scanned[];
  readonly keys: readonly KeyFile[];
}

/** Only the first labels in the dataset's order are reported, so the others are let go as results come in. */
function trimLabels(scanned: Scanned[]): void {
  const kept: number[] = [];
  for (const { counts } of scanned.sort((a, b) => a.partition.index - b.partition.index)) {
    for (const [step, own] of counts.entries()) {
      own.labels = own.labels.slice(0, LABELS_KEPT - (kept[step] ?? 0));
      kept[step] = (kept[step] ?? 0) + own.labels.length;
    }
  }
}

type Numbered = Partition & { readonly firstRow: number };

/** Takes the partitions through a stage. A stage that ends the plan delivers its files as they are finished. */
export async function scanPass(
  attempt: Attempt,
  at: { index: number; stage: Stage },
  partitions: readonly Partition[],
  verdicts: readonly string[],
): Promise<Pass> {
  const { plan, reporter } = attempt.job;
  let rows = 0;
  const heads = at.stage.steps
    .map((index) => plan.steps[index])
    .flatMap((step) => (step?.kind === "rows" ? (step.head ?? []) : []));
  const numbered = partitions
    .map((partition) => ({ ...partition, firstRow: (rows += partition.rows) - partition.rows }))
    .filter(({ firstRow }, place) => place === 0 || heads.every((head) => firstRow < head));
  reporter.startPass(numbered.reduce((sum, partition) => sum + partition.rows, 0));
  const { enough } = at.stage;
  if (enough === undefined) return scanWave(attempt, at, numbered, verdicts);

  // In waves that double, so that which files are read does not depend on the workers.
  let scanned: Scanned[] = [];
  for (let from = 0; from < numbered.length; from = 2 * from + 1) {
    scanned = [...scanned, ...(await scanWave(attempt, at, numbered.slice(from, 2 * from + 1), verdicts)).scanned];
    if (scanned.reduce((sum, { partition }) => sum + partition.rows, 0) >= Math.max(1, enough)) break;
  }
  return { scanned, keys: [] };
}

async function scanWave(
  attempt: Attempt,
  { index, stage }: { index: number; stage: Stage },
  numbered: readonly Numbered[],
  verdicts: readonly string[],
): Promise<Pass> {
  const { executor } = attempt.job;
  const keys: KeyFile[] = [];
  let labelled: Scanned[] = [];
  const outcomes = await fanOut<Numbered, Scanned>(
    executor,
    numbered,
    ({ bytes }) => bytes,
    async (batch) => {
      const result = await executor.run({ kind: "scan", stage: index, partitions: batch, verdicts });
      const scanned = result.outcomes.flatMap((outcome) => (isFailure(outcome) ? [] : outcome));
      for (const [at, outcome] of result.outcomes.entries()) {
        const partition = batch[at];
        if (partition && isFailure(outcome)) attempt.fail(attempt.inputsOf(partition), outcome.failure);
      }
      keys.push(...result.keys);
      trimLabels(
        (labelled = [...labelled, ...scanned].filter(({ counts }) => counts.some(({ labels }) => labels.length > 0))),
      );
      if (stage.end.kind === "write") {
        await attempt.deliver(
          scanned.flatMap(({ partition, written }) =>
            written
              ? {
                  name: outputName(partition.name),
                  place: partition.index,
                  file: written,
                  inputs: attempt.inputsOf(partition),
                }
              : [],
          ),
        );
      }
      return result.outcomes;
    },
  );

  const scanned: Scanned[] = [];
  for (const [partition, outcome] of outcomes) {
    if (isFailure(outcome)) attempt.fail(attempt.inputsOf(partition), outcome.failure);
    else scanned.push(outcome);
  }
  return { scanned, keys };
}

/** Gives verdicts on the keys, but for those of the partitions in `without`. */
export async function decidePass(
  attempt: Attempt,
  step: number,
  keys: readonly KeyFile[],
  without: readonly number[],
): Promise<string[]> {
  if (keys.length === 0) return [];
  const { executor, capacity } = attempt.job;
  const total = (of: "rows" | "size"): number => keys.reduce((sum, file) => sum + file[of], 0);
  const forSpeed = Math.min(executor.slots, Math.ceil(total("rows") / KEYS_PER_TASK));
  const forMemory = Math.ceil((total("size") * KEY_EXPANSION) / capacity.memoryBytes);
  // Equal keys of different types, such as 1 and 1.0, may lie in different buckets.
  const isMixed = new Set(keys.map(({ keyType }) => keyType)).size > 1;
  const tasks = isMixed ? 1 : Math.min(BUCKETS, Math.max(1, forSpeed, forMemory));

  const started = performance.now();
  const bound = (task: number): number => Math.floor((task * BUCKETS) / tasks);
  const paths = keys.map(({ path }) => path);
  const work = Array.from({ length: tasks }, (_, task) =>
    executor.run({ kind: "decide", step, keys: paths, buckets: [bound(task), bound(task + 1)], without }),
  );
  const results = await settleAll(executor, work);
  attempt.count(step, [{ ...noCounts(), seconds: (performance.now() - started) / 1000 }]);
  return results.map(({ verdicts }) => verdicts);
}
