import { causeOf, UsageError } from "../errors.js";
import { sortByPath } from "../path-order.js";
import { below, isWithin, type Store } from "../storage/store.js";
import type { Output, Sink } from "./attempt.js";
import type { Job } from "./job.js";
import { Manifest, type Entry } from "./manifest.js";
import { BOOKKEEPING, METADATA } from "./selection.js";

/** Commits a job's files one by one, each whole or not at all, and clears away what they make stale. */
export class OutputFolder implements Sink {
  readonly #job: Job;
  readonly #store: Store;
  readonly #folder: string;
  readonly #manifest: Manifest;
  readonly #written = new Map<string, Entry>();
  #earlier: readonly Entry[] = [];

  private constructor(job: Job, store: Store, folder: string, run: string) {
    this.#job = job;
    this.#store = store;
    this.#folder = folder;
    this.#manifest = new Manifest(store, folder, run);
  }

  static async open(job: Job, store: Store, folder: string, run: string): Promise<OutputFolder> {
    const output = new OutputFolder(job, store, folder, run);
    output.#earlier = await output.#manifest.read((location) =>
      job.reporter.notice(
        `${location} is damaged, so outputs of earlier jobs that this one does not replace will stay.`,
      ),
    );
    return output;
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
    const entryOf = ({ name, file, inputs }: Output): Entry => ({ name, size: file.size, rows: file.rows, inputs });
    const withRows = outputs.filter(({ file }) => file.rows !== 0);
    if (withRows.length > 0) await this.#manifest.announce(withRows.map(entryOf));
    const refused: [Output, string][] = [];
    for (const output of withRows) {
      const location = below(this.#folder, output.name);
      try {
        await this.#store.publish(output.file.location, location);
        this.#written.set(output.name, entryOf(output));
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
   * Removes the earlier outputs of the inputs that have succeeded and, with `prune`, of those that are no longer input,
   * and brings the manifest up to date. Gives the number of files removed.
   */
  async finish(succeeded: ReadonlySet<string>, prune: boolean): Promise<number> {
    const { failures } = this.#job.reporter;
    const unreadFolders = this.#job.inputs.unreadable.flatMap(({ name, isFolder }) => (isFolder ? name : []));
    const hasFailed = (input: string): boolean =>
      failures.has(input) || unreadFolders.some((folder) => isWithin(input, folder));
    const isStale = ({ inputs }: Entry): boolean =>
      inputs.length === 0
        ? succeeded.size > 0
        : inputs.some((input) => succeeded.has(input)) || (prune && !inputs.some(hasFailed));
    const inputs = new Set(this.#job.inputs.files.map(({ location }) => location));
    const kept = new Map<string, Entry>();
    let removed = 0;
    for (const entry of this.#earlier) {
      if (this.#written.has(entry.name)) continue;
      const location = below(this.#folder, entry.name);
      const found = await this.#store.stat(location);
      // A file of another size is no longer the one that we wrote.
      if (typeof found !== "object" || found.size !== entry.size) continue;
      if (isStale(entry) && !inputs.has(location)) {
        await this.#store.remove(location, this.#folder);
        kept.delete(entry.name);
        removed++;
      } else kept.set(entry.name, entry);
    }
    await this.#manifest.replace(sortByPath([...kept.values(), ...this.#written.values()], ({ name }) => name));
    return removed;
  }
}
