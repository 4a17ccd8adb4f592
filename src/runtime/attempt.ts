import { noCounts, sumCounts, type StepCounts } from "../plan/counts.js";
import type { Partition, WrittenFile } from "../plan/task.js";
import type { Job } from "./job.js";

export interface Output {
  readonly name: string;
  /** Rises in the order of the rows, which names alone do not give. */
  readonly place: number;
  readonly file: WrittenFile;
  /** The inputs that its rows came from. None stands for the whole dataset. */
  readonly inputs: readonly string[];
}

/** Where a job's finished files go. */
export interface Sink {
  /** Refuses names that would overwrite each other or an input, before any of them is written. */
  reserve(outputs: readonly { readonly name: string; readonly inputs: readonly string[] }[]): void;
  /** Gives back those that could not be stored, each with a clause that says why. */
  accept(outputs: readonly Output[]): Promise<[Output, string][]>;
  /** Takes back all that was accepted. */
  retract(): Promise<void>;
}

/**
 * One try at a job, over the inputs that have not failed. A failed input is treated as if it had never been there:
 * so once ids, verdicts or cuts have counted on it, the try is spoilt, and another runs without it.
 */
export class Attempt {
  readonly job: Job;
  readonly #sink: Sink;
  readonly #counts: StepCounts[];
  /** By partition, once partitions are no longer the inputs themselves. */
  #lineage: readonly (readonly string[])[] | undefined;
  #isEntangled = false;
  #isSpoilt = false;

  constructor(job: Job, sink: Sink) {
    this.job = job;
    this.#sink = sink;
    this.#counts = job.plan.steps.map(noCounts);
  }

  /** By step. */
  get counts(): readonly StepCounts[] {
    return this.#counts;
  }

  isSpoilt(): boolean {
    return this.#isSpoilt;
  }

  isEntangled(): boolean {
    return this.#isEntangled;
  }

  /** From here on, one file's result depends on other files. */
  entangle(): void {
    this.#isEntangled = true;
  }

  /** Adds counts, given in the dataset's order, to a step's. */
  count(step: number, parts: readonly StepCounts[]): void {
    this.#counts[step] = sumCounts([this.#counts[step] ?? noCounts(), ...parts]);
  }

  inputsOf(partition: Partition): readonly string[] {
    return this.#lineage ? (this.#lineage[partition.index] ?? []) : [partition.name];
  }

  fail(inputs: readonly string[], cause: string): void {
    const names = inputs.length > 0 ? inputs : this.job.inputs.files.map(({ name }) => name);
    for (const name of names) this.job.reporter.fail(name, cause);
    this.#isSpoilt ||= this.#isEntangled;
  }

  reserve(outputs: Parameters<Sink["reserve"]>[0]): void {
    this.#sink.reserve(outputs);
  }

  async deliver(outputs: readonly Output[]): Promise<void> {
    if (this.#isSpoilt || outputs.length === 0) return;
    for (const [{ inputs }, cause] of await this.#sink.accept(outputs)) this.fail(inputs, cause);
  }

  /** Makes the next stage's partitions of files that a step has written. */
  continueWith(outputs: readonly Output[]): Partition[] {
    this.#lineage = outputs.map(({ inputs }) => inputs);
    return outputs.map(({ name, file: { rows, bytes, signature, ...source } }, index) => ({
      index,
      name,
      source,
      rows,
      bytes,
      signature,
    }));
  }
}
