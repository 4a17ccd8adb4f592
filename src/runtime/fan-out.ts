import { batchesOf } from "../plan/batches.js";
import type { Failure } from "../plan/task.js";
import { WorkerCrash, type Executor } from "./executors/executor.js";

/** Waits for all, even after one has failed: nothing may still be committing when the job cleans up. */
export async function settleAll<Result>(executor: Executor, work: readonly Promise<Result>[]): Promise<Result[]> {
  try {
    return await Promise.all(work);
  } catch (error) {
    await executor.close(error instanceof Error ? error : new Error(String(error)));
    await Promise.allSettled(work);
    throw error;
  }
}

/**
 * Runs items in batches, and gives each item's outcome in the items' order. A batch that crashes its worker is run
 * again item by item, so that only the one at fault fails.
 */
export async function fanOut<Item, Outcome>(
  executor: Executor,
  items: readonly Item[],
  bytesOf: (item: Item) => number,
  run: (batch: Item[]) => Promise<readonly (Outcome | Failure)[]>,
): Promise<[Item, Outcome | Failure][]> {
  const outcomes = new Map<Item, Outcome | Failure | undefined>();
  const runBatch = async (batch: Item[]): Promise<void> => {
    try {
      const results = await run(batch);
      for (const [at, item] of batch.entries()) outcomes.set(item, results[at]);
    } catch (error) {
      if (!(error instanceof WorkerCrash)) throw error;
      if (batch.length > 1)
        await settleAll(
          executor,
          batch.map((item) => runBatch([item])),
        );
      else for (const item of batch) outcomes.set(item, { failure: error.message });
    }
  };
  await settleAll(executor, batchesOf(items, bytesOf, executor.slots).map(runBatch));
  return items.map((item) => [item, outcomes.get(item) ?? { failure: "its task gave no result." }]);
}
