import { rm } from "node:fs/promises";
import pLimit from "p-limit";
import { causeOf, UsageError } from "../../errors.js";
import { sortByPath } from "../../path-order.js";
import { partName } from "../../plan/names.js";
import type { SourceFile } from "../../plan/partition.js";
import { isFailure, type OutputSettings } from "../../plan/tasks.js";
import { below, isWithin } from "../../storage/store.js";
import { isLocal } from "../../storage/stores.js";
import type { Job } from "../job/job.js";
import { BOOKKEEPING } from "../job/own-names.js";
import type { JobFile, Sink } from "../phases/attempt.js";
import { encodedName, encodeTables } from "../phases/encode.js";
import { columnReader } from "./columns.js";
import { tailOf, type Entry } from "./manifest.js";
import type { OutputPlace } from "./output-place.js";

const TRANSFERS = 32;

export interface Destination {
  readonly place: OutputPlace;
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

/** The files of one dataset share their list of inputs, which may have a million names. So each list is looked at once. */
function memoized<Result>(compute: (inputs: readonly string[]) => Result): (inputs: readonly string[]) => Result {
  const known = new WeakMap<readonly string[], Result>();
  return (inputs) => known.get(inputs) ?? (known.set(inputs, compute(inputs)).get(inputs) as Result);
}

const inputsOf = ({ inputs, dataset }: Entry): readonly string[] => dataset ?? inputs;

/** Commits a job's files one by one, each whole or not at all, and clears away what they make stale. */
export class OutputFolder implements Sink {
  readonly rejected: OutputFolder | undefined;
  readonly #job: Job;
  readonly #destination: Destination;
  readonly #limit = pLimit(TRANSFERS);
  /** Our files that are in place, whichever job wrote them. */
  readonly #inPlace: Map<string, Entry>;
  readonly #columnsOf: ReturnType<typeof columnReader> | undefined;
  readonly #ids = new Set<string>();
  /** The names of this job's outputs, and of those that it had before it started again without some input. */
  readonly #current = new Set<string>();
  readonly #retracted = new Set<string>();

  /** The earlier files that hold rows of other inputs alone, each with one of those. Only --prune lets them go. */
  readonly #foreign = new Map<string, string>();
  readonly #root: string | undefined;
  #hasPublished = false;

  constructor(job: Job, destination: Destination) {
    this.#job = job;
    this.rejected = destination.rejected;
    this.#destination = destination;
    this.#inPlace = new Map(destination.earlier);
    this.#columnsOf = destination.place.folder === destination.place.root ? undefined : columnReader(job.stores);
    for (const { id } of this.#inPlace.values()) this.#ids.add(id);
    // Rows from the caller's memory lie in a new temporary folder each time.
    this.#root = job.reporter.prefix === job.inputs.prefix ? job.reporter.redact(job.inputs.root) : undefined;
    const { file, location } = destination.place;
    if (file !== undefined && job.inputs.files.some((input) => input.location === location))
      throw new UsageError(`The output ${location} is one of the inputs. Choose another name, or another folder.`);
    if (!destination.prune) this.#protectOtherInputs();
  }

  /** This job's outputs, in the order of their paths. */
  get written(): Entry[] {
    return this.entries.filter(({ name }) => this.#current.has(name));
  }

  /** Whether this job has put any file in place, here or among the rejected rows. */
  get hasWritten(): boolean {
    return this.#hasPublished || this.rejected?.hasWritten === true;
  }

  /** Our files that are in place, in the order of their paths. This job's own have its inputs and their folder. */
  get entries(): Entry[] {
    const { inputs, reporter } = this.#job;
    const dataset = inputs.files.flatMap(({ name }) => (reporter.failures.has(name) ? [] : name));
    const described = (entry: Entry): Entry =>
      this.#current.has(entry.name)
        ? { ...entry, root: this.#root, dataset: entry.inputs.length === 0 ? dataset : undefined }
        : entry;
    return sortByPath(Array.from(this.#inPlace.values(), described), ({ name }) => name);
  }

  /** Whether an output that is in place was this work file. */
  holds(id: string): boolean {
    return this.#ids.has(id) || this.rejected?.holds(id) === true;
  }

  /** An earlier file with rows of this job's inputs and of others can be neither kept nor replaced in silence. */
  #protectOtherInputs(): void {
    if (this.#inPlace.size === 0) return;
    const { inputs, plan, reporter } = this.#job;
    const current = new Set([...inputs.files, ...inputs.unreadable].map(({ name }) => name));
    const overlapOf = memoized((names: readonly string[]) => ({
      other: names.find((name) => !current.has(name)),
      isShared: names.some((name) => current.has(name)),
    }));
    // The files of a query over the whole dataset always have the same names, so their clash is known before the work.
    const makesPartFiles = plan.steps.some((step) => step.kind === "gather" && step.csv === undefined);
    const moved: Entry[] = [];
    for (const entry of this.#inPlace.values()) {
      const { other, isShared } = overlapOf(inputsOf(entry));
      if (other !== undefined) this.#foreign.set(entry.name, other);
      if (isShared || (makesPartFiles && entry.name === partName(0))) this.#refuseIfForeign(entry.name);
      if (isShared && this.#root && (entry.root ?? this.#root) !== this.#root) moved.push(entry);
    }
    if (moved[0]?.root !== undefined) {
      reporter.notice(
        `Outputs in ${this.#destination.place.folder} that were made from ${moved[0].root}, and are now replaced by those of ` +
          `inputs of the same names: ${moved.length}. To keep both, give each input folder an output folder of its own.`,
      );
    }
  }

  #refuseIfForeign(name: string): void {
    const other = this.#foreign.get(name);
    if (other === undefined) return;
    throw new UsageError(
      `${below(this.#destination.place.folder, name)} would be replaced, but it also holds rows of ${other}, which is not input now. ` +
        "Add --prune to let them go, or choose another output folder.",
    );
  }

  reserve(outputs: Parameters<Sink["reserve"]>[0]): void {
    const { place, encoding } = this.#destination;
    const { folder } = place;
    // The names that phases give to their files are not that of a single file, whose place was checked at the start.
    if (place.file !== undefined) return;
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
      if (location === place.metadata || name.startsWith(`${BOOKKEEPING}/`)) {
        throw new UsageError(`An output would be named ${name}, which is the job's own record. Give it another name.`);
      }
      if (locations.has(location) || (isWithin(location, root) && !isWithin(folder, root))) {
        throw new UsageError(`The output ${location} would land among the inputs. Choose another output folder.`);
      }
      this.#refuseIfForeign(name);
      owners.set(name, inputs);
    }
  }

  async accept(outputs: readonly JobFile[]): Promise<[JobFile, string][]> {
    const { stores, cache } = this.#job;
    const { encoding, place } = this.#destination;
    const nameOf = ({ name, file }: JobFile): string =>
      place.file ?? (file.rows === undefined ? name : encodedName(name, encoding));
    // An encoded file goes by its parquet file's id, so that the work which made that counts as done while it is in place.
    const pending = outputs.filter((output) => {
      const isInPlace = this.#inPlace.get(nameOf(output))?.id === cache.idOf(output.file.location);
      if (isInPlace) this.#current.add(nameOf(output));
      return !isInPlace && output.file.rows !== 0;
    });
    const tables = pending.filter(({ file }) => file.rows !== undefined);
    const encoded = encoding && (await encodeTables(this.#job, encoding, tables));
    const unencoded: [JobFile, string][] = [];
    const fresh = new Map<JobFile, [Entry, SourceFile]>();
    for (const output of pending) {
      const file = encoded?.get(output) ?? output.file;
      const own = {
        name: nameOf(output),
        rows: output.file.rows,
        inputs: output.inputs,
        id: cache.idOf(output.file.location),
        columns: await this.#columnsOf?.(output.file),
      };
      if (isFailure(file)) unencoded.push([output, file.failure]);
      else fresh.set(output, [{ ...own, size: file.size, tail: await tailOf(stores, file) }, file]);
    }
    await this.#destination.announce(Array.from(fresh.values(), ([entry]) => entry));
    const refused = await this.#limit.map(fresh, async ([output, [entry, file]]): Promise<[JobFile, string][]> => {
      const { signal } = this.#destination;
      const location = below(place.folder, entry.name);
      try {
        signal?.throwIfAborted();
        await stores.publish(location, file.location, signal);
        if (file !== output.file && isLocal(output.file.location)) await rm(output.file.location, { force: true });
      } catch (error) {
        return [[output, `its output ${location} cannot be written: ${causeOf(error)}.`]];
      }
      this.#hasPublished = true;
      this.#forget(entry.name);
      this.#inPlace.set(entry.name, entry);
      this.#ids.add(entry.id);
      this.#current.add(entry.name);
      cache.moved(entry.id);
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

  async #remove(names: readonly string[]): Promise<void> {
    const { folder } = this.#destination.place;
    await this.#limit.map(names, async (name) => {
      await this.#job.stores.remove(below(folder, name), folder);
      this.#forget(name);
    });
  }

  /** For a job that was cut short after a restart. Its earlier outputs may lack rows whose first copies have failed since. */
  removeRetracted(): Promise<void> {
    return this.#remove([...this.#retracted].filter((name) => !this.#current.has(name)));
  }

  /** Removes the earlier outputs of the inputs that have succeeded and, when pruning, of those that are no longer input. */
  async removeStale(succeeded: ReadonlySet<string>): Promise<void> {
    const { reporter, inputs } = this.#job;
    const { place, prune, earlier } = this.#destination;
    const unreadFolders = inputs.unreadable.flatMap(({ name, isFolder }) => (isFolder ? name : []));
    const hasFailed = (input: string): boolean =>
      reporter.failures.has(input) || unreadFolders.some((unread) => isWithin(input, unread));
    const isReplaced = memoized((names) =>
      names.length === 0
        ? succeeded.size > 0
        : names.some((name) => succeeded.has(name)) || (prune && !names.some(hasFailed)),
    );
    const isStale = (entry: Entry): boolean => isReplaced(inputsOf(entry));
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
        !locations.has(below(place.folder, entry.name)),
    );
    await this.#remove(stale.map(({ name }) => name));
    const old = stale.filter(({ name }) => earlier.has(name)).length;
    if (old > 0) reporter.notice(`Stale outputs of earlier jobs removed: ${old}.`);
  }
}
