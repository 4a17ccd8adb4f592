import { hash } from "node:crypto";
import { isAbsolute } from "node:path";
import pLimit from "p-limit";
import type { JobStep } from "../../authoring/step.js";
import { aboutFile, UsageError } from "../../errors.js";
import { sortByPath } from "../../path-order.js";
import { folderOf } from "../../plan/names.js";
import type { InputFile } from "../../plan/partition.js";
import { withoutSecrets } from "../../storage/http/address.js";
import { below, type ListingProblem, type StoreSettings } from "../../storage/store.js";
import type { Listing, Stores } from "../../storage/stores.js";
import { listNames, suggest } from "../../suggest.js";
import { hasExtension, isParquet, normalExtension, TABLE_EXTENSIONS } from "./inputs/choose-files.js";
import { aboutInput, InputPlaces, sourceOf } from "./inputs/find-sources.js";
import { trailingPartitions } from "./inputs/hive.js";
import { completionOf, type Candidate } from "./inputs/input-steps.js";
import { isOwnFolder } from "./inputs/list-source.js";
import { isInDataSet, nothingToRead, Offer, passedOverNotices } from "./inputs/offer.js";
import { namingOf, prefixOf, SIZE_UNKNOWN, type Source } from "./inputs/source.js";
import { extensionsOrigin, type InputOptions, type ReadOptions } from "./read-options.js";
import { TableReader } from "./tables/tables.js";

const REQUESTS_AT_ONCE = 16;

/** Which of a folder's files to read, how to reach them, and how to read them. */
export interface Selection extends ReadOptions, InputOptions {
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

export interface JobSelection extends Selection {
  /** The inputs after the first. */
  readonly otherInputs?: readonly string[] | undefined;
}

export interface Inputs {
  /** The folder that holds them all: in its one spelling, and as it is read, at one revision if its store has them. */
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
  /** The steps that complete the inputs' rows, which run before the job's own. */
  readonly steps: readonly JobStep[];
  /** The keys of the key=value folders that are not read as columns, each with a file in such a folder. */
  readonly folderKeys: ReadonlyMap<string, InputFile>;
}

/** A sentence for each data set that has no file. If none has, the call is wrong. */
function missingDataSets(
  input: string,
  files: readonly { readonly name: string }[],
  dataSets: readonly string[],
): string[] {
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

async function sourcesOf(
  places: InputPlaces,
  inputs: readonly [string, ...string[]],
  { filesFrom, encoding }: Selection,
  { notices, signal }: Pick<Reading, "signal"> & { readonly notices: string[] },
): Promise<Source[]> {
  const [input, other] = inputs;
  if (filesFrom !== undefined) {
    if (other !== undefined)
      throw new UsageError("With a list of files, give one input: the folder that it starts from.");
    const notice = (clause: string): void => void notices.push(aboutFile(withoutSecrets(filesFrom), clause));
    const { listedSources } = await import("./inputs/file-list.js");
    return aboutInput(input, listedSources(places, input, filesFrom, { encoding, notice, signal }), signal);
  }
  const sources = await pLimit(REQUESTS_AT_ONCE).map(inputs, (own) => sourceOf(places, own, signal));
  // A shell's `out/*` gives our own folder too.
  return other === undefined ? sources : sources.filter(({ path, named }) => named ?? !isOwnFolder(path));
}

/** Finds the sizes that a list has left open. Files that are not there go to `unreadable`. */
async function withSizes(places: InputPlaces, files: Candidate[], unreadable: ListingProblem[]): Promise<Candidate[]> {
  if (!files.some(({ size }) => size === SIZE_UNKNOWN)) return files;
  const { describeListed } = await import("./inputs/file-list.js");
  const described = await pLimit(REQUESTS_AT_ONCE).map(files, async (file): Promise<Candidate | ListingProblem> => {
    if (file.size !== SIZE_UNKNOWN) return file;
    const found = await describeListed(places, file);
    return "cause" in found ? { ...found, name: file.name } : { ...file, ...found };
  });
  for (const file of described) if ("cause" in file) unreadable.push(file);
  return described.filter((file): file is Candidate => !("cause" in file));
}

/** Lists the inputs, and selects their files in the dataset's order. */
export async function selectInputs(input: string, selection: JobSelection, reading: Reading): Promise<Inputs> {
  const { stores, takes, skipped, signal } = reading;
  const { dataSets = [], otherInputs = [], filesFrom, hive } = selection;
  if (selection.extensions?.length === 0)
    throw new UsageError("The list of extensions to read is empty. Name one, such as .parquet.");
  if (hive && takes) throw new UsageError("--hive adds columns to tables, and the first step takes whole files.");
  const notices: string[] = [];
  const places = new InputPlaces(stores, [input, ...otherInputs], reading.location, selection.store);
  const sources = await sourcesOf(places, [input, ...otherInputs], selection, { notices, signal });
  const naming = namingOf(sources);
  const only = sources.length === 1 ? sources[0] : undefined;
  const [path = ""] = naming.roots;
  const root = only?.root ?? (await places.mount(path));
  const isPlain = only !== undefined && !only.pattern && filesFrom === undefined;
  const isAlone = isPlain && only.named !== undefined;
  const overwritten = isAlone
    ? undefined
    : [root, ...sources.map((own) => own.root)].find((own) => skipped.includes(own));
  if (overwritten !== undefined)
    throw new UsageError(`The job would write into ${overwritten}, which holds its input. Choose another folder.`);

  const given = selection.extensions ?? (takes?.length ? takes : undefined);
  const extensions = given?.map(normalExtension);
  const wishes = { extensions, takesAny: takes !== undefined, isAlone, hive };
  const origin = selection.duckdbExtensions ?? extensionsOrigin();
  const mayReadTables = !isAlone && hasExtension(".parquet", extensions ?? [""]);
  const tables = mayReadTables ? new TableReader({ stores, origin, signal }) : undefined;
  const offer = new Offer();
  for (const source of sources)
    await offer.add(source, naming.offsetOf(source), { stores, skipped, dataSets, tables, signal }, wishes);

  const what = filesFrom === undefined ? listNames(sources.map(({ typed }) => typed)) : withoutSecrets(filesFrom);
  notices.push(...missingDataSets(what, offer.listed, dataSets));
  const opened = tables?.opened ?? [];
  if (offer.files.length + offer.unreadable.length === 0) throw nothingToRead(what, offer, wishes, opened.length > 0);
  for (const { title, label } of opened)
    notices.push(`${title} is read at its current snapshot, ${label}, without any other files in its folder.`);
  notices.push(...passedOverNotices(offer));
  const all = sortByPath(offer.files, ({ name }) => name).filter(({ name }, at, files) => name !== files[at - 1]?.name);
  if (all.length < offer.files.length)
    notices.push(`Files that are given more than once are read once. Repeats: ${offer.files.length - all.length}.`);

  const { unreadable } = offer;
  const limit = await withSizes(places, limited(all, selection, reading.finished), unreadable);
  const picked = reading.pick && new Set(reading.pick(limit).map(({ name }) => name));
  const selected = picked ? limit.filter(({ name }) => picked.has(name)) : limit;
  const { steps, folderKeys } = takes
    ? { steps: [], folderKeys: new Map<string, InputFile>() }
    : await completionOf(stores, all, selected, { lead: trailingPartitions(path), isAskedFor: hive === true });
  if (hive && steps.length === 0) notices.push(`--hive adds no column: ${what} has no folder named key=value.`);
  const isAllParquet = [...all, ...unreadable.filter(({ isFolder }) => !isFolder)].every(isParquet);
  return {
    root,
    folder: only?.folder ?? root,
    prefix: isPlain ? (isAlone ? folderOf(only.typed) : below(only.typed, "")) : prefixOf(naming, isAbsolute(input)),
    files: selected.map(({ name, size, version, location }) => ({ name, size, version, location })),
    extensions: extensions ?? (takes ? [""] : isAllParquet ? [".parquet"] : TABLE_EXTENSIONS),
    unreadable,
    notices,
    wrongType: offer.wrongType,
    steps,
    folderKeys,
  };
}
