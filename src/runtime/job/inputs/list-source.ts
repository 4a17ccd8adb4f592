// Lists one source, and leaves out what is no data.
import { basename } from "node:path/posix";
import { below, isWithin, type ListedFile, type ListingProblem } from "../../../storage/store.js";
import type { Listing, Stores } from "../../../storage/stores.js";
import { findTables, isMetadataFolder, liveFiles, type Table, type TableReader } from "../tables/tables.js";
import { BOOKKEEPING, DATASET_BOOKKEEPING } from "../own-names.js";
import { bookkeepingFinder, withoutLitter } from "./bookkeeping.js";
import type { Source } from "./source.js";

export interface SourceListing extends Listing {
  /** Before anything was left out. */
  readonly all: Listing;
  /** By bookkeeping folder, the number of its files. */
  readonly passedOver: ReadonlyMap<string, number>;
  readonly tables: readonly Table[];
}

export interface Lister {
  readonly stores: Stores;
  /** Folders to leave out. */
  readonly skipped: readonly string[];
  readonly dataSets: readonly string[];
  /** Without it, no table is looked for. */
  readonly tables: TableReader | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** That of a single file is named after it, as `.all.parquet.dpk`. */
export function isOwnFolder(folder: string): boolean {
  const name = basename(folder);
  return name === BOOKKEEPING || (name.startsWith(".") && name.endsWith(DATASET_BOOKKEEPING));
}

async function listAll(
  { named, pattern, root, folder }: Source,
  { stores, skipped, signal }: Lister,
): Promise<Listing> {
  if (named) {
    return {
      files: named.filter((file): file is ListedFile => !("cause" in file)),
      problems: named.filter((file): file is ListingProblem => "cause" in file),
    };
  }
  const unwanted = skipped.map((other) => (isWithin(other, root) ? folder + other.slice(root.length) : other));
  const skip = (location: string): boolean => isOwnFolder(location) || unwanted.includes(location);
  const enter = pattern && ((name: string): boolean => pattern.leadsInto(name) || isMetadataFolder(name));
  return stores.list(folder, { skip, enter, signal });
}

/** `isWanted` chooses among the names below the source's folder. */
export async function listSource(
  source: Source,
  lister: Lister,
  isWanted: (name: string) => boolean,
): Promise<SourceListing> {
  const { named, pattern, folder } = source;
  const all = await listAll(source, lister);
  const isMeant = (name: string): boolean => isWanted(name) && (!pattern || pattern.matchOf(name) !== undefined);
  const bookkeepingOf = bookkeepingFinder(
    (part) =>
      named !== undefined ||
      pattern?.spellsOut(part) === true ||
      lister.dataSets.some((set) => set.split("/").includes(part)),
  );
  let files = all.files.filter(({ name }) => isMeant(name));
  let problems = all.problems.filter(({ name, isFolder }) =>
    isFolder ? isWanted(`${name}/`) && (pattern?.leadsInto(name) ?? true) : isMeant(name),
  );

  const tables: Table[] = [];
  const locations = lister.tables && !source.isListed ? await findTables(lister.tables, source, all.files) : [];
  for (const location of locations) {
    const isInTable = ({ name }: { name: string }): boolean => isWithin(below(folder, name), location.folder);
    const isHidden = bookkeepingOf(below(location.folder, "").slice(below(folder, "").length)) !== undefined;
    if (!lister.tables || isHidden || !files.some(isInTable)) continue;
    const table = await lister.tables.open(location);
    const isSought = (name: string): boolean => isMeant(name) && (named?.some((file) => file.name === name) ?? true);
    const live = await liveFiles(lister.stores, table, folder, files, isSought);
    files = [...files.filter((file) => !isInTable(file)), ...live.files];
    problems = [...problems.filter((problem) => !isInTable(problem)), ...live.problems];
    tables.push(table);
  }

  const passedOver = new Map<string, number>();
  const isData = ({ name, isFolder }: { name: string; isFolder?: boolean }): boolean => {
    const holder = bookkeepingOf(isFolder ? `${name}/` : name);
    if (holder === undefined || tables.some((table) => isWithin(below(folder, name), table.folder))) return true;
    passedOver.set(holder, (passedOver.get(holder) ?? 0) + 1);
    return false;
  };
  files = await withoutLitter(lister.stores, folder, files.filter(isData));
  return { all, files, problems: problems.filter(isData), passedOver, tables };
}
