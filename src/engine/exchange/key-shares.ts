import pLimit from "p-limit";
import { excerpt } from "../../formats/parquet/copying/excerpt.js";
import type { KeyTable, Task } from "../../plan/tasks.js";
import { isLocal } from "../../storage/stores.js";
import type { TaskContext } from "../context/task-context.js";

const TRANSFERS = 16;

/**
 * Gives a task's tables as local files. Of a key file in a store only the row groups of these buckets are fetched:
 * every task names every file, so whole files would cost each worker all the job's keys.
 */
export async function localShares(context: TaskContext, { tables, buckets }: Task<"decide">): Promise<KeyTable[]> {
  const fetch = async (location: string): Promise<string> => {
    if (isLocal(location)) return location;
    const found = await context.stores.stat(location);
    if (typeof found !== "object") throw new Error(`The work file ${location} has vanished.`);
    const path = context.newFile("share");
    await excerpt(path, await context.stores.open({ ...found, location }), buckets, context.signal);
    return path;
  };
  const local: KeyTable[] = [];
  for (const table of tables) local.push({ ...table, paths: await pLimit(TRANSFERS).map(table.paths, fetch) });
  return local;
}
