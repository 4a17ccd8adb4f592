const TASK_BYTES = 32 << 20;
/** What opening and writing one more file costs, in bytes of work. */
const FILE_BYTES = 256 << 10;

/**
 * Groups neighbours into tasks: large enough that small files do not drown in overhead, and small enough that
 * there are about `leastTasks`. The largest come first, so that no worker starts a long one when the others are done.
 */
export function* batchesOf<Item>(
  items: readonly Item[],
  bytesOf: (item: Item) => number,
  leastTasks: number,
): Generator<Item[]> {
  const costs = items.map((item) => bytesOf(item) + FILE_BYTES);
  const target = Math.min(TASK_BYTES, costs.reduce((a, b) => a + b, 0) / leastTasks);
  // A batch is only two numbers until it is asked for, since there may be a million of them.
  const [starts, sums] = [[], []] as [number[], number[]];
  for (const [at, cost] of costs.entries()) {
    const sum = (sums.at(-1) ?? Infinity) + cost;
    if (sum <= target) sums[sums.length - 1] = sum;
    else {
      starts.push(at);
      sums.push(cost);
    }
  }
  for (const batch of sums.map((_, at) => at).sort((a, b) => (sums[b] ?? 0) - (sums[a] ?? 0)))
    yield items.slice(starts[batch], starts[batch + 1]);
}
