import { existsSync, statSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import pLimit from "p-limit";
import { causeOf } from "../../errors.js";
import type { Stores } from "../../storage/stores.js";

const TRANSFERS = 16;
/** What a worker keeps on its disk between tasks, besides the last task's files. */
const KEPT_BYTES = 2 ** 32;

/** A copy of plain data with each string changed, but for those within the `spared` objects. */
function mapStrings<Value>(value: Value, change: (text: string) => string, spared?: ReadonlySet<unknown>): Value {
  if (typeof value === "string") return change(value) as Value;
  if (typeof value !== "object" || value === null || spared?.has(value)) return value;
  if (Array.isArray(value)) return value.map((item: unknown) => mapStrings(item, change, spared)) as Value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapStrings<unknown>(item, change, spared)]),
  ) as Value;
}

/**
 * Mirrors a job's work folder in a store to a worker's disk, for a cluster whose machines share no other. The engine
 * sees only local paths: what a task names is fetched before it, and what its result names is stored after it.
 */
export class WorkMirror {
  readonly #stores: Stores;
  readonly #stored: string;
  readonly #local: string;
  readonly #limit = pLimit(TRANSFERS);
  /** The sizes of the local files that the store has too, the longest unused first. */
  readonly #mirrored = new Map<string, number>();
  readonly #inUse = new Set<string>();
  #bytes = 0;

  constructor(stores: Stores, stored: string, local: string) {
    this.#stores = stores;
    this.#stored = `${stored}/`;
    this.#local = `${local}/`;
  }

  /** Gives the task with local paths. The `spared` parts of it stay as they are: the engine reads those from any store. */
  async fetchNamed<Task>(task: Task, spared: readonly object[]): Promise<Task> {
    const paths = new Set<string>();
    const toLocal = (text: string): string => {
      if (!text.startsWith(this.#stored)) return text;
      const path = this.#local + text.slice(this.#stored.length);
      paths.add(path);
      return path;
    };
    const local = mapStrings(task, toLocal, new Set(spared));
    this.#inUse.clear();
    for (const path of paths) this.#inUse.add(path);
    await this.#trim();
    await this.#limit.map(paths, async (path) => {
      if (!(await this.fetch(path))) throw new Error(`The work file ${this.#locationOf(path)} has vanished.`);
    });
    return local;
  }

  /** Gives the result with the stored files' locations. */
  async storeNamed<Result>(result: Result): Promise<Result> {
    const paths = new Set<string>();
    const stored = mapStrings(result, (text) => {
      // A message may begin with a path too.
      if (!text.startsWith(this.#local) || !existsSync(text)) return text;
      paths.add(text);
      return this.#locationOf(text);
    });
    await this.#limit.map(paths, (path) => this.store(path));
    return stored;
  }

  /** Makes sure that a file is here, if any worker has stored it. One that `stays` is never cleared away. */
  async fetch(path: string, stays = false): Promise<boolean> {
    if (!existsSync(path)) {
      const location = this.#locationOf(path);
      const found = await this.#stores.stat(location);
      if (typeof found !== "object") return false;
      // No version: a task that ran twice may have stored the file again.
      await this.#stores.download({ location, size: found.size, version: "" }, `${path}.partial`);
      await rename(`${path}.partial`, path);
    }
    if (stays) this.#forget(path);
    else this.#note(path);
    return true;
  }

  async store(path: string): Promise<void> {
    if (this.#mirrored.has(path)) return;
    const location = this.#locationOf(path);
    await this.#stores.upload(location, path).catch((error: unknown) => {
      throw new Error(`The work file ${location} cannot be written: ${causeOf(error)}.`);
    });
    this.#note(path);
  }

  #locationOf(path: string): string {
    return this.#stored + path.slice(this.#local.length);
  }

  #note(path: string): void {
    const { size } = statSync(path);
    this.#forget(path);
    this.#mirrored.set(path, size);
    this.#bytes += size;
  }

  #forget(path: string): void {
    this.#bytes -= this.#mirrored.get(path) ?? 0;
    this.#mirrored.delete(path);
  }

  async #trim(): Promise<void> {
    for (const path of this.#mirrored.keys()) {
      if (this.#bytes <= KEPT_BYTES) return;
      if (this.#inUse.has(path)) continue;
      this.#forget(path);
      await rm(path, { force: true });
    }
  }
}
