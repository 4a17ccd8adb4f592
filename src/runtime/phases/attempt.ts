import type { Partition, WrittenFile } from "../../plan/partition.js";
import { noStatistics, sumStatistics, type StepStatistics } from "../../plan/statistics.js";
import type { MadeFile, Scanned } from "../../plan/tasks.js";
import type { Job } from "../job/job.js";

export interface JobFile {
  readonly name: string;
  /** Rises in the order of the rows, which names alone do not give. */
  readonly order: number;
  readonly file: MadeFile["file"] & Pick<WrittenFile, "provenance">;
  /** The inputs that its rows came from. None stands for the whole dataset. */
  readonly inputs: readonly string[];
  readonly isInput?: boolean;
  /** Equal for files that must have the same contents. */
  readonly fingerprint: string;
}

/** Where a job's finished files go. */
export interface Sink {
  /** A result without rows is of use too, for its columns. */
  readonly wantsColumns?: boolean;
  /** Where removed rows go, if the plan rejects. */
  readonly rejected?: Sink;
  /** Refuses names that would overwrite each other or an input, before any of them is written. */
  reserve(outputs: readonly { readonly name: string; readonly inputs: readonly string[] }[]): void;
  /** Gives back those that could not be stored, each with a clause that says why. */
  accept(outputs: readonly JobFile[]): Promise<[JobFile, string][]>;
  /** What was accepted no longer counts, unless it is accepted again. */
  retract(): void;
}

/**
 * One try at a job, over the inputs that have not failed. A failed input is treated as if it had never been there:
 * so once ids, verdicts or cuts have counted on it, the try is spoilt, and another runs without it.
 */
export class Attempt {
  readonly job: Job;
  /** What is to be done once the try has succeeded. */
  readonly afterwards: (() => Promise<void>)[] = [];
  /** The job was to end before its last stage, and has come that far. */
  hasStopped = false;
  readonly #sink: Sink;
  readonly #counts: StepStatistics[];
  /** The files of which the current partitions were made, by index. */
  #files: readonly JobFile[] = [];
  #isEntangled = false;
  /** One input may have become several files, of which some are delivered when another fails. */
  #hasSiblings = false;
  #isSpoilt = false;

  constructor(job: Job, sink: Sink) {
    this.job = job;
    this.#sink = sink;
    this.#counts = job.plan.steps.map(noStatistics);
  }

  /** By step. */
  get counts(): readonly StepStatistics[] {
    return this.#counts;
  }

  get wantsColumns(): boolean {
    return this.#sink.wantsColumns === true;
  }

  needsRestart(): boolean {
    return this.#isSpoilt;
  }

  allowSiblings(): void {
    this.#hasSiblings = true;
  }

  /** From here on, one file's result depends on other files. */
  noteStateAcrossFiles(): void {
    this.#isEntangled = true;
  }

  /** Adds counts, given in the dataset's order, to a step's. */
  count(step: number, parts: readonly StepStatistics[]): void {
    this.#counts[step] = sumStatistics([this.#counts[step] ?? noStatistics(), ...parts]);
  }

  /** The next partitions are made of these files. */
  continueWith(files: readonly JobFile[]): void {
    this.#files = files;
  }

  inputsOf({ index }: { readonly index: number }): readonly string[] {
    return this.#files[index]?.inputs ?? [];
  }

  hasFailed(inputs: readonly string[]): boolean {
    return inputs.some((name) => this.job.reporter.failures.has(name));
  }

  fail(inputs: readonly string[], cause: string, isUnreadable = false): void {
    const { reporter, inputs: all } = this.job;
    const known = reporter.failures.size;
    for (const name of inputs.length > 0 ? inputs : all.files.map((file) => file.name))
      reporter.fail(name, cause, isUnreadable);
    this.#isSpoilt ||= reporter.failures.size > known && (this.#isEntangled || this.#hasSiblings);
  }

  reserve(outputs: Parameters<Sink["reserve"]>[0]): void {
    this.#sink.reserve(outputs);
  }

  async deliver(outputs: readonly JobFile[], sink = this.#sink): Promise<void> {
    if (this.#isSpoilt) return;
    for (const [{ inputs }, cause] of await sink.accept(outputs)) this.fail(inputs, cause);
  }

  /** Delivers files of removed rows, but for those of inputs that have failed. */
  async reject(outputs: readonly JobFile[]): Promise<void> {
    const { rejected } = this.#sink;
    const left = outputs.filter(({ inputs }) => !this.hasFailed(inputs));
    if (!rejected || left.length === 0) return;
    rejected.reserve(left);
    await this.deliver(left, rejected);
  }
}

export interface Outcome {
  /** The inputs that did not fail, with their rows if they were read as tables. */
  readonly read: readonly { readonly name: string; readonly rows?: number }[];
  /** By step. */
  readonly counts: readonly StepStatistics[];
  /** What went wrong in a step's `close`. */
  readonly errors: readonly string[];
  /** A step asked it to end before it wrote anything. */
  readonly hasStopped?: boolean;
}

/** A partition as a stage has left it, with what the stage said of it. */
export interface Passed {
  readonly partition: Partition;
  readonly scanned: Scanned;
}
