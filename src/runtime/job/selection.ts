import { hash } from "node:crypto";
import { basename, dirname } from "node:path/posix";
import { causeOf, UsageError } from "../../errors.js";
import { isDescription } from "../../formats/format.js";
import { formatOf, FORMATS } from "../../formats/registry.js";
import { sortByPath } from "../../path-order.js";
import { extensionOf, folderOf } from "../../plan/names.js";
import type { InputFile } from "../../plan/partition.js";
import { below, isWithin, type StoreSettings } from "../../storage/store.js";
import { isLocal, type Listing, type Stores } from "../../storage/stores.js";
import { listNames, suggest } from "../../suggest.js";
import type { ReadOptions } from "./file-options.js";
import { BOOKKEEPING, INDEX_EXTENSION, METADATA, REPORT } from "./own-names.js";

/** Which of a folder's files to read, how to reach them, and how to read them. */
export interface Selection extends ReadOptions {
  /** Credentials and other settings for the input's store. */
  readonly store?: StoreSettings;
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
  /** The folder in its one spelling, and as it is read: at one revision, if its store has them. */
  readonly root: string;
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

type Listed = Listing & Pick<Inputs, "root" | "folder" | "prefix">;

async function listAll(input: string, { stores, location, skipped, signal }: Reading): Promise<Listed> {
  try {
    const pinned = await stores.pin(location);
    const found = await stores.stat(pinned);
    if (!found) throw new UsageError(`The input ${input} does not exist.`);
    if (found !== "folder") {
      // A link is named as it was typed, not after what it leads to.
      const root = isLocal(input) ? await stores.mount(dirname(input)) : dirname(location);
      return {
        root,
        folder: isLocal(input) ? root : dirname(pinned),
        prefix: folderOf(input),
        files: [{ ...found, name: basename(input) }],
        problems: [],
      };
    }
    const unwanted = skipped.map((other) =>
      isWithin(other, location) ? pinned + other.slice(location.length) : other,
    );
    const skip = (folder: string): boolean => basename(folder) === BOOKKEEPING || unwanted.includes(folder);
    return {
      ...(await stores.list(pinned, { skip, signal })),
      root: location,
      folder: pinned,
      prefix: below(input, ""),
    };
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof UsageError ? error : new UsageError(`The input ${input} cannot be read: ${causeOf(error)}.`);
  }
}

/** Leaves out our own metadata, report and indexes, and the `._name` files in which macOS keeps another file's attributes. */
async function withoutLitter(stores: Stores, folder: string, files: Listing["files"]): Promise<Listing["files"]> {
  let names: ReadonlySet<string> | undefined;
  const isListed = (name: string): boolean => (names ??= new Set(files.map((file) => file.name))).has(name);
  const kept: Listing["files"][number][] = [];
  for (const file of files) {
    const parent = folderOf(file.name);
    const base = file.name.slice(parent.length);
    if (base.startsWith("._") && (isListed(parent + base.slice(2)) || file.name.includes("__MACOSX/"))) continue;
    if (base.endsWith(INDEX_EXTENSION)) continue;
    if ([METADATA, REPORT].includes(base) && (await stores.stat(below(folder, parent + BOOKKEEPING))) === "folder")
      continue;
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

function limited<File extends { name: string }>(
  files: File[],
  { maxFiles = 0, samples = 0 }: Selection,
  finished?: ReadonlySet<string>,
): File[] {
  if (maxFiles > 0 && samples > 0)
    throw new UsageError("Give a number of first files or a number of samples, not both.");
  if (maxFiles <= 0 && samples <= 0) return files;
  // As in DPK, a resumed job takes so many files besides those that are finished.
  const left = files.filter(({ name }) => !finished?.has(name));
  const taken = new Set(
    samples > 0 ? sortByPath(left, ({ name }) => hash("sha256", name)).slice(0, samples) : left.slice(0, maxFiles),
  );
  return files.filter((file) => taken.has(file) || finished?.has(file.name));
}

/** Chooses among the selected files, which are in the dataset's order. */
export type Picker = (files: Listing["files"]) => Listing["files"];

interface Reading {
  readonly stores: Stores;
  /** The input in its one spelling. */
  readonly location: string;
  /** Inputs that do not count towards a limit on the number of files. */
  readonly finished?: ReadonlySet<string>;
  /** Folders to leave out. */
  readonly skipped: readonly string[];
  /** For a first step that takes files of any format: the extensions that it wants, or none for all. */
  readonly takes?: readonly string[];
  readonly pick?: Picker;
  readonly signal?: AbortSignal;
}

/** Lists the input, and selects its files in the dataset's order. */
export async function selectInputs(input: string, selection: Selection, reading: Reading): Promise<Inputs> {
  const { stores, takes } = reading;
  const { root, folder, prefix, ...listing } = await listAll(input, reading);
  const { dataSets = [] } = selection;
  if (selection.extensions?.length === 0)
    throw new UsageError("The list of extensions to read is empty. Name one, such as .parquet.");
  const notices = missingDataSets(input, listing, dataSets);
  const inDataSets = (name: string): boolean => dataSets.length === 0 || dataSets.some((set) => isInDataSet(name, set));
  const candidates = (await withoutLitter(stores, folder, listing.files)).filter(({ name }) => inDataSets(name));

  const tableExtensions = FORMATS.flatMap((format) => format.extensions);
  const hasParquet = [...candidates, ...listing.problems].some(({ name }) => hasExtension(name, [".parquet"]));
  const given = selection.extensions ?? (takes?.length ? takes : undefined);
  const fallback = takes ? [""] : hasParquet ? [".parquet"] : tableExtensions;
  const extensions = given?.map((extension) => extension.toLowerCase().replace(/^\*?\.?/, ".")) ?? fallback;
  const isAlone = candidates.length === 1 && prefix + (candidates[0]?.name ?? "") === input;
  const isSelected = (name: string): boolean =>
    hasExtension(name, extensions) && (isAlone || takes !== undefined || given !== undefined || !isDescription(name));
  const matching = candidates.filter(({ name }) => isSelected(name));
  const isUsable = (name: string): boolean => takes !== undefined || formatOf(name) !== undefined;
  const usable = matching.filter(({ name }) => isUsable(name));
  const passedOver = new Map<string, number>();
  for (const { name } of candidates) {
    if (isSelected(name) && isUsable(name)) continue;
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
    const all = matching.length > 0 ? tableExtensions : extensions;
    const wanted = all === tableExtensions ? all.filter((extension) => !/\.(gz|zst)$/.test(extension)) : all;
    throw new UsageError(`${input} has no file to read (${wanted.join(", ") || "of any kind"}). ${held}`);
  }
  const selected = limited(
    sortByPath(usable, ({ name }) => name),
    selection,
    reading.finished,
  );
  const files = (reading.pick?.(selected) ?? selected).map(({ name, size, version }) => {
    // To save memory, the name shares the bytes of the location: V8 makes a slice of a flat string a pointer into it.
    const location = [below(folder, ""), name].join("");
    return { name: location.slice(-name.length), size, version, location };
  });
  return {
    root,
    folder,
    prefix,
    files,
    extensions,
    unreadable,
    notices,
    wrongType: matching.length - usable.length,
  };
}
