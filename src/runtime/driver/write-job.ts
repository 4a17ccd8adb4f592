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
import { checkPlace, folderPlace, placeOf, type OutputPlace } from "../commit/output-place.js";
import {
  arrangementOf,
  formatNamedBy,
  outputSettingsOf,
  parquetSettingsOf,
  withFormatOf,
  type OutputOptions,
} from "../job/output-options.js";
import { refuseRejecting } from "../job/read-options.js";
import { fingerprint } from "../job/fingerprint.js";
import { explained, openJob } from "../job/job.js";
import { withRuntime, type JobRequest, type RunOptions, type Runtime } from "../job/runtime.js";
import type { Outcome } from "../phases/attempt.js";
import { placeForCard, writeCard } from "../results/data-card.js";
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
async function claim(runtime: Runtime, output: string, place: OutputPlace, run: string): Promise<Claimed> {
  const [{ stores, signal }, { root: folder }] = [runtime, place];
  try {
    const store = await stores.of(folder);
    await checkPlace(stores, place, output);
    // Nobody else would see a lock that a store holds back, and work files would stay in its history for ever.
    const home = store.flush
      ? below(await stores.mount(tmpdir()), `dpk-output-${fingerprint(place.location)}`)
      : place.bookkeeping;
    let root = home;
    while (isLocal(root) && !existsSync(root)) root = dirname(root);
    const onWait = (): void =>
      runtime.reporter.notice(`Another machine has a lock on ${output}. Watching whether its job still runs.`);
    runtime.defer(await lock({ stores, folder: below(home, "locks"), root, output, onWait, signal }));
    const manifest = new Manifest(stores, place, run);
    const [history] = await Promise.all([
      readHistory(stores, place, manifest),
      store.prepareOutput?.(place.file === undefined ? folder : place.bookkeeping),
    ]);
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
  const place = folderPlace(folder);
  return { place, ...(await claim(runtime, rejected, place, run)) };
}

/** Says where the output's name suggests something else than what the job does. */
function noticeOfName(
  output: string,
  { format, singleFile }: OutputOptions,
  { file }: OutputPlace,
): string | undefined {
  const named = formatNamedBy(output);
  if (named === undefined) return undefined;
  if (file === undefined && singleFile === undefined)
    return `${output} is written as a folder. For one file of that name, add --single-file, or singleFile: true in code.`;
  return file === undefined || named === format?.toLowerCase()
    ? undefined
    : `${output} is written as ${format ?? ""}, whatever its name says.`;
}

/** Runs a job into an output folder. A bad input is part of the result; a wrong call or an interruption throws. */
export async function writeJob(request: JobRequest, output: string, given: WriteOptions): Promise<JobResult> {
  const options = withFormatOf(output, given);
  const started = new Date();
  const run = `${started.toISOString().replace(/[-:.]/g, "")}-${randomBytes(3).toString("hex")}`;
  const { prune = false, signal } = options;
  const resume = options.resume === true || request.steps.some(({ launch }) => launch?.resume);
  const misplaced = request.steps.find(
    ({ launch }) => (launch?.input ?? request.input) !== request.input || (launch?.output ?? output) !== output,
  );
  if (misplaced) throw new UsageError(`${misplaced.name} names other folders than the job's. Give the folders once.`);
  const [arrangement, encoding, parquet] = [
    arrangementOf(options),
    outputSettingsOf(options),
    parquetSettingsOf(options),
  ];
  if (options.rejected === undefined) refuseRejecting(request.selection);
  return withRuntime(request, options, async (runtime) => {
    const { stores } = runtime;
    const place = await placeOf(runtime, output, arrangement, { store: options.store, resumes: resume });
    const { location: folder, root, metadata } = place;
    if (folder === runtime.input || (place.file === undefined && place.folder === runtime.input))
      throw new UsageError(
        `The output ${place.file === undefined ? "folder " : ""}${output} is the input itself. Choose another, so that no input is overwritten.`,
      );
    const { manifest, history, home } = await claim(runtime, output, place, run);
    const misnamed = noticeOfName(output, options, place);
    if (misnamed !== undefined) runtime.reporter.notice(misnamed);
    if (arrangement.partitioning?.keepsColumns && !encoding && !options.partitionColumns)
      runtime.reporter.notice(
        "The files keep the columns of their folders, which datasets needs. pandas and pyarrow's read_table then need partitioning=None. --partition-columns drop leaves them out.",
      );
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
      bookkeeping: metadata && place.bookkeeping,
      arrangement,
      encoding,
      parquet,
      rejects: rejected !== undefined,
      skipped: [metadata ? folder : place.bookkeeping, kept, ...(rejected ? [rejected.place.root] : [])],
      finished: resume ? history.finished : undefined,
    });
    const log = new CommitLog(job, {
      place,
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
      const { entries } = log.sink;
      const card = arrangement.layout === "dataset" ? await placeForCard(job, place, entries) : undefined;
      const prefix = below(place.folder, "").slice(below(root, "").length);
      const written = log.sink.written.map((entry) => ({ ...entry, name: prefix + entry.name }));
      if (outcome && place.file !== undefined && written.length === 0)
        job.reporter.notice(
          `No row is left, so ${output} is not written.${(await stores.stat(folder)) ? " The file of that name is an earlier one." : ""}`,
        );
      const result = await resultOf(job, outcome, written, (Date.now() - started.getTime()) / 1000);
      const text = metadataText(job, result, {
        ...options,
        started,
        output: folder,
        rejected: rejected?.place.root,
        selection: request.selection,
        error,
      });
      const records = metadata === undefined ? [] : [below(place.bookkeeping, `runs/${run}.json`), metadata];
      await Promise.all(records.map((location) => stores.write(location, text)));
      if (card !== undefined) await writeCard(job, card, entries, result);
      for (const own of rejected ? [rejected.place.root, root] : [root]) {
        await (await stores.of(own)).flush?.().catch((error: unknown) => {
          throw new Error(`The output ${own === root ? output : own} cannot be written: ${causeOf(error)}.`);
        });
      }
      return result;
    };
    /** The first error is the one to report. If it cannot be recorded, no earlier job's record may stand for this one. */
    const recordFailure = async (error: unknown): Promise<void> => {
      // The record needs room.
      if (!resume && isLocal(job.workFolder)) await rm(job.workFolder, { recursive: true, force: true });
      await record(undefined, bugIn(error)?.stack ?? messageOf(error)).catch(() =>
        metadata === undefined ? undefined : stores.remove(metadata, root),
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
