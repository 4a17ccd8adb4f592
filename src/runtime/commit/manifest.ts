import { hash } from "node:crypto";
import pLimit from "p-limit";
import { UsageError } from "../../errors.js";
import { sortByPath } from "../../path-order.js";
import { below } from "../../storage/store.js";
import type { StoredFile, Stores } from "../../storage/stores.js";
import type { JobRecord } from "../job/fingerprint.js";
import { MANIFEST } from "../job/own-names.js";
import type { CacheEntry } from "../job/task-cache.js";
import type { OutputPlace } from "./output-place.js";

const FORMAT = 1;
const TAIL_BYTES = 16 << 10;
const REQUESTS = 16;
const JOURNAL = "journal";

/** A file that a job wrote, or was about to. */
export interface Entry {
  readonly name: string;
  readonly size: number;
  /** A hash of its end. With the size, it tells our file from another of its name, even in a copy of the folder. */
  readonly tail: string;
  /** If it is a table. */
  readonly rows?: number;
  /** The inputs that its rows came from. None stands for the whole dataset. */
  readonly inputs: readonly string[];
  /** For a file of the whole dataset: the inputs of that dataset, if they are on record. */
  readonly dataset?: readonly string[];
  /** The input folder, of which those are names. */
  readonly root?: string;
  /** For a data card: its columns' names and types, as JSON. */
  readonly columns?: string | undefined;
  /** The work file that it was, by which finished work names it. */
  readonly id: string;
  /** Its version in the store, once it is known to be there. */
  readonly version?: string;
}

export interface Page {
  readonly job?: JobRecord;
  readonly outputs: readonly Entry[];
  readonly done: readonly CacheEntry[];
  /** The inputs that jobs of this kind have finished, beyond those that the outputs name. */
  readonly finished: readonly string[];
}

export async function tailOf(stores: Stores, file: StoredFile): Promise<string> {
  const source = await stores.open(file);
  try {
    const length = Math.min(source.size, TAIL_BYTES);
    return hash("sha256", await source.read(source.size - length, length)).slice(0, 16);
  } finally {
    await source.close();
  }
}

const isStrings = (list: unknown): list is string[] =>
  Array.isArray(list) && list.every((item) => typeof item === "string");

function isEntry(entry: unknown): boolean {
  const { name, size, inputs, id } = (entry ?? {}) as Partial<Record<keyof Entry, unknown>>;
  // Entries say what may be removed, so a name must not lead out of the folder.
  const isInside = typeof name === "string" && name.split("/").every((part) => part !== "" && part !== "..");
  return isInside && typeof size === "number" && typeof id === "string" && isStrings(inputs);
}

/** One item a line, so that people and `grep` can read it; and a checksum, since a resumed job trusts what it says. */
function textOf({ job, outputs, done, finished }: Page): string {
  const lines = (items: readonly string[]): string => `[${items.map((item) => `\n${item}`).join(",")}\n]`;
  // Many outputs share one list of inputs, one folder and their columns, so each is stored once, and an entry has its index.
  const shared = [...new Set(outputs.flatMap(({ dataset, root, columns }) => [dataset, root, columns]))].filter(
    Boolean,
  );
  const indexOf = (value: Entry["dataset" | "root"]): number | undefined => (value ? shared.indexOf(value) : undefined);
  const stored = outputs.map((entry) => ({
    ...entry,
    dataset: indexOf(entry.dataset),
    root: indexOf(entry.root),
    columns: indexOf(entry.columns),
  }));
  const body = [
    `"job": ${JSON.stringify(job ?? null)}`,
    `"finished": ${lines(finished.map((name) => JSON.stringify(name)))}`,
    `"shared": ${lines(shared.map((value) => JSON.stringify(value)))}`,
    `"outputs": ${lines(stored.map((entry) => JSON.stringify(entry)))}`,
    `"done": ${lines(done.map(([key, result]) => `["${key}", ${result}]`))}}\n`,
  ].join(",\n");
  return `{"format": ${FORMAT}, "checksum": "${hash("sha256", body).slice(0, 16)}",\n${body}`;
}

function parse(location: string, text: string): Page | undefined {
  let page:
    | (Omit<Page, "done"> & { format?: unknown; checksum?: unknown; done: [string, unknown][]; shared?: unknown[] })
    | null;
  try {
    page = JSON.parse(text) as typeof page;
  } catch {
    return undefined;
  }
  if (typeof page?.format === "number" && page.format > FORMAT) {
    throw new UsageError(
      `${location} is from a later dpk-sql (format ${page.format}). Upgrade, or use another output folder.`,
    );
  }
  if (
    !page ||
    page.checksum !== hash("sha256", text.slice(text.indexOf("\n") + 1)).slice(0, 16) ||
    !page.outputs.every(isEntry)
  )
    return undefined;
  const { shared, finished } = page;
  const outputs = page.outputs.map((entry) => {
    // The first release stored no `shared`. A file of the whole dataset was then always of the last job's inputs.
    const dataset = shared ? shared[Number(entry.dataset)] : entry.inputs.length === 0 && finished;
    const [root, columns] = [shared?.[Number(entry.root)], shared?.[Number(entry.columns)]];
    return {
      ...entry,
      dataset: isStrings(dataset) && dataset.length > 0 ? dataset : undefined,
      columns: typeof columns === "string" ? columns : undefined,
      root: typeof root === "string" ? root : undefined,
    };
  });
  return {
    ...page,
    outputs,
    job: page.job ?? undefined,
    done: page.done.map(([key, result]) => [key, JSON.stringify(result)]),
  };
}

/**
 * The record of an output folder: which files are ours, and what work is finished. A job writes a journal page before
 * it puts files in place, and folds the pages into the manifest at its end: so a file is on record even if the job is
 * killed.
 */
export class Manifest {
  readonly #stores: Stores;
  readonly #folder: string;
  readonly #place: OutputPlace;
  readonly #run: string;
  readonly #limit = pLimit(REQUESTS);
  #pages: string[] = [];

  constructor(stores: Stores, place: OutputPlace, run: string) {
    this.#stores = stores;
    this.#folder = place.bookkeeping;
    this.#place = place;
    this.#run = run;
  }

  /** Oldest first. Damaged pages are left out, and named. */
  async read(): Promise<{ pages: Page[]; damaged: string[] }> {
    if (this.#place.isTraceless) return { pages: [], damaged: [] };
    const [journal, manifest] = [below(this.#folder, JOURNAL), below(this.#folder, MANIFEST)];
    const [{ files }, found] = await Promise.all([this.#stores.list(journal), this.#stores.stat(manifest)]);
    this.#pages = sortByPath(files, ({ name }) => name).map(({ name }) => below(journal, name));
    const locations = [...(found ? [manifest] : []), ...this.#pages.filter((page) => page.endsWith(".json"))];
    const pages = await this.#limit.map(locations, async (location) =>
      parse(location, (await this.#stores.read(location)).toString()),
    );
    return { pages: pages.filter((page) => page !== undefined), damaged: locations.filter((_, at) => !pages[at]) };
  }

  async append(page: Page): Promise<void> {
    if (this.#place.isTraceless) return;
    const location = below(this.#folder, `${JOURNAL}/${this.#run}-${String(this.#pages.length).padStart(8, "0")}.json`);
    this.#pages.push(location);
    await this.#stores.write(location, textOf(page));
  }

  async replace(page: Page): Promise<void> {
    if (this.#place.isTraceless) return;
    await this.#stores.write(below(this.#folder, MANIFEST), textOf(page));
    await this.#limit.map(this.#pages.splice(0), (location) => this.#stores.remove(location, this.#folder));
  }
}
