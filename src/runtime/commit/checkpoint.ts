import { readdir, rm, rmdir } from "node:fs/promises";
import pLimit from "p-limit";
import { causeOf, UsageError } from "../../errors.js";
import { below } from "../../storage/store.js";
import { isLocal, type Stores } from "../../storage/stores.js";

const TRANSFERS = 16;

/** Where a job that may be resumed keeps its work files. If that is not the work folder itself, they are copied there. */
export class Checkpoint {
  readonly location: string;
  readonly #stores: Stores;
  readonly #signal: AbortSignal | undefined;
  readonly #limit = pLimit(TRANSFERS);
  readonly #copied = new Map<string, Promise<void>>();

  constructor(stores: Stores, location: string, signal: AbortSignal | undefined) {
    this.location = location;
    this.#stores = stores;
    this.#signal = signal;
  }

  /** Fails now, rather than after the first task, if it cannot be written. */
  async probe(): Promise<void> {
    if (isLocal(this.location)) return;
    try {
      if ((await this.#stores.of(this.location)).flush)
        throw new Error("its store keeps every version of a file. Name a local or S3 folder");
      await (await this.#stores.of(this.location)).prepareOutput?.(this.location);
      await this.#stores.write(below(this.location, "probe"), "");
      await this.#stores.remove(below(this.location, "probe"), this.location);
    } catch (error) {
      throw new UsageError(`The work folder ${this.location} cannot be written: ${causeOf(error)}.`);
    }
  }

  /** Brings those of the wanted files that it has into the work folder, and gives their names. */
  async restore(workFolder: string, wanted: ReadonlySet<string>): Promise<string[]> {
    const files = (await this.#stores.list(this.location)).files.filter(({ name }) => wanted.has(name));
    if (this.location === workFolder) return files.map(({ name }) => name);
    return this.#limit.map(files, async (file) => {
      await this.#stores.download(
        { ...file, location: below(this.location, file.name) },
        below(workFolder, file.name),
        this.#signal,
      );
      this.#copied.set(file.name, Promise.resolve());
      return file.name;
    });
  }

  async keep(workFolder: string, files: readonly string[]): Promise<void> {
    if (this.location === workFolder) return;
    const copy = (file: string): Promise<void> =>
      this.#limit(() => this.#stores.upload(below(this.location, file), below(workFolder, file), this.#signal));
    for (const file of files) if (!this.#copied.has(file)) this.#copied.set(file, copy(file));
    await Promise.all(files.flatMap((file) => this.#copied.get(file) ?? []));
  }

  /** Removes all but these files, and the folders that are left empty. */
  async sweep(kept: ReadonlySet<string>): Promise<void> {
    if (isLocal(this.location)) return sweepFolder(this.location, kept, "");
    const { files } = await this.#stores.list(this.location);
    await this.#limit.map(
      files.filter(({ name }) => !kept.has(name)),
      ({ name }) => this.#stores.remove(below(this.location, name), this.location),
    );
  }
}

async function sweepFolder(folder: string, kept: ReadonlySet<string>, prefix: string): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
    if (entry.isDirectory()) await sweepFolder(below(folder, entry.name), kept, `${prefix}${entry.name}/`);
    else if (!kept.has(prefix + entry.name)) await rm(below(folder, entry.name), { force: true });
  }
  await rmdir(folder).catch(() => undefined);
}
