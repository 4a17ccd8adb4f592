import { tmpdir, totalmem } from "node:os";
import type { Table } from "apache-arrow";
import type { RowBatch } from "../../engine/source/read-back.js";
import { UsageError } from "../../errors.js";
import { isLocal } from "../../storage/stores.js";
import { refuseRejecting } from "../job/read-options.js";
import { withJob, type Job } from "../job/job.js";
import { toConsole, type JobRequest, type RunOptions } from "../job/runtime.js";
import { createWorkFolder } from "../machine/work-folder.js";
import type { JobFile, Sink } from "../phases/attempt.js";
import { drive } from "./driver.js";

export type { RowBatch };

/** A job's result, in order. If it has no row, it may still have a file, which gives the columns. */
export interface Collected {
  readonly files: readonly JobFile["file"][];
  rows(): AsyncGenerator<RowBatch>;
  schema(): Promise<{ name: string; type: string }[]>;
  table(): Promise<Table>;
}

/** `folder` is local, for spills and for the files that a cluster has left in a store. */
function collected(files: readonly JobFile["file"][], { capacity, stores }: Job, folder: string): Collected {
  // Loaded on demand: the driver itself has no use for DuckDB.
  const readers = (): Promise<typeof import("../../engine/source/read-back.js")> =>
    import("../../engine/source/read-back.js");
  const memoryBytes = Math.min(capacity.memoryBytes * capacity.workers, totalmem());
  const settings = { memoryBytes, spillFolder: `${folder}/spill` };
  const paths = async (wanted = files): Promise<string[]> => {
    const pathOf = ({ location }: JobFile["file"], at: number): string =>
      isLocal(location) ? location : `${folder}/${at}.copy`;
    for (const [at, file] of wanted.entries())
      if (!isLocal(file.location)) await stores.download(file, pathOf(file, at));
    return wanted.map(pathOf);
  };
  return {
    files,
    async *rows() {
      yield* (await readers()).readRows(await paths());
    },
    async schema() {
      const [first] = await paths(files.slice(0, 1));
      return first === undefined ? [] : (await readers()).readSchema(first, settings);
    },
    table: async () => (await readers()).readTable(await paths(), settings),
  };
}

/**
 * Runs a job and lends its files, in order, to `use`; they are removed afterwards. A failed input fails the whole
 * call, since the caller gets rows and no report.
 */
export async function collectJob<Result>(
  request: JobRequest,
  options: RunOptions,
  use: (files: Collected) => Promise<Result>,
): Promise<Result> {
  refuseRejecting(request.selection);
  const onEvent: RunOptions["onEvent"] = (event) => {
    if (event.type === "failure") throw new Error(event.message);
    (options.onEvent ?? toConsole)(event);
  };
  return withJob(request, { ...options, onEvent }, {}, async (job) => {
    let outputs: JobFile[] = [];
    const sink: Sink = {
      wantsColumns: true,
      reserve: () => undefined,
      accept(accepted) {
        outputs.push(...accepted);
        return Promise.resolve([]);
      },
      retract() {
        outputs = [];
      },
    };
    const { errors } = await drive(job, sink);
    const [failure] = job.reporter.failures.values();
    if (failure ?? errors[0]) throw new Error(failure?.message ?? errors[0]);
    const raw = outputs.find(({ file }) => file.rows === undefined);
    if (raw) throw new UsageError(`The last step makes files such as ${raw.name}, not rows. Use write.`);
    await job.executor.close(new Error("The job has ended."));
    const files = outputs.sort((a, b) => a.order - b.order).map(({ file }) => file);
    const withRows = files.filter(({ rows }) => rows !== 0);
    const own = isLocal(job.workFolder) ? undefined : await createWorkFolder(tmpdir());
    const result = collected(withRows.length > 0 ? withRows : files.slice(0, 1), job, own?.path ?? job.workFolder);
    return use(result).finally(() => own?.remove());
  });
}
