// What a Delta Lake or Iceberg table consists of at its current snapshot.
import type { Database } from "../../../engine/duckdb/database.js";
import type { ListedFile } from "../../../storage/store.js";
import type { PartitionValues } from "../inputs/hive.js";

export interface TableColumn {
  readonly name: string;
  /** DuckDB's. */
  readonly type: string;
  /** Its values are in the table's log, and not in the files. */
  readonly isPartition?: boolean;
  /** What older files call it. */
  readonly formerNames?: readonly string[];
  /** A file without it has some other value than NULL. */
  readonly hasDefault?: boolean;
}

export interface Snapshot {
  /** Such as "version 3". */
  readonly label: string;
  /** The data files, by their paths below the table's folder. */
  readonly files: ReadonlyMap<string, PartitionValues | undefined>;
  readonly columns: readonly TableColumn[];
  /** The names of the columns that have been dropped. Without it, any column that the table lacks has been. */
  readonly droppedNames?: readonly string[];
}

/** What a reader of snapshots gets. It throws an InputError for a table that cannot be read exactly. */
export interface SnapshotContext {
  /** The files of the table's folder of metadata. */
  readonly listed: readonly ListedFile[];
  /** A local stand-in for the table's folder. DuckDB sees only that, so a table may be in any store. */
  readonly copy: string;
  /** Copies these files of metadata into the stand-in. */
  readonly fetch: (files: readonly ListedFile[]) => Promise<void>;
  /** Opens a DuckDB with these extensions. */
  readonly connect: (...extensions: string[]) => Promise<Database>;
}

export async function columnsOf(database: Database, scan: string): Promise<TableColumn[]> {
  return database.rows(`SELECT column_name AS name, column_type AS type FROM (DESCRIBE FROM ${scan})`);
}

export const TABLE_KINDS = {
  delta: { title: "Delta table", metadata: "_delta_log" },
  iceberg: { title: "Iceberg table", metadata: "metadata" },
};

export interface TableLocation {
  readonly kind: keyof typeof TABLE_KINDS;
  readonly folder: string;
}

/** Catalogs of Iceberg tables write `00003-<uuid>.metadata.json`, and Hadoop's `v3.metadata.json`. */
export const ICEBERG_METADATA = /^(?:v(\d+)|(\d+)-[\da-f-]+)(?:\.gz)?\.metadata\.json(?:\.gz)?$/;

/** The remedy for a table that cannot be read exactly. */
export const REWRITE = "Copy its rows to plain parquet first, with Spark or with DuckDB's COPY.";
