// The step that completes the inputs' rows: with the columns of key=value folders, and with a table's current schema.
import pLimit from "p-limit";
import type { JobStep } from "../../../authoring/step.js";
import { UsageError } from "../../../errors.js";
import type { InputFile } from "../../../plan/partition.js";
import type { RowStep } from "../../../plan/step.js";
import type { Stores } from "../../../storage/stores.js";
import { currentSchema } from "../tables/current-schema.js";
import type { Table } from "../tables/tables.js";
import { partitionColumn, partitionValuesOf, typeOfValues, type PartitionValues } from "./hive.js";
import { hasColumn, storedColumns } from "./stored-columns.js";

const FOOTERS_AT_ONCE = 16;

/** A file that may be selected. */
export interface Candidate extends InputFile {
  /** Its key=value folders are columns. */
  readonly isPartitioned?: true;
  /** The table that it belongs to, and its values there. */
  readonly table?: Table;
  readonly partitions?: PartitionValues | undefined;
}

export interface Completion {
  readonly steps: readonly JobStep[];
  /** The keys of the folders that are not read as columns, each with a file in such a folder. */
  readonly folderKeys: ReadonlyMap<string, InputFile>;
}

/** What the files of tables need to have their table's columns. That can be done only for all of a job's files. */
async function tableParts(stores: Stores, files: readonly Candidate[]): Promise<Pick<RowStep, "columns" | "select">> {
  const tables = new Set(files.map(({ table }) => table));
  for (const table of tables) {
    if (!table) continue;
    const own = files.filter((file) => file.table === table);
    const stored = await pLimit(FOOTERS_AT_ONCE).map(own, (file) => storedColumns(stores, file));
    const { columns, hasOldColumns } = currentSchema(
      table,
      stored.filter((names) => names !== undefined),
    );
    if (tables.size === 1) {
      const isChanged = hasOldColumns || columns.length > 0 || table.columns.some(({ isPartition }) => isPartition);
      return { columns, select: isChanged ? table.columns.map(({ name }) => name) : undefined };
    }
    if (hasOldColumns)
      throw new UsageError(
        `${table.title} has renamed or dropped columns, so it can be read only as a job's one input.`,
      );
  }
  return { columns: [] };
}

function unreadKeys(files: readonly Candidate[]): Completion["folderKeys"] {
  const keys = new Map<string, InputFile>();
  for (const file of files) {
    if (file.isPartitioned ?? file.table ?? !file.name.includes("=")) continue;
    for (const key of partitionValuesOf(file.name).keys()) keys.set(key, keys.get(key) ?? file);
  }
  return keys;
}

/** The files that have a value for one key. */
interface Key {
  readonly values: Set<string>;
  readonly first: Candidate;
  last: Candidate;
}

interface Partitioning {
  /** The key=value folders at the end of the root's own path. */
  readonly lead: string;
  /** The user has asked for the folders' columns, so those that the files have too are compared with them. */
  readonly isAskedFor: boolean;
}

async function partitionColumns(
  stores: Stores,
  files: readonly Candidate[],
  { lead, isAskedFor }: Partitioning,
): Promise<RowStep["columns"]> {
  const valuesOf = ({ name, isPartitioned, partitions }: Candidate): PartitionValues | undefined =>
    partitions ?? (isPartitioned && partitionValuesOf(lead + name));
  const keys = new Map<string, Key>();
  for (const file of files) {
    for (const [name, value] of valuesOf(file) ?? []) {
      const known = keys.get(name);
      const key = known && known.values.size > 0 ? known : { values: new Set<string>(), first: file, last: file };
      keys.set(name, key);
      if (value === null) continue;
      key.values.add(value);
      key.last = file;
    }
  }
  const columns: RowStep["columns"][number][] = [];
  for (const [name, { values, first, last }] of keys) {
    const stored = await Promise.all([...new Set([first, last])].map((file) => storedColumns(stores, file)));
    const isStored = stored.every((names) => hasColumn(names, name));
    if (isStored && !isAskedFor && !first.table) continue;
    const type = first.table?.columns.find((column) => column.name === name)?.type ?? typeOfValues([...values]);
    const ofFiles = files.map((file) => [file.name, valuesOf(file)?.get(name) ?? null] as const);
    columns.push(partitionColumn({ name, type, isStored: isStored && !first.table, values: ofFiles }, lead));
  }
  return columns;
}

/** `all` gives the types, so that they do not depend on how many files are `selected`. */
export async function completionOf(
  stores: Stores,
  all: readonly Candidate[],
  selected: readonly Candidate[],
  partitioning: Partitioning,
): Promise<Completion> {
  const folderKeys = unreadKeys(selected);
  const partitions = await partitionColumns(stores, all, partitioning);
  const hasTables = selected.some(({ table }) => table);
  const { columns, select } = hasTables ? await tableParts(stores, selected) : { columns: [], select: undefined };
  if (partitions.length + columns.length === 0 && !select) return { steps: [], folderKeys };
  const name = hasTables ? "table_schema" : "hive";
  const step: RowStep = {
    ...{ kind: "rows", name, requires: [], macros: [], counters: [], drop: [] },
    columns: [...partitions, ...columns],
    select,
  };
  const [prepare, statistics] = [() => Promise.resolve(step), () => Promise.resolve({})];
  return { steps: [{ name, parameters: {}, secrets: [], prepare, statistics }], folderKeys };
}
