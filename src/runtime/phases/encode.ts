import { defined } from "../../errors.js";
import { batchesOf } from "../../plan/batches.js";
import type { SourceFile } from "../../plan/partition.js";
import type { Failure, OutputSettings } from "../../plan/tasks.js";
import { failureOfCrash } from "../executors/executor.js";
import type { Job } from "../job/job.js";
import type { JobFile } from "./attempt.js";
import { settleAll } from "./fan-out.js";

/** A table's name in the job's output format. */
export function encodedName(name: string, output: OutputSettings | undefined): string {
  return output ? name.replace(/\.parquet$/, () => `.${output.format}`) : name;
}

/** Has the workers write finished tables in the job's output format. Gives each one's file, or why there is none, unless it is in that format already. */
export async function encodeTables(
  { executor, plan }: Job,
  output: OutputSettings,
  tables: readonly JobFile[],
): Promise<Map<JobFile, SourceFile | Failure>> {
  const run = async (batch: readonly JobFile[]): Promise<(readonly [JobFile, SourceFile | Failure])[]> => {
    const files = batch.map(({ file: { location, size, version } }) => ({ location, size, version }));
    const results = await executor
      .run({ kind: "encode", output, files })
      .catch((error: unknown) => batch.map(() => failureOfCrash(error)));
    return batch.map((table, at) => [table, defined(results[at])]);
  };
  const batches = batchesOf(
    tables.filter(({ file }) => !file.isEncoded),
    ({ file }) => file.size,
    executor.slots * plan.tuning.tasksPerWorker,
  );
  return new Map((await settleAll(executor, Array.from(batches, run))).flat());
}
