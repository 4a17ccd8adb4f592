import type { JobStep } from "../authoring/step.js";
import { UsageError } from "../errors.js";
import { planOf, type Plan } from "../plan/plan.js";
import { localStore } from "../storage/local-store.js";
import { storeOf } from "../storage/stores.js";
import { capacityOf, type Capacity } from "./capacity.js";
import type { JobEvent } from "./events.js";
import { HOST_VARIABLE, type Executor } from "./executors/executor.js";
import { InlineExecutor } from "./executors/inline.js";
import { ThreadExecutor } from "./executors/threads.js";
import { redactor, Reporter } from "./reporter.js";
import { selectInputs, type Inputs, type Selection } from "./selection.js";
import { createWorkFolder, type WorkFolder } from "./work-folder.js";

/** How to run a job. None of it changes the result. */
export interface RunOptions {
  /** By default, the cores that this process may use. */
  readonly workers?: number;
  /** For the whole job, such as "4GB", or in bytes. By default 60% of what the machine or container has. */
  readonly memory?: string | number;
  /** Where keys, spills and unfinished files go. */
  readonly workFolder?: string;
  /** Where the tasks run. */
  readonly runtime?: "local";
  readonly signal?: AbortSignal;
  /** Gets progress, notices and failed files. Without it, notices and failures go to the console. */
  readonly onEvent?: (event: JobEvent) => void;
}

export interface JobRequest {
  readonly input: string;
  readonly selection: Selection;
  readonly steps: readonly JobStep[];
  /** What goes before a file's name in messages, if not the input folder. */
  readonly prefix?: string;
}

/** A job that is ready for its first task. */
export interface Job {
  readonly plan: Plan;
  readonly steps: readonly JobStep[];
  readonly inputs: Inputs;
  readonly capacity: Capacity;
  readonly executor: Executor;
  readonly workFolder: string;
  readonly reporter: Reporter;
}

export interface Surroundings {
  /** Where the work folder goes, unless the user says. */
  readonly workParent: string;
  /** A folder that is left out of the listing. */
  readonly output?: string;
}

function toConsole(event: JobEvent): void {
  if (event.type !== "progress") console.error(event.message);
}

function abortReason(signal: AbortSignal): Error {
  return signal.reason instanceof Error ? signal.reason : new Error("The job was interrupted.");
}

function checkCaller({ runtime }: { runtime?: unknown }): void {
  if (runtime !== undefined && runtime !== "local") throw new UsageError('The runtime must be "local".');
  if (process.env[HOST_VARIABLE] === String(process.ppid)) {
    throw new UsageError(
      "A job cannot start in a worker. Keep a transform in a module that starts none when it is imported.",
    );
  }
}

/** Sets a job up, lets `use` drive it, and leaves no process or work file behind, however it ends. */
export async function withJob<Result>(
  { input, selection, steps, prefix }: JobRequest,
  options: RunOptions,
  { workParent, output }: Surroundings,
  use: (job: Job) => Promise<Result>,
): Promise<Result> {
  const { signal } = options;
  signal?.throwIfAborted();
  checkCaller(options);
  const inline = steps.map((step) => step.inline);
  const isInline = inline.some(Boolean);
  const capacity = capacityOf(isInline ? { ...options, workers: 1 } : options);
  const redact = redactor(steps.flatMap(({ secrets }) => secrets));
  if (storeOf(options.workFolder ?? workParent) !== localStore) throw new UsageError("The work folder must be local.");
  // First, so that the workers load while the input is listed.
  const executor: Executor = isInline ? new InlineExecutor(inline) : new ThreadExecutor(capacity.workers);
  const stop = (): void => void (signal && executor.close(abortReason(signal)));
  signal?.addEventListener("abort", stop);
  let work: WorkFolder | undefined;
  try {
    work = await createWorkFolder(await localStore.resolve(options.workFolder ?? workParent));
    const inputs = await selectInputs(input, selection, {
      skipped: [work.path, ...(output === undefined ? [] : [output])],
      takes: steps[0]?.takes,
      signal,
    });
    const planned = [];
    for (const step of steps) planned.push(await step.prepare({ files: inputs.files, store: inputs.store }));
    const plan = planOf(planned);
    const listener = (event: JobEvent): void => {
      try {
        (options.onEvent ?? toConsole)(event);
      } catch (error) {
        void executor.close(error instanceof Error ? error : new Error(String(error)));
      }
    };
    const reporter = new Reporter(listener, redact, prefix ?? inputs.prefix);
    for (const notice of inputs.notices) reporter.notice(notice);
    executor.begin({ plan, workFolder: work.path, memoryBytes: capacity.memoryBytes }, (event) =>
      "rows" in event ? reporter.advance(event.rows) : reporter.notice(event.notice),
    );
    return await use({ plan, steps, inputs, capacity, executor, reporter, workFolder: work.path });
  } catch (error) {
    if (!(error instanceof Error) || redact(error.message) === error.message) throw error;
    // A new error, since the old one's stack and cause hold the secret too.
    throw new (error instanceof UsageError ? UsageError : Error)(redact(error.message));
  } finally {
    signal?.removeEventListener("abort", stop);
    await executor.close(new Error("The job has ended."));
    await work?.remove();
  }
}
