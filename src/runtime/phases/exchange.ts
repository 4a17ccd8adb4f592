import { defined } from "../../errors.js";
import { exchangeAt } from "../../plan/rounds.js";
import { noStatistics } from "../../plan/statistics.js";
import type { Attempt, Flow, PartitionFlow, VerdictFiles } from "./attempt.js";
import { once } from "./fan-out.js";
import { Rounds } from "./rounds.js";
import { saveIndex } from "./save-index.js";

/** Makes the files that a step leaves outside the job. They are put in place when the job has succeeded. */
async function exportFiles(attempt: Attempt, step: number, rounds: Rounds): Promise<void> {
  const { job } = attempt;
  const { list } = exchangeAt(job.plan, step);
  const target = job.indexes.get(step)?.target;
  if (target) {
    // Beside the next stage. An attempt that needs a restart never asks for the result.
    const files = rounds.run("index").then((results) => results.map(({ file }) => file));
    files.catch(() => undefined);
    attempt.afterwards.push(async () => saveIndex(job, target, rounds.version, await files));
  }
  for (const { file } of list ? await rounds.run("list") : [])
    attempt.afterwards.push(() => job.stores.publish(list?.path ?? "", file.path));
}

/** Decides on the keys of these partitions. */
export async function exchangePhase(attempt: Attempt, step: number, flow: PartitionFlow): Promise<Flow> {
  const [partitions, keys] = [flow.partitions, defined(flow.keys)];
  const { job } = attempt;
  const stopAfter = job.steps[step]?.launch?.stopAfter;
  attempt.hasStopped = stopAfter !== undefined;
  if (stopAfter === "keys" || !partitions.some(({ index }) => keys.has(index))) {
    const target = job.indexes.get(step)?.target;
    if (target && stopAfter !== "keys")
      job.reporter.notice(`No index was saved in ${target.folder}, since no row came that far.`);
    return { kind: "partitions", partitions };
  }
  const started = performance.now();
  const rounds = new Rounds(attempt, step, partitions, keys);
  const { results, routing, indexKeys } = await once(job, rounds.fingerprint, async () => ({
    ...(await rounds.verdicts()),
    indexKeys: await rounds.indexKeyCount(),
  }));
  if (job.output !== undefined) await exportFiles(attempt, step, rounds);
  const counters: [string, number][] = job.indexes.get(step)?.source ? [["earlier_documents", indexKeys]] : [];
  attempt.count(step, [{ ...noStatistics(), counters, seconds: (performance.now() - started) / 1000 }]);

  // Sums, so that a digest does not depend on how the buckets were shared out.
  const sums = new Map<number, bigint>();
  for (const [index, digest] of results.flatMap((result) => result.digests))
    sums.set(index, (sums.get(index) ?? 0n) + BigInt(digest));
  const files = results.map(({ file }) => file.path);
  const filesOf: VerdictFiles["filesOf"] = (some) =>
    routing
      ? [...new Set(some.map(({ index }) => defined(files[Math.floor((index * routing.shares) / routing.span)])))]
      : files;
  const digests = new Map(Array.from(sums, ([index, sum]) => [index, String(sum)]));
  return { kind: "partitions", partitions, verdicts: { filesOf, digests } };
}
