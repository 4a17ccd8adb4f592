const TASK_BYTES = 32 << 20;
/** What opening and writing one more file costs, in bytes of work. */
const FILE_BYTES = 256 << 10;
const TASKS_PER_WORKER = 8;

/**
 * Groups neighbours into tasks: large enough that small files do not drown in overhead, and small enough that every
 * worker gets several. The largest come first, so that no worker starts a long one when the others are done.
 */
export function batchesOf<Item>(items: readonly Item[], bytesOf: (item: Item) => number, workers: number): Item[][] {
  const costs = items.map((item) => bytesOf(item) + FILE_BYTES);
  const target = Math.min(TASK_BYTES, costs.reduce((a, b) => a + b, 0) / (workers * TASKS_PER_WORKER));
  const batches: { items: Item[]; cost: number }[] = [];
  for (const [at, item] of items.entries()) {
    const cost = costs[at] ?? 0;
    const last = batches.at(-1);
    if (last && last.cost + cost <= target) {
      last.items.push(item);
      last.cost += cost;
    } else batches.push({ items: [item], cost });
  }
  return batches.sort((a, b) => b.cost - a.cost).map((batch) => batch.items);
}
