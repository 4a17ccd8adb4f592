import { createHash } from "node:crypto";
import { differences, fingerprint, jobFingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import { filesOf, type CacheStore } from "../job/task-cache.js";
import type { JobFile, Outcome, Sink } from "../phases/attempt.js";
import { indexVersions } from "../phases/save-index.js";
import type { Checkpoint } from "./checkpoint.js";
import type { History } from "./history.js";
import type { Entry, Manifest, Page } from "./manifest.js";
import { OutputFolder, type Destination } from "./output-folder.js";
import { listOutputs } from "./output-place.js";

/** Work files that are small beside the data. They stay after a job, so that new inputs do not make it read the old. */
const LASTING = /\.(keys|verdicts|overlay|weights)$/;

export interface Records extends Pick<Destination, "place" | "prune" | "signal" | "encoding"> {
  readonly manifest: Manifest;
  readonly history: History;
  readonly checkpoint: Checkpoint;
  readonly resumes: boolean;
  /** The folder for rejected rows. Its manifest lists only its files, since the task cache is in the output's. */
  readonly rejected?: Pick<Records, "place" | "manifest" | "history">;
}

/** A job as a whole, so that resuming a finished one needs no worker. */
interface Finished {
  readonly outcome: Outcome;
  readonly outputs: readonly JobFile[];
  readonly rejected: readonly JobFile[];
}

/** Of the job with all its inputs. */
function inputsFingerprint(job: Job): string {
  const all = createHash("sha256").update(job.fingerprint);
  for (const { name, size, version } of job.inputs.files) all.update(JSON.stringify([name, size, version]));
  return all.digest("base64url");
}

const pageOf = (outputs: readonly Entry[]): Page => ({ outputs, done: [], finished: [] });

/** Keeps an output folder's records in step with a job, and lets the job resume from them. */
export class CommitLog implements CacheStore {
  readonly sink: OutputFolder;
  readonly #job: Job;
  readonly #records: Records;

  constructor(job: Job, records: Records) {
    this.#job = job;
    this.#records = records;
    const announce = (outputs: readonly Entry[]): Promise<void> => this.#append(outputs);
    const aside = records.rejected;
    const rejected =
      aside &&
      new OutputFolder(job, {
        ...records,
        rejected: undefined,
        place: aside.place,
        earlier: aside.history.outputs,
        announce: async (outputs) => (outputs.length > 0 ? aside.manifest.append(pageOf(outputs)) : undefined),
      });
    this.sink = new OutputFolder(job, { ...records, earlier: records.history.outputs, announce, rejected });
    job.cache.store = this;
    for (const location of records.history.damaged) {
      job.reporter.notice(
        `${location} is damaged, so outputs of earlier jobs that this one does not replace will stay.`,
      );
    }
  }

  holds(file: string): boolean {
    return this.sink.holds(file);
  }

  async save(): Promise<void> {
    if (!this.#records.resumes) return;
    const done = this.#job.cache.unsaved();
    const files = done.flatMap(filesOf).filter((file) => !this.holds(file));
    await this.#records.checkpoint.keep(this.#job.workFolder, files);
    await this.#append([], done);
  }

  async #append(outputs: readonly Entry[], done = this.#job.cache.unsaved()): Promise<void> {
    if (outputs.length + done.length > 0)
      await this.#records.manifest.append({ job: this.#job.record, outputs, done, finished: [] });
  }

  /** Runs the job, but for what an earlier one has finished if this one resumes. */
  async run(drive: (job: Job, sink: Sink) => Promise<Outcome>): Promise<Outcome> {
    const { cache, reporter, workFolder, record } = this.#job;
    const { history, checkpoint, resumes } = this.#records;
    const files = inputsFingerprint(this.#job);
    const key = async (): Promise<string> => fingerprint("job", files, await indexVersions(this.#job));
    if (resumes) {
      const changes = history.job ? differences(history.job, record) : [];
      if (changes.length > 0)
        reporter.notice(`The earlier job cannot be resumed, and is done again: ${changes.join("; ")}.`);
      cache.load(history.done, []);
      const finished =
        this.#job.inputs.unreadable.length === 0 ? (cache.get(await key()) as Finished | undefined) : undefined;
      if (finished) {
        cache.useAll();
        await this.sink.accept(finished.outputs);
        await this.sink.rejected?.accept(finished.rejected);
        reporter.notice("Resumed: the job was finished already.");
        return finished.outcome;
      }
      cache.load([], await checkpoint.restore(workFolder, new Set(history.done.flatMap(filesOf))));
    }

    const outcome = await drive(this.#job, this.sink);
    const { written } = this.sink;
    const kept = written.filter(({ name, id }) => history.outputs.get(name)?.id === id).length;
    if (kept > 0) reporter.notice(`Resumed: ${kept} of ${written.length} output files were finished already.`);
    if (reporter.failures.size + outcome.errors.length > 0 || outcome.hasStopped) return outcome;
    const outputOf = ({ name, id, size, rows }: Entry): JobFile => ({
      name,
      order: 0,
      inputs: [],
      fingerprint: "",
      file: { location: `${workFolder}/${id}`, size, rows, version: "" },
    });
    const rejected = this.sink.rejected?.written.map(outputOf) ?? [];
    cache.set(await key(), { outcome, outputs: written.map(outputOf), rejected } satisfies Finished);
    return outcome;
  }

  /** Clears away what is stale, and folds the journal into the manifest. A job that was cut short has no outcome. */
  async close(outcome: Outcome | undefined): Promise<void> {
    const { cache, record, stores, reporter } = this.#job;
    const { history, checkpoint, manifest, resumes, place } = this.#records;
    const isWhole = outcome !== undefined && !outcome.hasStopped;
    const succeeded = isWhole
      ? outcome.read.map(({ name }) => name)
      : this.sink.written.flatMap(({ inputs }) => inputs);
    const { rejected } = this.sink;
    for (const sink of [this.sink, rejected])
      await (isWhole ? sink?.removeStale(new Set(succeeded)) : sink?.removeRetracted());
    if (rejected) await this.#records.rejected?.manifest.replace(pageOf(rejected.entries));

    const stays = (file: string): boolean => this.holds(file) || (resumes && (!outcome || LASTING.test(file)));
    const done = cache.all().flatMap(({ done, isUsed }) => {
      const files = filesOf(done);
      // Work that this job did not come to may be that of inputs which it did not select.
      return files.every(stays) && (isUsed || !outcome || files.some((file) => this.holds(file))) ? [done] : [];
    });
    const isAlike = history.job !== undefined && jobFingerprint(history.job) === jobFingerprint(record);
    const finished = [...new Set([...(isAlike ? history.finished : []), ...succeeded])].filter(
      (name) => !reporter.failures.has(name),
    );
    // With their versions, the next job knows the files without reading them.
    const listed = outcome ? await listOutputs(stores, place) : [];
    const versions = new Map(listed.map(({ name, version }) => [name, version]));
    const outputs = this.sink.entries.map((entry) => ({
      ...entry,
      version: entry.version ?? versions.get(entry.name),
    }));
    await manifest.replace({ job: record, outputs, done, finished });
    if (outcome) await checkpoint.sweep(new Set(done.flatMap(filesOf)));
  }
}
