import { causeOf, UsageError } from "../errors.js";
import { sortByPath } from "../path-order.js";
import { below, isWithin, type Store } from "../storage/store.js";
import type { Output, Sink } from "./attempt.js";
import type { Job } from "./job.js";
import { Manifest, tailOf, type Entry } from "./manifest.js";
import { BOOKKEEPING, METADATA } from "./selection.js";

export interface Destination {
  readonly store: Store;
  readonly folder: string;
  /** Names this job among the folder's records. */
  readonly run: string;
  readonly prune: boolean;
}

/** Commits a job's files one by one, each whole or not at all, and clears away what they make stale. */
export class OutputFolder implements Sink {
  readonly #job: Job;
  readonly #store: Store;
  readonly #folder: string;
  readonly #prune: boolean;
  readonly #manifest: Manifest;
  readonly #written = new Map<string, Entry>();
  #earlier: readonly Entry[] = [];

  private constructor(job: Job, { store, folder, run, prune }: Destination) {
    this.#job = job;
    this.#store = store;
    this.#folder = folder;
    this.#prune = prune;
    this.#manifest = new Manifest(store, folder, run);
  }

  static async open(job: Job, destination: Destination): Promise<OutputFolder> {
    const output = new OutputFolder(job, destination);
    output.#earlier = await output.#manifest.read((location) =>
      job.reporter.notice(
        `${location} is damaged, so outputs of earlier jobs that this one does not replace will stay.`,
      ),
    );
    if (!destination.prune) await output.#refuseSharedFiles();
    return output;
  }

  /** An earlier file with rows of this job's inputs and of others can be neither kept nor replaced in silence. */
  async #refuseSharedFiles(): Promise<void> {
    const { files, unreadable } = this.#job.inputs;
    const current = new Set([...files, ...unreadable].map(({ name }) => name));
    for (const entry of this.#earlier) {
      const other = entry.inputs.find((input) => !current.has(input));
      if (other === undefined || !entry.inputs.some((input) => current.has(input)) || !(await this.#isOurs(entry)))
        continue;
      throw new UsageError(
        `${below(this.#folder, entry.name)} would be replaced, but it also holds rows of ${other}, which is not input now. ` +
          "Add --prune to let them go, or choose another output folder.",
      );
    }
  }

  async #isOurs({ name, size, tail }: Entry): Promise<boolean> {
    const location = below(this.#folder, name);
    const found = await this.#store.stat(location);
    return typeof found === "object" && found.size === size && (await tailOf(location)) === tail;
  }

  /** In the dataset's order. */
  get written(): Entry[] {
    return sortByPath([...this.#written.values()], ({ name }) => name);
  }

  reserve(outputs: Parameters<Sink["reserve"]>[0]): void {
    const { prefix, folder: inputFolder, files } = this.#job.inputs;
    const locations = new Set(files.map(({ location }) => location));
    const owners = new Map<string, readonly string[]>();
    for (const { name, inputs } of outputs) {
      const location = below(this.#folder, name);
      const other = owners.get(name);
      if (other) {
        const both = [other, inputs].map((names) => prefix + (names.at(-1) ?? "")).join(" and ");
        throw new UsageError(`Rows of ${both} would both be written to ${name}. Rename one of them, or leave it out.`);
      }
      if (name === METADATA || name.startsWith(`${BOOKKEEPING}/`)) {
        throw new UsageError(`An output would be named ${name}, which is the job's own record. Give it another name.`);
      }
      if (locations.has(location) || (isWithin(location, inputFolder) && !isWithin(this.#folder, inputFolder))) {
        throw new UsageError(`The output ${location} would land among the inputs. Choose another output folder.`);
      }
      owners.set(name, inputs);
    }
  }

  async accept(outputs: readonly Output[]): Promise<[Output, string][]> {
    const entries = new Map<Output, Entry>();
    for (const output of outputs) {
      const { name, file, inputs } = output;
      if (file.rows !== 0)
        entries.set(output, { name, size: file.size, tail: await tailOf(file.location), rows: file.rows, inputs });
    }
    if (entries.size > 0) await this.#manifest.announce([...entries.values()]);
    const refused: [Output, string][] = [];
    for (const [output, entry] of entries) {
      const location = below(this.#folder, output.name);
      try {
        await this.#store.publish(output.file.location, location);
        this.#written.set(output.name, entry);
      } catch (error) {
        refused.push([output, `its output ${location} cannot be written: ${causeOf(error)}.`]);
      }
    }
    return refused;
  }

  async retract(): Promise<void> {
    for (const name of this.#written.keys()) await this.#store.remove(below(this.#folder, name), this.#folder);
    this.#written.clear();
  }

  /**
   * Removes the earlier outputs of the inputs that have succeeded and, when pruning, of those that are no longer input,
   * and brings the manifest up to date. A job that was cut short has no `succeeded`, and removes nothing.
   */
  async finish(succeeded: ReadonlySet<string> | undefined): Promise<void> {
    const { reporter, inputs } = this.#job;
    const unreadFolders = inputs.unreadable.flatMap(({ name, isFolder }) => (isFolder ? name : []));
    const hasFailed = (input: string): boolean =>
      reporter.failures.has(input) || unreadFolders.some((folder) => isWithin(input, folder));
    const isStale = (entry: Entry): boolean => {
      if (!succeeded) return false;
      if (entry.inputs.length === 0) return succeeded.size > 0;
      return entry.inputs.some((input) => succeeded.has(input)) || (this.#prune && !entry.inputs.some(hasFailed));
    };
    const locations = new Set(inputs.files.map(({ location }) => location));
    const kept = new Map<string, Entry>();
    let removed = 0;
    for (const entry of this.#earlier) {
      const lost = isStale(entry) ? entry.inputs.find(hasFailed) : undefined;
      if (lost !== undefined)
        reporter.notice(`The earlier rows of ${lost} shared a file with others, and went with it.`);
      if (this.#written.has(entry.name) || !(await this.#isOurs(entry))) continue;
      const location = below(this.#folder, entry.name);
      if (isStale(entry) && !locations.has(location)) {
        await this.#store.remove(location, this.#folder);
        kept.delete(entry.name);
        removed++;
      } else kept.set(entry.name, entry);
    }
    if (removed > 0) reporter.notice(`Stale outputs of earlier jobs removed: ${removed}.`);
    await this.#manifest.replace(sortByPath([...kept.values(), ...this.#written.values()], ({ name }) => name));
  }
}
