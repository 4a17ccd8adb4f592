import { exchangeAt } from "../../plan/rounds.js";
import { noStatistics } from "../../plan/statistics.js";
import type { Attempt, Passed } from "./attempt.js";
import { once } from "./fan-out.js";
import { Rounds } from "./rounds.js";
import { saveIndex } from "./save-index.js";

export interface Verdicts {
  /** The files that have these partitions' verdicts. */
  readonly filesOf: (partitions: readonly { readonly index: number }[]) => readonly string[];
  /** By partition: a digest of its own verdicts, so that one whose verdicts stay the same is not written again. */
  readonly digests: ReadonlyMap<number, string>;
}

/** Makes the files that a step leaves outside the job. They are put in place when the job has succeeded. */
async function exportFiles(attempt: Attempt, step: number, rounds: Rounds): Promise<void> {
  const { job } = attempt;
  const { list } = exchangeAt(job.plan, step);
  const target = job.indexes.get(step)?.target;
  if (target) {
    // Beside the next stage. A try that is spoilt never asks for the result.
    const parts = rounds.run("index").then((results) => results.map(({ file }) => file));
    parts.catch(() => undefined);
    attempt.afterwards.push(async () => saveIndex(job, target, rounds.version, await parts));
  }
  for (const { file } of list ? await rounds.run("list") : [])
    attempt.afterwards.push(() => job.stores.publish(list?.path ?? "", file.path));
}

/** Gives verdicts on the keys of these partitions. */
export async function exchangePhase(attempt: Attempt, step: number, passed: readonly Passed[]): Promise<Verdicts> {
  const { job } = attempt;
  if (!passed.some(({ scanned }) => scanned.keys)) {
    const target = job.indexes.get(step)?.target;
    if (target) job.reporter.notice(`No index was saved in ${target.folder}, since no row came that far.`);
    return { filesOf: () => [], digests: new Map() };
  }
  const started = performance.now();
  const rounds = new Rounds(attempt, step, passed);
  const { results, routing, recalled } = await once(job, rounds.fingerprint, async () => ({
    ...(await rounds.verdicts()),
    recalled: await rounds.indexKeyCount(),
  }));
  if (job.output !== undefined) await exportFiles(attempt, step, rounds);
  const counters: [string, number][] = job.indexes.get(step)?.source ? [["earlier_documents", recalled]] : [];
  attempt.count(step, [{ ...noStatistics(), counters, seconds: (performance.now() - started) / 1000 }]);

  // Sums, so that a digest does not depend on how the buckets were shared out.
  const sums = new Map<number, bigint>();
  for (const [index, digest] of results.flatMap(({ digests }) => digests))
    sums.set(index, (sums.get(index) ?? 0n) + BigInt(digest));
  const files = results.map(({ file }) => file.path);
  return {
    filesOf: (partitions) =>
      routing
        ? [
            ...new Set(
              partitions.flatMap(({ index }) => files[Math.floor((index * routing.shares) / routing.span)] ?? []),
            ),
          ]
        : files,
    digests: new Map(Array.from(sums, ([index, sum]) => [index, String(sum)])),
  };
}
