import { hash } from "node:crypto";
import { UsageError } from "../errors.js";
import { below, type Store } from "../storage/store.js";
import { storeOf } from "../storage/stores.js";
import { BOOKKEEPING } from "./selection.js";

const FORMAT = 1;
const TAIL_BYTES = 16 << 10;
const MANIFEST = `${BOOKKEEPING}/manifest.json`;
const JOURNAL = `${BOOKKEEPING}/journal`;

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
}

export async function tailOf(location: string): Promise<string> {
  const source = await storeOf(location).open(location);
  try {
    const length = Math.min(source.size, TAIL_BYTES);
    return hash("sha256", await source.read(source.size - length, length)).slice(0, 16);
  } finally {
    await source.close();
  }
}

function isEntry(entry: unknown): entry is Entry {
  const { name, size, inputs } = (entry ?? {}) as Partial<Record<keyof Entry, unknown>>;
  // Entries say what may be removed, so a name must not lead out of the folder.
  const isInside = typeof name === "string" && name.split(/[/\\]/).every((part) => part !== "" && part !== "..");
  return isInside && typeof size === "number" && Array.isArray(inputs);
}

/**
 * The record of which files in an output folder are ours. A job writes a journal page before it puts files in place,
 * and folds the pages into the manifest at its end: so a file is on record even if the job is killed.
 */
export class Manifest {
  readonly #store: Store;
  readonly #folder: string;
  readonly #run: string;
  #pages: string[] = [];

  constructor(store: Store, folder: string, run: string) {
    this.#store = store;
    this.#folder = folder;
    this.#run = run;
  }

  async read(onDamage: (location: string) => void): Promise<Entry[]> {
    const journal = below(this.#folder, JOURNAL);
    const listing =
      (await this.#store.stat(journal)) === "folder"
        ? await this.#store.list(journal, { skip: () => false })
        : undefined;
    this.#pages = listing?.files.map(({ name }) => below(journal, name)) ?? [];
    const manifest = below(this.#folder, MANIFEST);
    const pages: Entry[][] = [];
    for (const location of (await this.#store.stat(manifest)) ? [manifest, ...this.#pages] : this.#pages) {
      const entries = location.endsWith(".json") ? await this.#readPage(location) : [];
      if (entries) pages.push(entries);
      else onDamage(location);
    }
    return pages.flat();
  }

  async announce(entries: readonly Entry[]): Promise<void> {
    const page = below(this.#folder, `${JOURNAL}/${this.#run}-${this.#pages.length}.json`);
    this.#pages.push(page);
    await this.#store.write(page, pageOf(entries));
  }

  async replace(entries: readonly Entry[]): Promise<void> {
    await this.#store.write(below(this.#folder, MANIFEST), pageOf(entries));
    for (const page of this.#pages.splice(0)) await this.#store.remove(page, this.#folder);
  }

  async #readPage(location: string): Promise<Entry[] | undefined> {
    let page: { format?: unknown; outputs?: unknown } | null;
    try {
      page = JSON.parse(new TextDecoder().decode(await this.#store.read(location))) as typeof page;
    } catch {
      return undefined;
    }
    if (typeof page?.format === "number" && page.format > FORMAT) {
      throw new UsageError(
        `${location} is from a later dpk-sql (format ${page.format}). Upgrade, or use another output folder.`,
      );
    }
    return Array.isArray(page?.outputs) && page.outputs.every(isEntry) ? page.outputs : undefined;
  }
}

function pageOf(entries: readonly Entry[]): string {
  return `{"format": ${FORMAT}, "outputs": [\n${entries.map((entry) => JSON.stringify(entry)).join(",\n")}\n]}\n`;
}
