// Delta Lake and Iceberg tables among the inputs. Their folders also hold files that are no longer part of them.
import { basename } from "node:path/posix";
import { isBelow } from "../../../plan/names.js";
import { below, isWithin, type ListedFile, type ListingProblem } from "../../../storage/store.js";
import { isHttp } from "../../../storage/http/address.js";
import { isLocal, type Listing, type Stores } from "../../../storage/stores.js";
import { isPartitionFolder } from "../inputs/hive.js";
import { parentOf, prefixOf, type Source } from "../inputs/source.js";
import type { SnapshotReading } from "./read-snapshot.js";
import { ICEBERG_METADATA, TABLE_KINDS, type Snapshot, type TableLocation } from "./snapshot.js";

export interface Table extends TableLocation, Snapshot {
  /** Such as "The Delta table in/events". */
  readonly title: string;
}

const METADATA_PATH = /^(|.*\/)(_delta_log|metadata)\/([^/]+)$/s;
const DELTA_ENTRY = /^\d{20}\.(json|checkpoint\.)/;

export const isMetadataFolder = (name: string): boolean =>
  Object.values(TABLE_KINDS).some(({ metadata }) => basename(name) === metadata);

/** Finds and opens each of a job's tables once, however many of its inputs lie in it. */
export class TableReader {
  readonly #reading: SnapshotReading;
  readonly #holders = new Map<string, TableLocation | undefined>();
  readonly #tables = new Map<string, Table>();

  constructor(reading: SnapshotReading) {
    this.#reading = reading;
  }

  get opened(): Table[] {
    return [...this.#tables.values()];
  }

  async open(location: TableLocation): Promise<Table> {
    const { kind, folder } = location;
    const shown = prefixOf({ roots: [folder] }, !isLocal(folder) || !isWithin(folder, process.cwd())).slice(0, -1);
    const title = `The ${TABLE_KINDS[kind].title} ${shown || "."}`;
    const table = this.#tables.get(folder) ?? {
      ...{ ...location, title },
      ...(await (await import("./read-snapshot.js")).readSnapshot(location, title, this.#reading)),
    };
    this.#tables.set(folder, table);
    return table;
  }

  /** The table whose data a folder is, or one of whose partitions. */
  async holderOf(folder: string): Promise<TableLocation | undefined> {
    if (!this.#holders.has(folder)) this.#holders.set(folder, await this.#findHolder(folder));
    return this.#holders.get(folder);
  }

  async #findHolder(folder: string): Promise<TableLocation | undefined> {
    const parent = parentOf(folder);
    if (parent !== folder && isPartitionFolder(basename(folder))) return this.holderOf(parent);
    // Credentials may be good for nothing but the input's own files.
    const has = async (location: string, pattern: RegExp): Promise<boolean> =>
      (await this.#reading.stores.list(location).catch(() => undefined))?.files.some(({ name }) =>
        pattern.test(name),
      ) ?? false;
    if (await has(below(folder, TABLE_KINDS.delta.metadata), DELTA_ENTRY)) return { kind: "delta", folder };
    if (basename(folder) === "data" && (await has(below(parent, TABLE_KINDS.iceberg.metadata), ICEBERG_METADATA)))
      return { kind: "iceberg", folder: parent };
    return undefined;
  }
}

/** The tables that a source's listing shows, or else the one that it lies in. */
export async function findTables(
  reader: TableReader,
  { folder, named }: Source,
  files: readonly ListedFile[],
): Promise<TableLocation[]> {
  const found = new Map<string, TableLocation["kind"]>();
  for (const { name } of files) {
    const [, above = "", metadata, file = ""] =
      (/metadata\/|_delta_log\//.test(name) && METADATA_PATH.exec(name)) || [];
    const table = above === "" ? folder : below(folder, above.slice(0, -1));
    // A Delta table may have Iceberg's metadata too, which lags behind its own.
    if (metadata === "_delta_log" && DELTA_ENTRY.test(file)) found.set(table, "delta");
    else if (metadata === "metadata" && ICEBERG_METADATA.test(file) && !found.has(table)) found.set(table, "iceberg");
  }
  const mayLieInTable = named !== undefined || isPartitionFolder(basename(folder)) || basename(folder) === "data";
  const holder = mayLieInTable && !isHttp(folder) && !found.has(folder) ? await reader.holderOf(folder) : undefined;
  return holder ? [holder] : Array.from(found, ([table, kind]) => ({ kind, folder: table }));
}

/** The table's data files that lie below `folder` and are sought, by their names there. */
export async function liveFiles(
  stores: Stores,
  table: Table,
  folder: string,
  listed: readonly ListedFile[],
  isSought: (name: string) => boolean,
): Promise<Listing> {
  const known = new Map(listed.map((file) => [file.name, file]));
  const live = { files: [] as ListedFile[], problems: [] as ListingProblem[] };
  for (const own of table.files.keys()) {
    const location = below(table.folder, own);
    const name = location.slice(below(folder, "").length);
    if (!isWithin(location, folder) || !isSought(name)) continue;
    // A commit may have come since the listing.
    const found = known.get(name) ?? (isBelow(own) ? await stores.stat(location) : undefined);
    if (typeof found === "object") live.files.push({ ...found, name });
    else
      live.problems.push({ name, isFolder: false, cause: "it is part of its table, but is missing. Copy it again." });
  }
  return live;
}
