import { randomUUID } from "node:crypto";
import { mkdir, rmdir } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname } from "node:path";
import type { JobStep } from "../../authoring/step.js";
import { causeOf, lackOfRoom, UsageError } from "../../errors.js";
import type { ReadSettings } from "../../formats/read-settings.js";
import { planOf, type ParquetSettings, type Plan } from "../../plan/plan.js";
import { rowStepOf, type Step } from "../../plan/step.js";
import type { OutputSettings } from "../../plan/tasks.js";
import { readTuning } from "../../plan/tuning.js";
import { isLocal } from "../../storage/stores.js";
import type { Capacity } from "../machine/capacity.js";
import { createWorkFolder, storedWorkFolder } from "../machine/work-folder.js";
import { shapingSettings } from "./file-options.js";
import { jobFingerprint, jobRecordOf, type JobRecord } from "./fingerprint.js";
import { checkIngestOrder } from "./ingest-order.js";
import type { Arrangement } from "./output-options.js";
import { openIndexes, type Indexes } from "./open-index.js";
import { readSettingsOf } from "./read-options.js";
import { withRuntime, type JobRequest, type RunOptions, type Runtime } from "./runtime.js";
import { selectInputs, type Inputs } from "./selection.js";
import { Supervisor } from "./supervisor.js";
import { TaskCache } from "./task-cache.js";

/** A job that is ready for its first task. */
export interface Job extends Pick<Runtime, "stores" | "reporter"> {
  readonly executor: Supervisor;
  readonly capacity: Capacity;
  readonly plan: Plan;
  readonly steps: readonly JobStep[];
  readonly record: JobRecord;
  readonly fingerprint: string;
  readonly inputs: Inputs;
  readonly reading: ReadSettings;
  /** The folder that it writes, if any. */
  readonly output: string | undefined;
  /** By step. */
  readonly indexes: ReadonlyMap<number, Indexes>;
  /** In a store only on a cluster. */
  readonly workFolder: string;
  readonly cache: TaskCache;
}

export interface Surroundings {
  readonly output?: string;
  /** The folder in it for the job's own files. */
  readonly bookkeeping?: string | undefined;
  readonly arrangement?: Arrangement;
  /** The plan is that of a job that writes, though this one has no output. */
  readonly isWriting?: boolean;
  readonly rejects?: boolean;
  /** Where the work folder goes, unless the user names a place that the workers can use. */
  readonly workParent: string;
  /** A name that no other running job has. */
  readonly workName?: string;
  /** A work folder that outlasts the job, in place of a temporary one. */
  readonly lastingFolder?: string;
  /** Folders that are left out of the listing. */
  readonly skipped?: readonly string[];
  /** Inputs that do not count towards a limit on the number of files. */
  readonly finished?: ReadonlySet<string>;
  readonly parquet?: ParquetSettings;
  readonly encoding?: OutputSettings | undefined;
}

async function workFolderOf(runtime: Runtime, surroundings: Surroundings): Promise<string> {
  const { workParent, workName = randomUUID(), lastingFolder } = surroundings;
  if (lastingFolder !== undefined) {
    if (!isLocal(lastingFolder)) return lastingFolder;
    await mkdir(lastingFolder, { recursive: true }).catch((error: unknown) => {
      throw new UsageError(`The folder ${lastingFolder} cannot be written: ${causeOf(error)}.`);
    });
    runtime.defer(() => rmdir(lastingFolder));
    return lastingFolder;
  }
  const { workFolder, cluster, stores } = runtime;
  const parent = workFolder !== undefined && (cluster ?? isLocal(workFolder)) ? workFolder : workParent;
  if (!isLocal(parent) && (await stores.of(parent)).flush)
    throw new UsageError(
      `The work folder ${parent} is in a store that keeps every version. Name a shared or S3 folder.`,
    );
  const work = isLocal(parent)
    ? await createWorkFolder(await stores.mount(parent))
    : storedWorkFolder(stores, parent, workName);
  runtime.defer(() => work.remove());
  return work.path;
}

/** Refuses to partition or unite what is no table, and says what an arrangement hides from a reader. */
function checkArrangement(
  steps: readonly Step[],
  { layout, isSingleFile, partitioning }: Arrangement,
  notice: (message: string) => void,
): void {
  const last = steps.at(-1);
  const makesOtherFiles = rowStepOf(last)?.layout === "encoded" || (last?.kind === "gather" && last.csv !== undefined);
  if (last && makesOtherFiles && (isSingleFile || partitioning))
    throw new UsageError(
      `${last.name} makes files that are no tables. Leave out ${isSingleFile ? "--single-file" : "--partition-by"}.`,
    );
  if (layout === "dataset" && partitioning?.keepsColumns === false)
    notice(`datasets.load_dataset reads no column from a folder, so it will lack ${partitioning.columns.join(", ")}.`);
  const divider = isSingleFile && steps.find((step) => typeof rowStepOf(step)?.layout === "object");
  if (divider)
    notice(`The one file holds all the folders of ${divider.name}, so only its column tells their rows apart.`);
}

/** Lists the input, prepares the steps, and tells the workers. */
export async function openJob(runtime: Runtime, request: JobRequest, surroundings: Surroundings): Promise<Job> {
  const { cluster, stores, reporter, signal } = runtime;
  checkIngestOrder(request.steps);
  const reading = await readSettingsOf(request.selection);
  const workFolder = await workFolderOf(runtime, surroundings);
  const inputs = await selectInputs(request.input, request.selection, {
    stores,
    location: runtime.input,
    skipped: [workFolder, ...(surroundings.skipped ?? [])],
    finished: surroundings.finished,
    takes: request.steps[0]?.takes,
    pick: request.pick,
    signal,
  });
  const { textColumn } = request.selection;
  const steps = [...inputs.steps, ...request.steps].map((step) =>
    textColumn === undefined ? step : (step.withText?.(textColumn) ?? step),
  );
  reporter.prefix = request.prefix ?? inputs.prefix;
  for (const notice of [...(request.notices ?? []), ...inputs.notices]) reporter.notice(notice);

  const { output, rejects = false, parquet, encoding, isWriting: writes = output !== undefined } = surroundings;
  const { bookkeeping, arrangement } = surroundings;
  const notice = (message: string): void => reporter.notice(message);
  const seen = { files: inputs.files, store: await stores.of(inputs.folder), isAlone: steps.length === 1 };
  const planned = [];
  for (const step of steps)
    planned.push(await step.prepare({ ...seen, output, bookkeeping, rejects, notice, stores, signal }));
  if (arrangement) checkArrangement(planned, arrangement, notice);
  const plan = planOf(planned, {
    ...arrangement,
    writes,
    rejects,
    parquet,
    format: encoding?.format,
    tuning: readTuning(process.env.DPK_SQL_TUNING),
  });
  const indexes = await openIndexes(runtime, plan, output);
  const record = jobRecordOf(plan, steps, shapingSettings(reading, { ...encoding, ...parquet }));

  const capacity = await runtime.capacity;
  const [{ storeModules, httpfs }, { memoryBytes }, { mounts }] = [runtime, capacity, stores];
  const keepsWork = surroundings.lastingFolder !== undefined;
  const settings = { plan, workFolder, keepsWork, memoryBytes, mounts, storeModules, httpfs, reading };
  const executor = new Supervisor(runtime.executor, settings, reporter);
  if (cluster)
    await cluster.assign(await (await import("./assignment.js")).assignmentOf(runtime, settings, { inputs, indexes }));
  const work = { plan, steps, record, fingerprint: jobFingerprint(record), inputs, reading, output, indexes };
  return { ...work, capacity, executor, stores, reporter, workFolder, cache: new TaskCache(workFolder) };
}

/** A full disk shows in many places, and in each library's words. */
export function explained(error: unknown, { workFolder }: Job): unknown {
  const cause = lackOfRoom(error);
  if (cause === undefined) return error;
  const place = isLocal(workFolder) ? `in ${dirname(workFolder)}` : "on a worker's disk";
  return new Error(
    `The job cannot write ${place}: ${cause}. Make room, or name a larger disk with --work-folder, and run it again.`,
  );
}

/** Runs a job that has no output folder. */
export function withJob<Result>(
  request: JobRequest,
  options: RunOptions,
  surroundings: Omit<Surroundings, "workParent">,
  use: (job: Job) => Promise<Result>,
): Promise<Result> {
  return withRuntime(request, options, async (runtime) => {
    const job = await openJob(runtime, request, { ...surroundings, workParent: tmpdir() });
    return use(job).catch((error: unknown) => {
      throw explained(error, job);
    });
  });
}
