// Tells what each input is: a file, a folder, a pattern or a list of files.
import { resolve } from "node:path";
import { basename } from "node:path/posix";
import { causeOf, UsageError } from "../../../errors.js";
import { isHttp, splitUrl, withoutSecrets } from "../../../storage/http/address.js";
import { below, schemeOf, type StoreSettings } from "../../../storage/store.js";
import { isLocal, type Stores } from "../../../storage/stores.js";
import { DATASET_BOOKKEEPING, DATASET_TABLES } from "../own-names.js";
import { looksLikePattern, patternOf } from "./pattern.js";
import { parentOf, topOf, withSlashes, type Source } from "./source.js";

/** Reaches the places that a job's inputs name. */
export class InputPlaces {
  readonly stores: Stores;
  readonly #settings: StoreSettings | undefined;
  /** The first input that is in a store. The settings are for its kind of store, and a token for its server alone. */
  readonly #owner: string;
  readonly #mounted = new Map<string, string>();
  readonly #queries = new Map<string, string>();

  /** `location` is the first input, which is mounted already. */
  constructor(stores: Stores, inputs: readonly string[], location: string, settings: StoreSettings | undefined) {
    this.stores = stores;
    this.#settings = settings;
    this.#owner = withoutSecrets(inputs.find((input) => !isLocal(input)) ?? "");
    this.#mounted.set(inputs[0] ?? "", location).set(location, location);
  }

  async mount(location: string): Promise<string> {
    const plain = withoutSecrets(location);
    const isOwn = isHttp(plain) ? topOf(plain) === topOf(this.#owner) : schemeOf(plain) === schemeOf(this.#owner);
    // A signed URL below a folder with a password needs both.
    const { credentials } = isHttp(plain) ? this.stores.mountOf(plain).settings : {};
    const settings = { credentials, ...(isOwn ? this.#settings : {}) };
    const { query } = splitUrl(location).settings;
    if (isHttp(plain) && query !== undefined && (this.#queries.get(plain) ?? query) !== query)
      throw new UsageError(
        `${plain} is given with different queries, whose files would have one name. Download them first.`,
      );
    if (query !== undefined) this.#queries.set(plain, query);
    const mounted = this.#mounted.get(location) ?? (await this.stores.mount(location, settings));
    this.#mounted.set(location, mounted).set(mounted, mounted);
    return mounted;
  }

  /** A source of all that is in a folder. */
  async folder(given: string): Promise<Source> {
    const root = await this.mount(given);
    const path = isLocal(given) ? withSlashes(resolve(given)) : root;
    return { typed: withoutSecrets(given), path, root, folder: await this.stores.pin(root) };
  }
}

/** An output in the dataset layout stands for its tables. */
async function withOwnLayout({ stores }: InputPlaces, source: Source): Promise<Source> {
  const has = async (folder: string, name: string): Promise<boolean> =>
    // Credentials may be good for nothing but the input's own files.
    (await stores.stat(below(folder, name)).catch(() => undefined)) === "folder";
  const { typed, path, root, folder } = source;
  if ((await has(folder, DATASET_BOOKKEEPING)) && (await has(folder, DATASET_TABLES))) {
    const inner = (outer: string): string => below(outer, DATASET_TABLES);
    return { typed: inner(typed), path: inner(path), root: inner(root), folder: inner(folder), isDataset: true };
  }
  const mayBeTables = isLocal(folder) && basename(folder) === DATASET_TABLES;
  return { ...source, isDataset: mayBeTables && (await has(parentOf(folder), DATASET_BOOKKEEPING)) };
}

/** The pattern starts at the first part of the path that has a wildcard and is no folder's real name. */
async function patternSource(places: InputPlaces, input: string): Promise<Source | undefined> {
  const text = isLocal(input) ? withSlashes(input) : input;
  for (const { 0: part, index } of text.matchAll(/[^/]+/g)) {
    if (!/[*?[{]/.test(part) || (!isLocal(text) && index < topOf(text).length)) continue;
    if ((await places.stores.stat(await places.mount(text.slice(0, index + part.length)))) === "folder") continue;
    const source = await places.folder(text.slice(0, index) || ".");
    return { ...source, typed: input, pattern: await patternOf(text.slice(index)) };
  }
  return undefined;
}

async function examine(places: InputPlaces, input: string): Promise<Source> {
  const whole = await places.folder(input);
  const { typed, path, root, folder } = whole;
  const found = await places.stores.stat(folder);
  if (found === "folder") return withOwnLayout(places, whole);
  if (found) {
    // A link is named as it was typed, not after what it leads to.
    const named = [{ ...found, name: basename(isLocal(input) ? withSlashes(input) : path) }];
    const parent = isLocal(input) ? await places.folder(input.replace(/[^/\\]*$/, "") || ".") : undefined;
    return { ...(parent ?? { path: parentOf(path), root: parentOf(root), folder: parentOf(folder) }), typed, named };
  }
  const source = looksLikePattern(typed) && !isHttp(input) ? await patternSource(places, input) : undefined;
  if (source) return source;
  const hint = isHttp(input) ? " A web server cannot be listed: name each file, or give a list with --files-from." : "";
  throw new UsageError(`The input ${typed} does not exist.${hint}`);
}

/** Makes any fault in reaching an input a wrong call that names it. */
export async function aboutInput<Result>(input: string, work: Promise<Result>, signal?: AbortSignal): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof UsageError) throw error;
    throw new UsageError(`The input ${withoutSecrets(input)} cannot be read: ${causeOf(error)}.`);
  }
}

export function sourceOf(places: InputPlaces, input: string, signal?: AbortSignal): Promise<Source> {
  return aboutInput(input, examine(places, input), signal);
}
