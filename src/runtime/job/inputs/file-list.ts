// The list of --files-from: a path or a URL on each line.
import { isAbsolute, resolve } from "node:path";
import { normalize } from "node:path/posix";
import { causeOf, InputError, UsageError } from "../../../errors.js";
import { Expansion } from "../../../formats/expansion.js";
import { DEFAULT_READING } from "../../../formats/read-settings.js";
import { decompress, readRange } from "../../../formats/text/bytes.js";
import { cutAtLines, LineFault } from "../../../formats/text/line-blocks.js";
import { Utf8Text } from "../../../formats/text/utf8-text.js";
import { isHttp, withoutSecrets } from "../../../storage/http/address.js";
import { below, isWithin, type ListedFile, type ListingProblem } from "../../../storage/store.js";
import { isLocal } from "../../../storage/stores.js";
import { sourceOf, type InputPlaces } from "./find-sources.js";
import { parentOf, SIZE_UNKNOWN, withSlashes, type Source } from "./source.js";

const LONGEST_LINE = 1 << 16;

interface Listener {
  readonly encoding?: string | undefined;
  readonly notice: (clause: string) => void;
}

/** Each line's number and entry. Spreadsheets and Windows' "Copy as path" put an entry in quotes. */
async function* entriesOf(places: InputPlaces, list: string, listener: Listener): AsyncGenerator<[number, string]> {
  const location = await places.stores.pin(await places.mount(list));
  const found = await places.stores.stat(location);
  if (typeof found !== "object") throw new InputError(found ? "it is a folder." : "it does not exist.");
  const source = await places.stores.open({ ...found, location });
  let number = 0;
  try {
    const bytes = new Expansion(source.size, DEFAULT_READING).count(decompress(readRange(source)));
    const text = new Utf8Text(bytes, listener);
    for await (const block of cutAtLines(text, { ...DEFAULT_READING, maxDocumentSize: LONGEST_LINE })) {
      for (const line of block
        .toString()
        .split(/\r\n?|\n/)
        .slice(0, -1)) {
        number++;
        if (/[\0\ufffd]/.test(line)) throw new InputError(`line ${number} ${text.fault}`);
        const entry = line.replace(/^[\s\u200b]+|[\s\u200b\x1a]+$/g, "").replace(/^"(.*)"$/, "$1");
        if (entry !== "" && !/^#(\s|$)/.test(entry)) yield [number, entry];
      }
    }
  } catch (error) {
    throw error instanceof LineFault ? new InputError(`line ${number + 1} is too long to be a path.`) : error;
  } finally {
    await source.close();
  }
}

/** Sorts a list's entries into sources: the files below the input folder, those of each other folder, and whole folders. */
class ListedSources {
  readonly #places: InputPlaces;
  readonly #base: Source;
  readonly #named = new Map<string, { source: Source; files: (ListedFile | ListingProblem)[] }>();
  readonly #folders: Source[] = [];

  constructor(places: InputPlaces, base: Source) {
    [this.#places, this.#base] = [places, base];
  }

  get sources(): Source[] {
    const named = Array.from(this.#named.values(), ({ source, files }) => ({
      ...source,
      named: files,
      isListed: true,
    }));
    return [...named, ...this.#folders];
  }

  async add(entry: string): Promise<void> {
    const given = this.#locate(entry);
    const path = withoutSecrets(given);
    if (path !== given) await this.#places.mount(given);
    const parent = isWithin(path, this.#base.path) ? this.#base.path : parentOf(path);
    const source =
      parent === this.#base.path
        ? this.#base
        : (this.#named.get(parent)?.source ?? (await this.#places.folder(parent)));
    const name = path.slice(below(parent, "").length);
    const file = await this.#describe(source.folder, name);
    if (file === "folder") return void this.#folders.push(await sourceOf(this.#places, path));
    const known = this.#named.get(parent) ?? { source, files: [] };
    known.files.push(file);
    this.#named.set(parent, known);
  }

  /** The entry's full path or URL. */
  #locate(entry: string): string {
    const { path: base } = this.#base;
    if (!isLocal(entry)) {
      if (/\/\.\.?(\/|$)/.test(withoutSecrets(entry))) throw new InputError('has "." or ".." in its URL.');
      return entry;
    }
    if (isLocal(base) && isAbsolute(entry)) return withSlashes(resolve(entry));
    const [, path = "", query = ""] = (isHttp(base) ? /^([^?]*)(.*)$/s : /^(.*)$/s).exec(entry) ?? [];
    const name = normalize(withSlashes(path).replace(/^\/+/, ""));
    if (/^\.\.(\/|$)/.test(name)) throw new InputError('leaves the input folder by "..". Give its full path.');
    return below(base, /^\.\/?$/.test(name) ? "" : isHttp(base) ? name.replaceAll("#", "%23") : name) + query;
  }

  /** In a store, only a closing slash tells a folder, since asking would cost a request for each entry. */
  async #describe(folder: string, name: string): Promise<ListedFile | ListingProblem | "folder"> {
    if (!isLocal(folder)) return /(^|\/)$/.test(name) ? "folder" : { name, size: SIZE_UNKNOWN, version: "" };
    const found = await describeFile(this.#places, below(folder, name));
    if (found === undefined && name.includes("\\")) return this.#describe(folder, name.replaceAll("\\", "/"));
    return found === "folder" ? found : found ? { ...found, name } : missing(name);
  }
}

const missing = (name: string): ListingProblem => ({
  name,
  isFolder: false,
  cause: "it is in the list of files, but does not exist. Mend the list, or the input folder that it starts from.",
});

/** A file's size and version, or why they cannot be had. */
function describeFile(
  { stores }: InputPlaces,
  location: string,
): Promise<Omit<ListedFile, "name"> | Omit<ListingProblem, "name"> | "folder" | undefined> {
  return stores.stat(location).catch((error: unknown) => ({ isFolder: false, cause: `${causeOf(error)}.` }));
}

/** As {@link describeFile}, for an entry of a list that has been selected. */
export async function describeListed(
  places: InputPlaces,
  { name, location }: { readonly name: string; readonly location: string },
): Promise<Omit<ListedFile, "name"> | Omit<ListingProblem, "name">> {
  const found = await describeFile(places, location);
  if (found !== "folder") return found ?? missing(name);
  return { isFolder: false, cause: "it is a folder. To read its files, end its line of the list with a slash." };
}

/** The sources that a list names. Its relative entries stand below `input`. */
export async function listedSources(
  places: InputPlaces,
  input: string,
  list: string,
  { signal, ...listener }: Listener & { readonly signal?: AbortSignal | undefined },
): Promise<Source[]> {
  const base = await places.folder(input);
  if (isLocal(input) && (await places.stores.stat(base.folder)) !== "folder")
    throw new UsageError(`With a list of files, the input is the folder that it starts from. ${input} is no folder.`);
  const listed = new ListedSources(places, base);
  try {
    for await (const [number, entry] of entriesOf(places, list, listener)) {
      signal?.throwIfAborted();
      await listed.add(entry).catch((error: unknown) => {
        throw new InputError(`line ${number}${error instanceof UsageError ? ":" : ""} ${causeOf(error)}.`);
      });
    }
  } catch (error) {
    signal?.throwIfAborted();
    throw new UsageError(`The list of files ${withoutSecrets(list)} cannot be read: ${causeOf(error)}.`);
  }
  if (listed.sources.length === 0) throw new UsageError(`The list of files ${withoutSecrets(list)} is empty.`);
  return listed.sources;
}
