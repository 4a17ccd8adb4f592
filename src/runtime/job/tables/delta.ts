import { readFile } from "node:fs/promises";
import type { Database } from "../../../engine/duckdb/database.js";
import { InputError } from "../../../errors.js";
import { quotePath, quoteText } from "../../../sql-text.js";
import { partitionValuesOf } from "../inputs/hive.js";
import { columnsOf, type Snapshot, type SnapshotContext } from "./snapshot.js";

const MAPPING_MODE = "delta.columnMapping.mode";

interface DataFile {
  readonly path: string;
  readonly partitions: Readonly<Record<string, string | null>> | null;
  readonly hasDeletes: boolean;
}

/** The log's newest entry about the table itself says whether files name their columns as the table does. */
async function mappingMode(database: Database, log: string, names: readonly string[]): Promise<unknown> {
  for (const name of names.toSorted().reverse()) {
    if (name.endsWith(".json")) {
      const line = /^.*"metaData"\s*:.*$/m.exec(await readFile(`${log}/${name}`, "utf8"))?.[0];
      const action = JSON.parse(line ?? "{}") as { metaData?: { configuration?: Record<string, unknown> } };
      if (action.metaData) return action.metaData.configuration?.[MAPPING_MODE];
    } else if (name.endsWith(".parquet")) {
      const [found] = await database.rows<{ mode: unknown }>(
        `SELECT metaData.configuration[${quoteText(MAPPING_MODE)}] AS mode
        FROM read_parquet(${quotePath(`${log}/${name}`)}) WHERE metaData.id IS NOT NULL`,
      );
      if (found) return found.mode;
    }
  }
  return undefined;
}

export async function deltaSnapshot({ listed, copy, fetch, connect }: SnapshotContext): Promise<Snapshot> {
  const database = await connect("delta");
  const versionOf = (name: string): number => Number(/^\d{20}(?=\.)/.exec(name)?.[0]);
  const newest = (pattern: RegExp): number =>
    listed.reduce((most, { name }) => (pattern.test(name) ? Math.max(most, versionOf(name)) : most), 0);
  // The log before a checkpoint of one part is not needed. One of several parts may still be incomplete.
  const start = newest(/^\d{20}\.checkpoint\.parquet$/);
  const needed = listed.filter(({ name }) => versionOf(name) >= start || name.startsWith("_sidecars/"));
  await fetch(needed);
  const entries = needed.map(({ name }) => name).filter((name) => /^\d{20}\.(json|checkpoint\.)/.test(name));
  if (((await mappingMode(database, `${copy}/_delta_log`, entries)) ?? "none") !== "none")
    throw new InputError("it uses column mapping, so its files name their columns otherwise than it does.");

  const found = await database.rows<DataFile>(
    `SELECT data_file AS path, partitions, have_deletes AS hasDeletes FROM delta_list_files(${quoteText(copy)})`,
  );
  if (found.some(({ hasDeletes }) => hasDeletes))
    throw new InputError("it has deletion vectors, so its files hold rows that are deleted.");
  const files = found.map(({ path, partitions }) => {
    if (!path.startsWith(`${copy}/`))
      throw new InputError("it has data files outside its folder, as a shallow clone does.");
    const name = path.slice(copy.length + 1);
    // The extension spells a null as NULL, so only the folder can tell it from that word.
    const valueOf = (key: string, value: string | null): string | null =>
      value === "" || (value === "NULL" && partitionValuesOf(name).get(key) !== "NULL") ? null : value;
    return [name, new Map(Object.entries(partitions ?? {}).map(([key, value]) => [key, valueOf(key, value)]))] as const;
  });
  const columns = await columnsOf(database, `delta_scan(${quoteText(copy)})`);
  return {
    label: `version ${newest(/^\d{20}\.(json|checkpoint\.)/)}`,
    files: new Map(files),
    columns: columns.map((column) => ({ ...column, isPartition: files[0]?.[1].has(column.name) })),
  };
}
