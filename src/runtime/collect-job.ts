import type { Table } from "apache-arrow";
import type { RowBatch } from "../engine/read-back.js";
import { UsageError } from "../errors.js";
import type { Output, Sink } from "./attempt.js";
import { drive } from "./driver.js";
import { withJob, type Job, type JobRequest } from "./job.js";
import type { RunOptions } from "./runtime.js";

export type { RowBatch };

/** A job's result, in order. If it has no row, it may still have a file, which gives the columns. */
export interface Collected {
  readonly files: readonly Output["file"][];
  rows(): AsyncGenerator<RowBatch>;
  schema(): Promise<{ name: string; type: string }[]>;
  table(): Promise<Table>;
}

function collected(files: readonly Output["file"][], { capacity, workFolder }: Job): Collected {
  // Loaded on demand: the driver itself has no use for DuckDB.
  const readers = (): Promise<typeof import("../engine/read-back.js")> => import("../engine/read-back.js");
  const settings = { memoryBytes: capacity.memoryBytes * capacity.workers, spillFolder: `${workFolder}/spill` };
  return {
    files,
    async *rows() {
      yield* (await readers()).readRows(files.map(({ location }) => location));
    },
    schema: async () => (files[0] ? (await readers()).readSchema(files[0].location, settings) : []),
    table: async () =>
      (await readers()).readTable(
        files.map(({ location }) => location),
        settings,
      ),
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
  const onEvent: RunOptions["onEvent"] = (event) => {
    if (event.type === "failure") throw new Error(event.message);
    if (options.onEvent) options.onEvent(event);
    else if (event.type === "notice") console.error(event.message);
  };
  return withJob(request, { ...options, onEvent }, async (job) => {
    let outputs: Output[] = [];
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
    const files = outputs.sort((a, b) => a.place - b.place).map(({ file }) => file);
    const withRows = files.filter(({ rows }) => rows !== 0);
    return use(collected(withRows.length > 0 ? withRows : files.slice(0, 1), job));
  });
}
