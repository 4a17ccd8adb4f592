import { rm } from "node:fs/promises";
import pLimit from "p-limit";
import { causeOf, UsageError } from "../errors.js";
import { sortByPath } from "../path-order.js";
import type { SourceFile } from "../plan/partition.js";
import { isFailure, type OutputSettings } from "../plan/task.js";
import { below, isWithin } from "../storage/store.js";
import { isLocal } from "../storage/stores.js";
import type { Output, Sink } from "./attempt.js";
import { encodedName, encodePass } from "./encode-pass.js";
import type { Job } from "./job.js";
import { tailOf, type Entry } from "./manifest.js";
import { BOOKKEEPING, METADATA } from "./selection.js";

const TRANSFERS = 32;

export interface Destination {
  readonly folder: string;
  readonly prune: boolean;
  /** How tables are written, if not as parquet. */
  readonly encoding?: OutputSettings | undefined;
  /** The files of earlier jobs that are in place, by name. */
  readonly earlier: ReadonlyMap<string, Entry>;
  /** Puts files on record, which must be done before they appear. */
  readonly announce: (entries: readonly Entry[]) => Promise<void>;
  readonly signal?: AbortSignal;
  readonly rejected?: OutputFolder;
}

/** Commits a job's files one by one, each whole or not at all, and clears away what they make stale. */
export class OutputFolder implements Sink {
  readonly rejected: OutputFolder | undefined;
  readonly #job: Job;
  readonly #destination: Destination;
  readonly #limit = pLimit(TRANSFERS);
  /** Our files that are in place, whichever job wrote them. */
  readonly #inPlace: Map<string, Entry>;
  readonly #ids = new Set<string>();
  /** The names of this job's outputs, and of those that it had before it started again without some input. */
  readonly #current = new Set<string>();
  readonly #retracted = new Set<string>();

  constructor(job: Job, destination: Destination) {
    this.#job = job;
    this.rejected = destination.rejected;
    this.#destination = destination;
    this.#inPlace = new Map(destination.earlier);
    for (const { id } of this.#inPlace.values()) this.#ids.add(id);
    if (!destination.prune) this.#refuseSharedFiles();
  }

  /** This job's outputs, in the order of their paths. */
  get written(): Entry[] {
    return this.entries.filter(({ name }) => this.#current.has(name));
  }

  get entries(): Entry[] {
    return sortByPath([...this.#inPlace.values()], ({ name }) => name);
  }

  /** Whether an output that is in place was this work file. */
  holds(id: string): boolean {
    return this.#ids.has(id) || this.rejected?.holds(id) === true;
  }

  /** An earlier file with rows of this job's inputs and of others can be neither kept nor replaced in silence. */
  #refuseSharedFiles(): void {
    if (this.#inPlace.size === 0) return;
    const { files, unreadable } = this.#job.inputs;
    const current = new Set([...files, ...unreadable].map(({ name }) => name));
    for (const { name, inputs } of this.#inPlace.values()) {
      const other = inputs.find((input) => !current.has(input));
      if (other === undefined || !inputs.some((input) => current.has(input))) continue;
      throw new UsageError(
        `${below(this.#destination.folder, name)} would be replaced, but it also holds rows of ${other}, which is not input now. ` +
          "Add --prune to let them go, or choose another output folder.",
      );
    }
  }

  reserve(outputs: Parameters<Sink["reserve"]>[0]): void {
    const { folder, encoding } = this.#destination;
    const { prefix, root, files } = this.#job.inputs;
    const mayOverlap = isWithin(folder, root) || isWithin(root, folder);
    const locations = new Set(mayOverlap ? files.map(({ name }) => below(root, name)) : []);
    const owners = new Map<string, readonly string[]>();
    for (const { inputs, name: own } of outputs) {
      const name = encodedName(own, encoding);
      const location = below(folder, name);
      const other = owners.get(name);
      if (other) {
        const both = [other, inputs].map((names) => prefix + (names.at(-1) ?? "")).join(" and ");
        throw new UsageError(`Rows of ${both} would both be written to ${name}. Rename one of them, or leave it out.`);
      }
      if (name === METADATA || name.startsWith(`${BOOKKEEPING}/`)) {
        throw new UsageError(`An output would be named ${name}, which is the job's own record. Give it another name.`);
      }
      if (locations.has(location) || (isWithin(location, root) && !isWithin(folder, root))) {
        throw new UsageError(`The output ${location} would land among the inputs. Choose another output folder.`);
      }
      owners.set(name, inputs);
    }
  }

  async accept(outputs: readonly Output[]): Promise<[Output, string][]> {
    const { stores, memo } = this.#job;
    const { encoding } = this.#destination;
    const nameOf = ({ name, file }: Output): string => (file.rows === undefined ? name : encodedName(name, encoding));
    // An encoded file goes by its parquet file's id, so that the work which made that counts as done while it is in place.
    const pending = outputs.filter((output) => {
      const isInPlace = this.#inPlace.get(nameOf(output))?.id === memo.idOf(output.file.location);
      if (isInPlace) this.#current.add(nameOf(output));
      return !isInPlace && output.file.rows !== 0;
    });
    const tables = pending.filter(({ file }) => file.rows !== undefined);
    const encoded = encoding && (await encodePass(this.#job, encoding, tables));
    const unencoded: [Output, string][] = [];
    const fresh = new Map<Output, [Entry, SourceFile]>();
    for (const output of pending) {
      const file = encoded?.get(output) ?? output.file;
      const own = {
        name: nameOf(output),
        rows: output.file.rows,
        inputs: output.inputs,
        id: memo.idOf(output.file.location),
      };
      if (isFailure(file)) unencoded.push([output, file.failure]);
      else fresh.set(output, [{ ...own, size: file.size, tail: await tailOf(stores, file) }, file]);
    }
    await this.#destination.announce(Array.from(fresh.values(), ([entry]) => entry));
    const refused = await this.#limit.map(fresh, async ([output, [entry, file]]): Promise<[Output, string][]> => {
      const { folder, signal } = this.#destination;
      const location = below(folder, entry.name);
      try {
        signal?.throwIfAborted();
        await stores.publish(location, file.location, signal);
        if (file !== output.file && isLocal(output.file.location)) await rm(output.file.location, { force: true });
      } catch (error) {
        return [[output, `its output ${location} cannot be written: ${causeOf(error)}.`]];
      }
      this.#forget(entry.name);
      this.#inPlace.set(entry.name, entry);
      this.#ids.add(entry.id);
      this.#current.add(entry.name);
      memo.moved(entry.id);
      return [];
    });
    this.#destination.signal?.throwIfAborted();
    return [...unencoded, ...refused.flat()];
  }

  retract(): void {
    for (const name of this.#current) this.#retracted.add(name);
    this.#current.clear();
  }

  #forget(name: string): void {
    this.#ids.delete(this.#inPlace.get(name)?.id ?? "");
    this.#inPlace.delete(name);
  }

  /** Removes the earlier outputs of the inputs that have succeeded and, when pruning, of those that are no longer input. */
  async removeStale(succeeded: ReadonlySet<string>): Promise<void> {
    const { reporter, inputs, stores } = this.#job;
    const { folder, prune, earlier } = this.#destination;
    const unreadFolders = inputs.unreadable.flatMap(({ name, isFolder }) => (isFolder ? name : []));
    const hasFailed = (input: string): boolean =>
      reporter.failures.has(input) || unreadFolders.some((unread) => isWithin(input, unread));
    const isStale = (entry: Entry): boolean => {
      if (entry.inputs.length === 0) return succeeded.size > 0;
      return entry.inputs.some((input) => succeeded.has(input)) || (prune && !entry.inputs.some(hasFailed));
    };
    for (const entry of earlier.values()) {
      const lost = isStale(entry) ? entry.inputs.find(hasFailed) : undefined;
      if (lost !== undefined)
        reporter.notice(`The earlier rows of ${lost} shared a file with others, and went with it.`);
    }
    const locations = new Set(inputs.files.map(({ name }) => below(inputs.root, name)));
    const stale = this.entries.filter(
      (entry) =>
        !this.#current.has(entry.name) &&
        (this.#retracted.has(entry.name) || isStale(entry)) &&
        !locations.has(below(folder, entry.name)),
    );
    await this.#limit.map(stale, async ({ name }) => {
      await stores.remove(below(folder, name), folder);
      this.#forget(name);
    });
    const old = stale.filter(({ name }) => earlier.has(name)).length;
    if (old > 0) reporter.notice(`Stale outputs of earlier jobs removed: ${old}.`);
  }
}
