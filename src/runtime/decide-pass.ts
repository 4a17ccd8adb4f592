import { noCounts } from "../plan/counts.js";
import { BUCKETS, type KeyFile, type Task } from "../plan/task.js";
import type { Attempt } from "./attempt.js";
import { once, settleAll } from "./fan-out.js";
import { fingerprint } from "./fingerprint.js";
import type { Passed } from "./scan-pass.js";

const KEYS_PER_TASK = 200_000;
/** Roughly how much more memory keys take in a join than in their files. */
const KEY_EXPANSION = 8;

export interface Verdicts {
  readonly files: readonly string[];
  /** By partition: a digest of its own verdicts, so that one whose verdicts stay the same is not written again. */
  readonly digests: ReadonlyMap<number, string>;
}

/** The key files, and which of their partitions count under which index, unless all do under their own. */
function keysOf(passed: readonly Passed[]): { files: KeyFile[]; moves: Task<"decide">["moves"] } {
  const places = new Map<string, number>();
  const files: KeyFile[] = [];
  const moves = passed.flatMap(({ partition, scanned: { keys } }): [number, number, number][] => {
    if (!keys) return [];
    if (!places.has(keys.file.path)) places.set(keys.file.path, files.push(keys.file) - 1);
    return [[places.get(keys.file.path) ?? 0, keys.index, partition.index]];
  });
  const isWhole = moves.length === files.reduce((sum, { partitions }) => sum + partitions, 0);
  return { files, moves: isWhole && moves.every(([, from, to]) => from === to) ? undefined : moves };
}

/** Gives verdicts on the keys of these partitions. */
export async function decidePass(attempt: Attempt, step: number, passed: readonly Passed[]): Promise<Verdicts> {
  const { executor, capacity } = attempt.job;
  const { files, moves } = keysOf(passed);
  if (files.length === 0) return { files: [], digests: new Map() };
  const total = (of: "rows" | "size"): number => files.reduce((sum, file) => sum + file[of], 0);
  const forSpeed = Math.min(executor.slots, Math.ceil(total("rows") / KEYS_PER_TASK));
  const forMemory = Math.ceil((total("size") * KEY_EXPANSION) / capacity.memoryBytes);
  // Equal keys of different types, such as 1 and 1.0, may lie in different buckets.
  const isMixed = new Set(files.map(({ types }) => types)).size > 1;
  const tasks = isMixed ? 1 : Math.min(BUCKETS, Math.max(1, forSpeed, forMemory));

  const started = performance.now();
  const keys = files.map(({ path }) => path);
  const dataset = fingerprint(
    step,
    passed.map(({ partition }) => [partition.index, partition.fingerprint]),
    keys.map((path) => attempt.job.memo.idOf(path)),
  );
  const work = Array.from({ length: tasks }, (_, task) => {
    const buckets = [Math.floor((task * BUCKETS) / tasks), Math.floor(((task + 1) * BUCKETS) / tasks)] as const;
    return once(attempt.job, fingerprint(dataset, buckets), () =>
      executor.run({ kind: "decide", step, keys, buckets, moves, isMixed }),
    );
  });
  const results = await settleAll(executor, work);
  attempt.count(step, [{ ...noCounts(), seconds: (performance.now() - started) / 1000 }]);

  // Sums, so that a digest does not depend on how the buckets were shared out.
  const sums = new Map<number, bigint>();
  for (const [index, digest] of results.flatMap(({ digests }) => digests))
    sums.set(index, (sums.get(index) ?? 0n) + BigInt(digest));
  return {
    files: results.map(({ verdicts }) => verdicts),
    digests: new Map(Array.from(sums, ([index, sum]) => [index, String(sum)])),
  };
}
