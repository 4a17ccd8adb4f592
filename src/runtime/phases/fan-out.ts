import { defined } from "../../errors.js";
import { batchesOf } from "../../plan/batches.js";
import { isFailure, type Failure } from "../../plan/tasks.js";
import { failureOfCrash } from "../executors/executor.js";
import type { Job } from "../job/job.js";

/** More than one, so that a worker goes on while its last files upload; few, so that those do not fill the disk. */
const TASKS_PER_SLOT = 3;

/** Waits for all, even after one has failed: nothing may still be committing when the job cleans up. */
export async function settleAll<Result>(
  executor: Job["executor"],
  work: readonly Promise<Result>[],
): Promise<Result[]> {
  try {
    return await Promise.all(work);
  } catch (error) {
    await executor.close(error instanceof Error ? error : new Error(String(error)));
    await Promise.allSettled(work);
    throw error;
  }
}

/** The same kind of work on many items. */
export interface Spread<Item, Result> {
  readonly items: readonly Item[];
  /** The fingerprint of the work on an item. */
  readonly keyOf: (item: Item) => string;
  /** How to group the items that are still to do into tasks; or what each weighs, for the usual way. */
  readonly batches: { readonly bytesOf: (item: Item) => number } | ((items: readonly Item[]) => Iterable<Item[]>);
  readonly run: (batch: Item[]) => Promise<readonly (Result | Failure)[]>;
  /** What to cache of a result, if not all of it. */
  readonly recordOf?: (result: Result) => Result | undefined;
  /** Gets the results that were cached. */
  readonly onCached?: (item: Item, result: Result) => void;
  /** Gets all outcomes, some at a time, as they become known. If it is given, it must save the cache. */
  readonly deliver?: (outcomes: [Item, Result | Failure][]) => Promise<void>;
}

/**
 * Does the work that is not done already, and gives each item's outcome in the items' order. A batch that crashes its
 * worker is run again item by item, so that only the one at fault fails.
 */
export async function fanOut<Item, Result extends object>(
  { executor, cache, plan }: Job,
  spread: Spread<Item, Result>,
): Promise<[Item, Result | Failure][]> {
  const { items, keyOf, batches, run, recordOf = (result: Result): Result | undefined => result, deliver } = spread;
  const outcomes = new Map<Item, Result | Failure>();
  for (const item of cache.isEmpty ? [] : items) {
    const result = cache.get(keyOf(item)) as Result | undefined;
    if (!result) continue;
    outcomes.set(item, result);
    spread.onCached?.(item, result);
  }
  const left = outcomes.size === 0 ? items : items.filter((item) => !outcomes.has(item));
  if (outcomes.size > 0) await deliver?.([...outcomes]);

  const coded = plan.steps.flatMap(({ name, code }) => (code ? name : []));
  const suspects = coded.length > 0 ? ` Look at the code of ${[...new Set(coded)].join(" and ")}.` : "";
  const runBatch = async (batch: Item[]): Promise<void> => {
    const results = await run(batch).catch((error: unknown) => {
      const { failure } = failureOfCrash(error);
      return batch.length > 1 ? undefined : [{ failure: failure + suspects }];
    });
    if (!results) {
      await settleAll(
        executor,
        batch.map((item) => runBatch([item])),
      );
      return;
    }
    const finished = batch.map((item, at): [Item, Result | Failure] => [item, defined(results[at])]);
    for (const [item, outcome] of finished) {
      outcomes.set(item, outcome);
      const record = isFailure(outcome) ? undefined : recordOf(outcome);
      if (record) cache.set(keyOf(item), record);
    }
    await (deliver ? deliver(finished) : cache.store?.save());
  };
  const tasks =
    typeof batches === "function"
      ? batches(left)
      : batchesOf(left, batches.bytesOf, executor.slots * plan.tuning.tasksPerWorker);
  // The lanes share one iterator, since a promise for each waiting task would take more memory than its files do.
  const waiting = tasks[Symbol.iterator]();
  const lanes = Math.min(left.length, executor.slots * (executor.tasksPerSlot ?? TASKS_PER_SLOT));
  const runLane = async (): Promise<void> => {
    for (let next; !(next = waiting.next()).done;) await runBatch(next.value);
  };
  await settleAll(executor, Array.from({ length: lanes }, runLane));
  return items.flatMap((item): [Item, Result | Failure][] => {
    const outcome = outcomes.get(item);
    return outcome ? [[item, outcome]] : [];
  });
}

/** Does one piece of work, unless it is done already. A result with failures is not cached. */
export async function once<Result extends object>(
  { cache }: Job,
  key: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const known = cache.get(key) as Result | undefined;
  if (known) return known;
  const result = await work();
  if ("failures" in result) return result;
  cache.set(key, result);
  await cache.store?.save();
  return result;
}
