import { readFileSync, rmSync } from "node:fs";
import { defineStore } from "dpk-sql";
import { expect, onTestFinished, vi } from "vitest";
import { concatenate } from "../../dist/src/formats/parquet/index.js";
import type { Tuning } from "../../src/plan/tuning.js";
import { writeParquet } from "../support/parquet.js";

/** A store without a module keeps a job on the calling thread, where it starts at once and can be spied on. */
export const INLINE = {
  stores: [defineStore({ scheme: "unused", open: () => expect.unreachable() })],
  onEvent: () => undefined,
};

export const PLAIN = { fastPaths: false };
/** No fast path may fail, and a task takes as many files as it can. */
export const STRICT = { fallbacks: false, tasksPerWorker: 1 };
/** As strict, and ten short rows are a large file. */
export const TINY = {
  ...STRICT,
  ...{ smallFileBytes: 1, largeFileBytes: 300, leastSplitBytes: 150, largeRowGroupBytes: 600 },
  ...{ tinyRowGroupRows: 1, resizeTableBytes: 1000 },
};

/** Sets the engine's thresholds for the rest of the calling test, in this process and in the commands that it starts. */
export function tune(tuning: Partial<Tuning>): void {
  vi.stubEnv("DPK_SQL_TUNING", JSON.stringify(tuning));
  onTestFinished(() => void vi.unstubAllEnvs());
}

/** How often the job that wrote a folder took each fast path and each fallback, and how often it started again. */
export function engineRecord(folder: string) {
  return JSON.parse(readFileSync(`${folder}/metadata.json`, "utf8"))["dpk-sql"];
}

/** Writes a file with a row group for each query. DuckDB alone would make none of under 2,048 rows. */
export async function writeRowGroups(path: string, queries: readonly string[]): Promise<void> {
  const groups = queries.map((_, at) => `${path}.${at}`);
  for (const [at, group] of groups.entries()) await writeParquet(group, queries[at]!, "DICTIONARY_SIZE_LIMIT 0");
  await concatenate(path, groups);
  for (const group of groups) rmSync(group);
}
