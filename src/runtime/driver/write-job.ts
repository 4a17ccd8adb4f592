import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname } from "node:path";
import { bugIn, causeOf, messageOf, UsageError } from "../../errors.js";
import { below, isWithin, schemeOf, type StoreSettings } from "../../storage/store.js";
import { isLocal } from "../../storage/stores.js";
import { Checkpoint } from "../commit/checkpoint.js";
import { CommitLog, type Records } from "../commit/commit-log.js";
import { readHistory, type History } from "../commit/history.js";
import { lock } from "../commit/lock.js";
import { Manifest } from "../commit/manifest.js";
import { outputSettingsOf, parquetSettingsOf, refuseRejecting, type OutputOptions } from "../job/file-options.js";
import { fingerprint } from "../job/fingerprint.js";
import { explained, openJob } from "../job/job.js";
import { BOOKKEEPING, METADATA } from "../job/own-names.js";
import { withRuntime, type JobRequest, type RunOptions, type Runtime } from "../job/runtime.js";
import type { Outcome } from "../phases/attempt.js";
import { resultOf, type JobResult } from "../results/job-result.js";
import { metadataText, type JobLabels } from "../results/metadata.js";
import { drive } from "./driver.js";

export interface WriteOptions extends RunOptions, JobLabels, OutputOptions {
  /** Also remove what earlier jobs wrote for files that are not input now. */
  readonly prune?: boolean;
  /** Skip what an earlier job has finished, and keep this one's work for the next. */
  readonly resume?: boolean;
  /** A folder for the rows that steps remove, each with the reason. */
  readonly rejected?: string;
  /** Credentials and other settings for the output's store. */
  readonly store?: StoreSettings;
}

interface Claimed {
  readonly manifest: Manifest;
  readonly history: History;
  /** Where the job's own files go, unless the user says. */
  readonly home: string;
}

/** Checks that the output may be written, takes it for this job, and reads what earlier jobs left. */
async function claim(runtime: Runtime, output: string, folder: string, run: string): Promise<Claimed> {
  const { stores, signal } = runtime;
  try {
    const store = await stores.of(folder);
    if (typeof (await store.stat(folder)) === "object")
      throw new UsageError(`The output ${output} is a file. Name a folder.`);
    if (isLocal(folder) && typeof (await store.stat(below(folder, BOOKKEEPING))) === "object")
      throw new UsageError(`${below(output, BOOKKEEPING)} is a file, where the job keeps its records. Remove it.`);
    // Nobody else would see a lock that a store holds back, and work files would stay in its history for ever.
    const home = store.flush
      ? below(await stores.mount(tmpdir()), `dpk-output-${fingerprint(folder)}`)
      : below(folder, BOOKKEEPING);
    let root = home;
    while (isLocal(root) && !existsSync(root)) root = dirname(root);
    const onWait = (): void =>
      runtime.reporter.notice(`Another machine has a lock on ${output}. Watching whether its job still runs.`);
    runtime.defer(await lock({ stores, folder: below(home, "locks"), root, output, onWait, signal }));
    const manifest = new Manifest(stores, folder, run);
    const [history] = await Promise.all([readHistory(stores, folder, manifest), store.prepareOutput?.(folder)]);
    return { manifest, history, home };
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof UsageError
      ? error
      : new UsageError(`The output ${output} cannot be written: ${causeOf(error)}.`);
  }
}

async function claimRejected(
  runtime: Runtime,
  { rejected, store }: WriteOptions,
  output: string,
  run: string,
): Promise<Records["rejected"]> {
  if (rejected === undefined) return undefined;
  if (rejected === "") throw new UsageError("The name of the folder for rejected rows is empty.");
  const folder = await runtime.mount(
    "folder for rejected rows",
    rejected,
    schemeOf(rejected) === schemeOf(output) ? store : undefined,
  );
  if (folder === runtime.input || isWithin(output, folder))
    throw new UsageError(
      `The folder for rejected rows, ${rejected}, is the input or holds the output. Choose another.`,
    );
  if (isWithin(folder, output))
    runtime.reporter.notice(
      `${rejected} is in the output folder, so whatever reads all of that gets the rejected rows too.`,
    );
  return { folder, ...(await claim(runtime, rejected, folder, run)) };
}

/** Runs a job into an output folder. A bad input is part of the result; a wrong call or an interruption throws. */
export async function writeJob(request: JobRequest, output: string, options: WriteOptions): Promise<JobResult> {
  const started = new Date();
  const run = `${started.toISOString().replace(/[-:.]/g, "")}-${randomBytes(3).toString("hex")}`;
  const { prune = false, signal } = options;
  const resume = options.resume === true || request.steps.some(({ launch }) => launch?.resume);
  const misplaced = request.steps.find(
    ({ launch }) => (launch?.input ?? request.input) !== request.input || (launch?.output ?? output) !== output,
  );
  if (misplaced) throw new UsageError(`${misplaced.name} names other folders than the job's. Give the folders once.`);
  const [encoding, parquet] = [outputSettingsOf(options), parquetSettingsOf(options)];
  if (options.rejected === undefined) refuseRejecting(request.selection);
  return withRuntime(request, options, async (runtime) => {
    const { stores } = runtime;
    const folder = await runtime.mount("output", output, options.store);
    if (folder === runtime.input)
      throw new UsageError(
        `The output folder ${output} is the input itself. Choose another, so that no input is overwritten.`,
      );
    const { manifest, history, home } = await claim(runtime, output, folder, run);
    const rejected = await claimRejected(runtime, options, folder, run);
    const kept =
      runtime.workFolder === undefined
        ? below(home, "checkpoint")
        : below(runtime.workFolder, `dpk-checkpoint-${fingerprint(folder)}`);
    const checkpoint = new Checkpoint(stores, kept, signal);
    if (resume || runtime.workFolder !== undefined) await checkpoint.probe();
    const job = await openJob(runtime, request, {
      workParent: (runtime.cluster ?? isLocal(folder)) ? home : tmpdir(),
      workName: fingerprint(folder),
      lastingFolder: resume && (runtime.cluster ?? isLocal(kept)) ? kept : undefined,
      output: folder,
      encoding,
      parquet,
      rejects: rejected !== undefined,
      skipped: [folder, kept, ...(rejected ? [rejected.folder] : [])],
      finished: resume ? history.finished : undefined,
    });
    const log = new CommitLog(job, {
      folder,
      prune,
      signal,
      encoding,
      manifest,
      history,
      checkpoint,
      rejected,
      resumes: resume,
    });

    const record = async (outcome?: Outcome, error?: string): Promise<JobResult> => {
      await log.close(outcome);
      const result = await resultOf(job, outcome, log.sink.written, (Date.now() - started.getTime()) / 1000);
      const text = metadataText(job, result, {
        ...options,
        started,
        output: folder,
        rejected: rejected?.folder,
        selection: request.selection,
        error,
      });
      await Promise.all(
        [`${BOOKKEEPING}/runs/${run}.json`, METADATA].map((name) => stores.write(below(folder, name), text)),
      );
      for (const written of rejected ? [rejected.folder, folder] : [folder]) {
        await (await stores.of(written)).flush?.().catch((error: unknown) => {
          throw new Error(`The output ${written === folder ? output : written} cannot be written: ${causeOf(error)}.`);
        });
      }
      return result;
    };
    /** The first error is the one to report. If it cannot be recorded, no earlier job's record may stand for this one. */
    const recordFailure = async (error: unknown): Promise<void> => {
      // The record needs room.
      if (!resume && isLocal(job.workFolder)) await rm(job.workFolder, { recursive: true, force: true });
      await record(undefined, bugIn(error)?.stack ?? messageOf(error)).catch(() =>
        stores.remove(below(folder, METADATA), folder),
      );
    };
    const outcome = await log.run(drive).catch(async (thrown: unknown) => {
      // Nothing may still write work files.
      await job.executor.close(new Error(messageOf(thrown)));
      // A wrong call promises that nothing has been written.
      const isLate = thrown instanceof UsageError && log.sink.hasWritten;
      const error = isLate ? new Error(thrown.message) : explained(thrown, job);
      if (!(error instanceof UsageError)) await recordFailure(error).catch(() => undefined);
      else if (resume && history.done.length === 0) await checkpoint.sweep(new Set());
      throw error;
    });
    await job.executor.close(new Error("The job has ended."));
    return record(outcome).catch((error: unknown) => {
      throw explained(error, job);
    });
  });
}
