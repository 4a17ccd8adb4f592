import { defined } from "../../errors.js";
import { outputName } from "../../plan/names.js";
import type { Partition, WrittenFile } from "../../plan/partition.js";
import { noStatistics, sumStatistics, type StepStatistics } from "../../plan/statistics.js";
import type { Keys, MadeFile } from "../../plan/tasks.js";
import type { Job } from "../job/job.js";

/** A whole file between two phases: an input, a work file, or a finished output. */
export interface JobFile {
  readonly name: string;
  /** Rises in the order of the rows, which names alone do not give. */
  readonly order: number;
  readonly file: MadeFile["file"] & Pick<WrittenFile, "provenance" | "isEncoded" | "columns">;
  /** The inputs that its rows came from. An empty list stands for the whole dataset. */
  readonly inputs: readonly string[];
  readonly isInput?: boolean;
  /** Equal for files that must have the same contents. */
  readonly fingerprint: string;
}

/** The dataset as one phase leaves it to the next. */
export type Flow = { readonly kind: "files"; readonly files: readonly JobFile[] } | PartitionFlow;

export interface PartitionFlow {
  readonly kind: "partitions";
  readonly partitions: readonly Partition[];
  /** From a scan to an exchange: the partitions' keys, by their indexes. */
  readonly keys?: ReadonlyMap<number, Keys>;
  /** From an exchange to the next scan. */
  readonly verdicts?: VerdictFiles;
}

export interface VerdictFiles {
  /** The files that have these partitions' verdicts. */
  readonly filesOf: (partitions: readonly { readonly index: number }[]) => readonly string[];
  /** By partition: a digest of its own verdicts, so that one whose verdicts stay the same is not written again. */
  readonly digests: ReadonlyMap<number, string>;
}

/** Where a job's finished files go. */
export interface Sink {
  /** A result without rows is of use too, for its columns. */
  readonly wantsColumns?: boolean;
  /** Where removed rows go, if the plan rejects. */
  readonly rejected?: Sink;
  /** Refuses names that would overwrite each other or an input, before any of those files is written. */
  reserve(outputs: readonly Pick<JobFile, "name" | "inputs">[]): void;
  /** Gives back the files that could not be stored, each with a clause that says why. */
  accept(outputs: readonly JobFile[]): Promise<[JobFile, string][]>;
  /** The files that were accepted no longer count, unless they are accepted again. */
  retract(): void;
}

export interface Outcome {
  /** The inputs that did not fail, with their rows if they were read as tables. */
  readonly read: readonly { readonly name: string; readonly rows?: number }[];
  /** By step. */
  readonly statistics: readonly StepStatistics[];
  /** What went wrong in a step's `close`. */
  readonly errors: readonly string[];
  /** A step asked the job to end before it wrote anything. */
  readonly hasStopped?: boolean;
}

/**
 * One try at a job, over the inputs that have not failed. A failed input is treated as if it had never been there. So
 * once ids, verdicts or the cuts of resize have counted on it, the job needs a restart without it.
 */
export class Attempt {
  readonly job: Job;
  readonly sink: Sink;
  /** By step. */
  readonly statistics: StepStatistics[];
  /** The large files that an earlier attempt has found must not be split, by name. */
  readonly wholeFiles: Set<string>;
  /** What is to be done once the attempt has succeeded. */
  readonly afterwards: (() => Promise<void>)[] = [];
  /** The first partition of each input, once the inputs have been opened as tables. */
  tables: readonly Partition[] | undefined;
  /** The file of which each current partition was made, by the partition's index. */
  owners: readonly JobFile[] = [];
  /** The running phase ends the plan, so its files are the job's outputs. */
  isLastPhase = false;
  /** A result now depends on other inputs, or one input has become several files of which some may be delivered. */
  hasStateAcrossFiles = false;
  /** The job was to end before its last stage, and has come that far. */
  hasStopped = false;
  /** Why the job must start again, if it must. */
  restart: string | undefined;

  constructor(job: Job, sink: Sink, wholeFiles: Set<string>) {
    [this.job, this.sink, this.wholeFiles] = [job, sink, wholeFiles];
    this.statistics = job.plan.steps.map(noStatistics);
  }

  /** Adds the statistics of some files, given in the dataset's order, to a step's. */
  count(step: number, files: readonly StepStatistics[]): void {
    this.statistics[step] = sumStatistics([defined(this.statistics[step]), ...files]);
  }

  inputsOf({ index }: { readonly index: number }): readonly string[] {
    return defined(this.owners[index]).inputs;
  }

  hasFailed(inputs: readonly string[]): boolean {
    return inputs.some((name) => this.job.reporter.failures.has(name));
  }

  fail(inputs: readonly string[], cause: string, isUnreadable = false): void {
    const { reporter, inputs: all } = this.job;
    const known = reporter.failures.size;
    for (const name of inputs.length > 0 ? inputs : all.files.map((file) => file.name))
      reporter.fail(name, cause, isUnreadable);
    if (reporter.failures.size > known && this.hasStateAcrossFiles)
      this.restart = "an input has failed, and the results of other files had counted on it";
  }

  /** Has the job start again, with a large file in one piece. */
  keepWhole(name: string): void {
    if (!this.wholeFiles.has(name)) this.job.reporter.count({ fallbacks: { file_not_split: 1 } });
    this.wholeFiles.add(name);
    this.restart ??=
      "the splits of a large file disagree on a column's type. To avoid this, declare the Arrow step's `types`";
  }

  /** Refuses clashing names before the work, if these will be the job's outputs. */
  reserve(files: readonly Pick<JobFile, "name" | "inputs">[]): void {
    if (this.isLastPhase) this.sink.reserve(files);
  }

  /** The one way out for finished files. The last phase's are outputs, and any other's are kept for a resumed job. */
  async deliver(files: readonly JobFile[]): Promise<void> {
    await (this.isLastPhase ? this.#commit(this.sink, files) : this.job.cache.store?.save());
  }

  /** Delivers files of removed rows, but for those of inputs that have failed. */
  async reject(files: readonly JobFile[]): Promise<void> {
    const { rejected } = this.sink;
    const left = files.filter(({ inputs }) => !this.hasFailed(inputs));
    if (!rejected || left.length === 0) return;
    rejected.reserve(left);
    await this.#commit(rejected, left);
  }

  async #commit(sink: Sink, files: readonly JobFile[]): Promise<void> {
    if (!this.restart) for (const [{ inputs }, cause] of await sink.accept(files)) this.fail(inputs, cause);
  }
}

/** Partitions without rows go no further. If that is all of them, one may carry the columns to the end. */
export function withRows(partitions: readonly Partition[], keepsColumns: boolean): Partition[] {
  const left = partitions.filter(({ rows }) => rows > 0);
  return left.length > 0 || !keepsColumns ? left : partitions.filter(({ signature }) => signature !== null).slice(0, 1);
}

/** The files of a flow. Its partitions must be whole files, as they are after a stage that writes. */
export function filesIn(attempt: Attempt, flow: Flow): readonly JobFile[] {
  if (flow.kind === "files") return flow.files;
  return withRows(flow.partitions, false).map((partition) => ({
    name: outputName(partition.name),
    order: partition.index,
    file: partition.source,
    inputs: attempt.inputsOf(partition),
    fingerprint: partition.fingerprint,
  }));
}
