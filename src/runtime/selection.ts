import { hash } from "node:crypto";
import { basename, dirname } from "node:path/posix";
import { causeOf, UsageError } from "../errors.js";
import { formatOf, FORMATS } from "../formats/registry.js";
import { sortByPath } from "../path-order.js";
import { extensionOf, folderOf } from "../plan/names.js";
import type { InputFile } from "../plan/task.js";
import { below, type Listing, type ListOptions, type Store } from "../storage/store.js";
import { storeOf } from "../storage/stores.js";
import { listNames, suggest } from "../suggest.js";

export const BOOKKEEPING = "_dpk";
export const METADATA = "metadata.json";

/** Which of a folder's files to read. */
export interface Selection {
  /** By default the parquet files if there are any, and otherwise every table format. */
  readonly extensions?: readonly string[];
  /** Only files below subfolders of these names. */
  readonly dataSets?: readonly string[];
  /** Only the first so many files. */
  readonly maxFiles?: number;
  /** Only so many files, spread over the folder by a hash of their names. */
  readonly samples?: number;
}

export interface Inputs {
  readonly store: Store;
  readonly folder: string;
  /** What goes before a file's name in messages: the folder as the user wrote it. */
  readonly prefix: string;
  readonly files: readonly InputFile[];
  readonly extensions: readonly string[];
  readonly unreadable: Listing["problems"];
  /** What was passed over, or asked for in vain. */
  readonly notices: readonly string[];
  /** How many files of a selected extension hold no table. */
  readonly wrongType: number;
}

const hasExtension = (name: string, extensions: readonly string[]): boolean =>
  extensions.some((extension) => name.toLowerCase().endsWith(extension));

async function listAll(
  store: Store,
  input: string,
  options: ListOptions,
): Promise<Listing & { folder: string; prefix: string }> {
  try {
    const found = await store.stat(input);
    if (!found) throw new UsageError(`The input ${input} does not exist.`);
    const folder = await store.resolve(found === "folder" ? input : dirname(input));
    if (found !== "folder")
      return { folder, prefix: folderOf(input), files: [{ name: basename(input), ...found }], problems: [] };
    const listing = await store.list(folder, options);
    return { ...listing, folder, prefix: below(input, "") };
  } catch (error) {
    options.signal?.throwIfAborted();
    throw error instanceof UsageError ? error : new UsageError(`The input ${input} cannot be read: ${causeOf(error)}.`);
  }
}

/** Leaves out our own metadata, and the `._name` files in which macOS keeps another file's attributes. */
async function withoutLitter(store: Store, folder: string, files: Listing["files"]): Promise<Listing["files"]> {
  const names = new Set(files.map(({ name }) => name));
  const kept: Listing["files"][number][] = [];
  for (const file of files) {
    const [parent, base] = [folderOf(file.name), basename(file.name)];
    if (base.startsWith("._") && (names.has(parent + base.slice(2)) || file.name.includes("__MACOSX/"))) continue;
    if (base === METADATA && (await store.stat(below(folder, parent + BOOKKEEPING))) === "folder") continue;
    kept.push(file);
  }
  return kept;
}

const isInDataSet = (name: string, set: string): boolean =>
  `/${name}`.includes(`/${set.replace(/^\.?\/+|\/+$/g, "")}/`);

/** A sentence for each data set that has no file. If none has, the call is wrong. */
function missingDataSets(input: string, { files }: Listing, dataSets: readonly string[]): string[] {
  const missing = dataSets
    .filter((set) => !files.some(({ name }) => isInDataSet(name, set)))
    .map(
      (set) =>
        `${input} has no data set "${set}".${suggest(set, new Set(files.flatMap(({ name }) => name.split("/").slice(0, -1))))}`,
    );
  if (missing.length > 0 && missing.length === dataSets.length) throw new UsageError(missing.join(" "));
  return missing;
}

function limited<File extends { name: string }>(files: File[], { maxFiles = 0, samples = 0 }: Selection): File[] {
  if (maxFiles > 0 && samples > 0)
    throw new UsageError("Give a number of first files or a number of samples, not both.");
  if (samples <= 0) return maxFiles > 0 ? files.slice(0, maxFiles) : files;
  const drawn = new Set(sortByPath(files, ({ name }) => hash("sha256", name)).slice(0, samples));
  return files.filter((file) => drawn.has(file));
}

interface Reading {
  /** Folders to leave out. */
  readonly skipped: readonly string[];
  /** For a first step that takes files of any format: the extensions that it wants, or none for all. */
  readonly takes?: readonly string[];
  readonly signal?: AbortSignal;
}

/** Lists the input, and selects its files in the dataset's order. */
export async function selectInputs(
  input: string,
  selection: Selection,
  { skipped, takes, signal }: Reading,
): Promise<Inputs> {
  const store = storeOf(input);
  const skip = (location: string): boolean => basename(location) === BOOKKEEPING || skipped.includes(location);
  const { folder, prefix, ...listing } = await listAll(store, input, { skip, signal });
  const { dataSets = [] } = selection;
  if (selection.extensions?.length === 0)
    throw new UsageError("The list of extensions to read is empty. Name one, such as .parquet.");
  const notices = missingDataSets(input, listing, dataSets);
  const inDataSets = (name: string): boolean => dataSets.length === 0 || dataSets.some((set) => isInDataSet(name, set));
  const candidates = (await withoutLitter(store, folder, listing.files)).filter(({ name }) => inDataSets(name));

  const tableExtensions = FORMATS.flatMap((format) => format.extensions);
  const hasParquet = [...candidates, ...listing.problems].some(({ name }) => hasExtension(name, [".parquet"]));
  const given = selection.extensions ?? (takes?.length ? takes : undefined);
  const fallback = takes ? [""] : hasParquet ? [".parquet"] : tableExtensions;
  const extensions = given?.map((extension) => extension.toLowerCase().replace(/^\*?\.?/, ".")) ?? fallback;
  const matching = candidates.filter(({ name }) => hasExtension(name, extensions));
  const isUsable = (name: string): boolean => takes !== undefined || formatOf(name) !== undefined;
  const usable = matching.filter(({ name }) => isUsable(name));
  const passedOver = new Map<string, number>();
  for (const { name } of candidates) {
    if (hasExtension(name, extensions) && isUsable(name)) continue;
    const extension = extensionOf(name) || "no extension";
    passedOver.set(extension, (passedOver.get(extension) ?? 0) + 1);
  }
  const unreadable = listing.problems.filter(({ name, isFolder }) =>
    isFolder ? inDataSets(`${name}/`) : inDataSets(name) && hasExtension(name, extensions),
  );
  const others = listNames([...passedOver].map(([extension, count]) => `${extension} (${count})`));
  if (passedOver.size > 0) notices.push(`Files passed over: ${others}.`);
  if (usable.length + unreadable.length === 0) {
    const held = passedOver.size > 0 ? `It holds: ${others}.` : "It is empty.";
    const wanted = matching.length > 0 ? tableExtensions : extensions;
    throw new UsageError(`${input} has no file to read (${wanted.join(", ") || "of any kind"}). ${held}`);
  }
  const files = limited(
    sortByPath(usable, ({ name }) => name),
    selection,
  ).map((file) => ({ ...file, location: below(folder, file.name) }));
  return {
    store,
    folder,
    prefix,
    files,
    extensions,
    unreadable,
    notices,
    wrongType: matching.length - usable.length,
  };
}
