import { rm } from "node:fs/promises";
import pLimit from "p-limit";
import { excerpt } from "../../formats/parquet/excerpt.js";
import type { KeyTable } from "../../plan/tasks.js";
import { isLocal } from "../../storage/stores.js";
import type { TaskContext } from "../context/task-context.js";

const TRANSFERS = 16;

/**
 * Lends `use` the tables as local files. Of a key file in a store only the row groups of these buckets are fetched:
 * every task names every file, so whole files would cost each worker all the job's keys.
 */
export async function withShares<Result>(
  context: TaskContext,
  tables: readonly KeyTable[],
  buckets: readonly [number, number],
  use: (tables: readonly KeyTable[]) => Promise<Result>,
): Promise<Result> {
  const made: string[] = [];
  const fetch = async (location: string): Promise<string> => {
    if (isLocal(location)) return location;
    const found = await context.stores.stat(location);
    if (typeof found !== "object") throw new Error(`The work file ${location} has vanished.`);
    const path = context.newFile("share");
    made.push(path);
    await excerpt(path, await context.stores.open({ ...found, location }), buckets, context.signal);
    return path;
  };
  try {
    const local: KeyTable[] = [];
    for (const table of tables) local.push({ ...table, paths: await pLimit(TRANSFERS).map(table.paths, fetch) });
    return await use(local);
  } finally {
    await Promise.all(made.map((path) => rm(path, { force: true })));
  }
}
