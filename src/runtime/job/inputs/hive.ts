// Columns from folders that are named key=value, as Hive and Spark write them.
import { fragmentOf, sql, type Sql } from "../../../authoring/sql.js";
import { folderOf } from "../../../plan/names.js";
import type { InputFile } from "../../../plan/partition.js";
import type { Plan } from "../../../plan/plan.js";
import type { RowStep } from "../../../plan/step.js";
import type { Stores } from "../../../storage/stores.js";
import { listNames } from "../../../suggest.js";
import { hasColumn, storedColumns } from "./stored-columns.js";

const NULL_VALUE = "__HIVE_DEFAULT_PARTITION__";
const PARTITION_FOLDER = /^([^=]+)=(.*)$/s;

export type PartitionValues = ReadonlyMap<string, string | null>;

export const isPartitionFolder = (name: string): boolean => PARTITION_FOLDER.test(name);

/** Nothing if the text is not properly escaped. */
function unescaped(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}

/** The values of a file's folders. Of two folders with one key, the inner counts. */
export function partitionValuesOf(name: string): PartitionValues {
  const values = new Map<string, string | null>();
  for (const folder of folderOf(name).split("/")) {
    const [, key, value = ""] = PARTITION_FOLDER.exec(folder) ?? [];
    if (key !== undefined) values.set(unescaped(key) ?? key, value === NULL_VALUE ? null : (unescaped(value) ?? value));
  }
  return values;
}

/** The key=value folders at the end of a path, each with its slash. */
export function trailingPartitions(path: string): string {
  const parts = path.split("/");
  const folders = parts.slice(parts.findLastIndex((part) => !isPartitionFolder(part)) + 1);
  return folders.map((folder) => `${folder}/`).join("");
}

const isInteger = (text: string): boolean =>
  /^(0|-?[1-9]\d{0,18})$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
const isDate = (text: string): boolean =>
  /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text)) && new Date(text).toISOString().startsWith(text);

/** A type that gives every value back as it is spelt, so `01` and `1.10` stay text. */
export function typeOfValues(values: readonly string[]): string {
  if (values.length === 0) return "VARCHAR";
  if (values.every(isInteger)) return "BIGINT";
  if (values.every(isDate)) return "DATE";
  return values.every((value) => value === "true" || value === "false") ? "BOOLEAN" : "VARCHAR";
}

export interface PartitionColumn {
  readonly name: string;
  readonly type: string;
  /** The files have this column themselves, as Polars writes them. */
  readonly isStored: boolean;
  /** By the file's name. */
  readonly values: Iterable<readonly [file: string, value: string | null]>;
}

/**
 * A file's value as text. It is worked out from the file's name, so that the plan neither grows nor changes when a
 * folder is added. Only the files whose names do not tell are listed.
 */
function valueText({ name, values }: PartitionColumn, lead: string): Sql {
  const folder = new RegExp(`(?:^|/)${name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}=([^/]*)/`);
  const exceptions: Sql[] = [];
  for (const [file, value] of values) {
    const [, found = NULL_VALUE] = folder.exec(lead + file) ?? [];
    if (value !== (found === NULL_VALUE ? null : unescaped(found))) exceptions.push(sql`WHEN ${file} THEN ${value}`);
  }
  const found = sql`regexp_extract_all(${lead} || ${sql.fileName}, ${folder.source}, 1)[1]`;
  const plain = sql`url_decode(nullif(${found}, ${NULL_VALUE}))`;
  return exceptions.length === 0 ? plain : sql`CASE ${sql.fileName} ${sql.join(exceptions, " ")} ELSE ${plain} END`;
}

/** A column for a row step. A file that has the column itself must agree with its folder. `lead` goes before each name. */
export function partitionColumn(column: PartitionColumn, lead: string): RowStep["columns"][number] {
  const { name, type, isStored } = column;
  const [text, own] = [valueText(column, lead), sql.column(name, { optional: true })];
  const ownText = sql`CAST(${own} AS VARCHAR)`;
  const sameAs = (kind: string): Sql =>
    sql`TRY_CAST(${ownText} AS ${sql.raw(kind)}) = TRY_CAST(${text} AS ${sql.raw(kind)})`;
  const agrees = sql`${isStored ? false : sql`${own} IS NULL`} OR ${text} IS NULL OR ${ownText} = ${text} OR ${sameAs("DOUBLE")} OR ${sameAs("TIMESTAMPTZ")}`;
  const clash = sql`concat(${`its column "${name}" has "`}, coalesce(left(${ownText}, 80), 'NULL'), '" where its folder says "', ${text},
    '". Rename the folders, or read it without --hive.')`;
  const value = isStored ? own : sql`CAST(coalesce(${text}, ${ownText}) AS ${sql.raw(type)})`;
  return { name, inPlace: true, value: fragmentOf(sql`CASE WHEN ${agrees} THEN ${value} ELSE error(${clash}) END`) };
}

/** Tells of the folders' keys that are in no column, if the job names one or its result has no such folders. */
export async function lostKeysNotice(
  stores: Stores,
  keys: ReadonlyMap<string, InputFile>,
  { plan, output }: { readonly plan: Plan; readonly output: string | undefined },
): Promise<string | undefined> {
  const isMerged = output === undefined || plan.isSingleFile || plan.steps.some(({ kind }) => kind === "gather");
  const isNamed = (key: string): boolean =>
    plan.steps.some(({ requires }) => requires.includes(key)) ||
    plan.traits.some(({ words }) => words.includes(key.toLowerCase()));
  const lost: string[] = [];
  for (const [key, file] of keys)
    if ((isMerged || isNamed(key)) && !hasColumn(await storedColumns(stores, file), key)) lost.push(`${key}=…`);
  if (lost.length === 0) return undefined;
  return `The input has folders named ${listNames(lost)}, whose values are in no column. To make columns of them, add --hive.`;
}
