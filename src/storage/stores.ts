import { mkdir, mkdtemp, open, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname } from "node:path";
import pLimit from "p-limit";
import { InputError, UsageError } from "../errors.js";
import { suggest } from "../suggest.js";
import { BUILT_IN_STORES } from "./built-in.js";
import { openLocalFile, type ByteSource } from "./byte-source.js";
import { isHttp, splitUrl } from "./http/address.js";
import { localStore, moveFile, removeEmptyFolders } from "./local-store.js";
import { below, schemeOf } from "./store.js";
import type {
  FileInfo,
  ListedFile,
  ListingProblem,
  ListOptions,
  Store,
  StoreDefinition,
  StoreSettings,
} from "./store.js";

const DOWNLOAD_BYTES = 16 << 20;
const RELAYS = 4;
const LONG_LISTING = 50_000;

/** The settings for the locations in a folder. A folder such as `s3://` gives a scheme's defaults. */
export interface Mount {
  readonly folder: string;
  readonly settings: StoreSettings;
}

export interface Listing {
  readonly files: readonly ListedFile[];
  readonly problems: readonly ListingProblem[];
}

export type StoredFile = FileInfo & { readonly location: string };

export const isLocal = (location: string): boolean => schemeOf(location) === undefined;

/** One job's way to all its locations, each through the right store with the right credentials. */
export class Stores {
  readonly #definitions: readonly StoreDefinition[];
  /** By folder. A list of signed URLs has one for each file. */
  readonly #mounts: Map<string, Mount>;
  readonly #onRetry: () => void;
  readonly #opened = new Map<string, Promise<Store>>();
  /** Each file that passes through this machine takes its size of the disk. */
  readonly #relays = pLimit(RELAYS);

  /** A definition of the user's hides a built-in one of its scheme. */
  constructor(
    definitions: readonly StoreDefinition[] = [],
    mounts: readonly Mount[] = [],
    onRetry = (): void => undefined,
  ) {
    this.#definitions = [...definitions, ...BUILT_IN_STORES];
    this.#mounts = new Map(mounts.map((mount) => [mount.folder, mount]));
    this.#onRetry = onRetry;
  }

  get mounts(): readonly Mount[] {
    return [...this.#mounts.values()];
  }

  /** The innermost mount that holds a location. */
  mountOf(location: string): Mount {
    let mount = this.#mounts.get(location);
    for (let slash = location.length; !mount && slash > 0 && (slash = location.lastIndexOf("/", slash - 1)) >= 0;)
      mount = this.#mounts.get(location.slice(0, slash + 1)) ?? this.#mounts.get(location.slice(0, slash));
    return mount ?? { folder: `${schemeOf(location) ?? ""}://`, settings: {} };
  }

  /** Gives a location its settings, on top of its scheme's defaults, and its one spelling. */
  async mount(given: string, own: StoreSettings = {}): Promise<string> {
    if (isLocal(given)) return localStore.resolve(given);
    const definition = this.#definitions.find(({ scheme }) => scheme === schemeOf(given));
    const isSplit = isHttp(given) && BUILT_IN_STORES.some((builtIn) => builtIn === definition);
    const { location, settings: secrets } = isSplit ? splitUrl(given) : { location: given, settings: {} };
    const settings = mergeSettings(this.mountOf(`${schemeOf(location) ?? ""}://`).settings, { ...own, ...secrets });
    const store = await this.#open(location, settings);
    const folder = (await store.resolve?.(location)) ?? location.replace(/(?<=[^:/])\/+$/, "");
    this.#mounts.set(folder, { folder, settings });
    return folder;
  }

  /** Gives its settings to a location that no store serves, so that they travel with the others and not in the plan. */
  adopt(location: string, own: StoreSettings): string {
    const defaults = this.mountOf(`${schemeOf(location) ?? ""}://`).settings;
    this.#mounts.set(location, { folder: location, settings: mergeSettings(defaults, own) });
    return location;
  }

  /** A mounted location as it is now, for a store with revisions. */
  async pin(location: string): Promise<string> {
    const pinned = (await (await this.of(location)).pin?.(location)) ?? location;
    if (pinned !== location) this.#mounts.set(pinned, { folder: pinned, settings: this.mountOf(location).settings });
    return pinned;
  }

  async of(location: string): Promise<Store> {
    return isLocal(location) ? localStore : this.#open(location, this.mountOf(location).settings);
  }

  #open(location: string, settings: StoreSettings): Promise<Store> {
    const scheme = schemeOf(location) ?? "";
    const definition = this.#definitions.find((candidate) => candidate.scheme === scheme);
    if (!definition) {
      const schemes = this.#definitions.map((known) => known.scheme);
      throw new UsageError(
        `There is no store for ${scheme}://.${suggest(scheme, schemes)} There are: ${schemes.join(", ")}. A plug-in can add one.`,
      );
    }
    const key = JSON.stringify([scheme, settings]);
    const store = this.#opened.get(key) ?? (async () => definition.open(settings, { onRetry: this.#onRetry }))();
    this.#opened.set(key, store);
    return store;
  }

  async stat(location: string): Promise<FileInfo | "folder" | undefined> {
    return (await this.of(location)).stat(location);
  }

  async list(folder: string, options: ListOptions = {}): Promise<Listing> {
    const listing = { files: [] as ListedFile[], problems: [] as ListingProblem[] };
    const skipped = new Map([["", false]]);
    const isSkipped = (name: string): boolean => {
      const parent = name.slice(0, Math.max(0, name.lastIndexOf("/")));
      if (!skipped.has(parent))
        skipped.set(parent, isSkipped(parent) || options.skip?.(below(folder, parent)) === true);
      return skipped.get(parent) === true;
    };
    for await (const found of (await this.of(folder)).list(folder, options)) {
      options.signal?.throwIfAborted();
      if (!isLocal(folder) && isSkipped(found.name)) continue;
      // V8 would let the heap grow to four times what is in use before it collects.
      if (listing.files.length === LONG_LISTING)
        (await import("node:v8")).setFlagsFromString("--heap-growing-percent=10");
      if ("cause" in found) listing.problems.push(found);
      // An output is named after its input, and must not land outside its folder.
      else if (/(^|\/)\.{0,2}(\/|$)/.test(found.name)) {
        listing.problems.push({
          name: found.name,
          isFolder: false,
          cause: 'its name has an empty part, or "..". Rename it.',
        });
      } else listing.files.push({ name: found.name, size: found.size, version: found.version });
    }
    return listing;
  }

  async read(location: string, version?: string): Promise<Buffer> {
    const { buffer, byteOffset, length } = await (await this.of(location)).read(location, { version });
    return Buffer.from(buffer, byteOffset, length);
  }

  async open({ location, size, version }: StoredFile): Promise<ByteSource> {
    if (isLocal(location)) return openLocalFile(location);
    const store = await this.of(location);
    const read = async (offset: number, length: number): Promise<Buffer> => {
      const bytes = length > 0 ? await store.read(location, { range: { offset, length }, version }) : new Uint8Array();
      if (bytes.length !== length)
        throw new InputError(`it gave ${bytes.length} bytes where ${length} were asked for. It may have changed.`);
      return Buffer.from(bytes.buffer, bytes.byteOffset, length);
    };
    return { size, read, close: () => Promise.resolve() };
  }

  /** Copies a file to a local path, in bounded memory. After a failure, part of it may be there. */
  async download(file: StoredFile, path: string, signal?: AbortSignal): Promise<void> {
    await mkdir(dirname(path), { recursive: true });
    const [source, target] = [await this.open(file), await open(path, "w")];
    try {
      for (let offset = 0; offset < source.size; offset += DOWNLOAD_BYTES) {
        signal?.throwIfAborted();
        await target.appendFile(await source.read(offset, Math.min(DOWNLOAD_BYTES, source.size - offset)));
      }
    } finally {
      await Promise.all([source.close(), target.close()]);
    }
  }

  async write(location: string, contents: Uint8Array | string): Promise<void> {
    await (await this.of(location)).write(location, typeof contents === "string" ? Buffer.from(contents) : contents);
  }

  async upload(location: string, path: string, signal?: AbortSignal): Promise<void> {
    const store = await this.of(location);
    await (store.upload ? store.upload(location, path, { signal }) : store.write(location, await readFile(path)));
  }

  /** Moves a work file into a store. It appears whole or not at all. */
  async publish(location: string, path: string, signal?: AbortSignal): Promise<void> {
    if (!isLocal(path)) return this.#move(location, path, signal);
    if (isLocal(location)) return moveFile(path, location);
    await this.upload(location, path, signal);
    await rm(path, { force: true });
  }

  async #move(location: string, from: string, signal?: AbortSignal): Promise<void> {
    const [source, target] = [await this.of(from), await this.of(location)];
    if (source === target && target.copy) await target.copy(location, from, { signal });
    else {
      await this.#relays(async () => {
        const found = await source.stat(from);
        if (typeof found !== "object") throw new Error(`${from} has vanished`);
        const folder = await mkdtemp(below(tmpdir(), "dpk-"));
        await this.download({ ...found, location: from }, `${folder}/file`, signal)
          .then(() => this.publish(location, `${folder}/file`, signal))
          .finally(() => rm(folder, { recursive: true, force: true }));
      });
    }
    await source.remove(from);
  }

  /** Removes a file if it is there, and the folders below `root` that this leaves empty. */
  async remove(location: string, root: string): Promise<void> {
    await (await this.of(location)).remove(location);
    if (isLocal(location)) await removeEmptyFolders(dirname(location), root);
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#opened.values()].map(async (store) => (await store).close?.()));
  }
}

const CREDENTIALS = ["access_key", "secret_key", "session_token", "profile", "anonymous"];

/** Keys go to snake case. Credentials come whole from one place, so that two sets are never mixed. */
export function mergeSettings(defaults: StoreSettings, own: StoreSettings): StoreSettings {
  const snake = (settings: StoreSettings): [string, unknown][] =>
    Object.entries(settings)
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([key, value]) => [key.replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`), value]);
  const hasCredentials = snake(own).some(([key]) => CREDENTIALS.includes(key));
  return Object.fromEntries([
    ...snake(defaults).filter(([key]) => !hasCredentials || !CREDENTIALS.includes(key)),
    ...snake(own),
  ]);
}
