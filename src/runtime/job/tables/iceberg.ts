import { readFile, writeFile } from "node:fs/promises";
import { gunzipSync } from "node:zlib";
import { InputError } from "../../../errors.js";
import { quoteText } from "../../../sql-text.js";
import { columnsOf, ICEBERG_METADATA, type Snapshot, type SnapshotContext, type TableColumn } from "./snapshot.js";

const VERSION_HINT = "version-hint.text";

interface Field {
  readonly id: number;
  readonly name: string;
  readonly type: unknown;
  readonly "initial-default"?: unknown;
}

interface Schema {
  readonly "schema-id"?: number;
  readonly fields: readonly Field[];
}

interface TableMetadata {
  readonly location: string;
  readonly schema?: Schema;
  readonly schemas?: readonly Schema[];
  readonly "current-schema-id"?: number;
  readonly "current-snapshot-id"?: number | null;
  readonly "partition-specs"?: readonly { readonly fields: readonly { "source-id": number; transform: string }[] }[];
}

interface ManifestEntry {
  readonly kind: string;
  readonly path: string;
  readonly format: string;
}

/** Without a catalog to ask, the current file is the one that the hint names, or else that of the highest number. */
async function currentFile({ listed, copy, fetch }: SnapshotContext): Promise<string> {
  const numberOf = (name: string): number => Number(ICEBERG_METADATA.exec(name)?.slice(1).find(Boolean));
  const names = listed.map(({ name }) => name).filter((name) => ICEBERG_METADATA.test(name));
  const hints = listed.filter(({ name }) => name === VERSION_HINT);
  await fetch(hints);
  const hint = hints.length > 0 ? (await readFile(`${copy}/metadata/${VERSION_HINT}`, "utf8")).trim() : undefined;
  const highest = names.reduce((most, name) => Math.max(most, numberOf(name)), 0);
  const newest = names.filter((name) => numberOf(name) === highest);
  const [current, rival] = newest.length > 1 ? newest.filter((name) => hint && name.startsWith(hint)) : newest;
  if (current === undefined || rival !== undefined)
    throw new InputError(`only its catalog knows which of ${newest.join(" and ")} is current.`);
  return current;
}

/** The history of the top-level columns, which files know by their names at the time. */
function withHistory(
  metadata: TableMetadata,
  columns: readonly TableColumn[],
): Pick<Snapshot, "columns" | "droppedNames"> {
  const schemas = metadata.schemas ?? (metadata.schema ? [metadata.schema] : []);
  const current = schemas.find((schema) => schema["schema-id"] === metadata["current-schema-id"]) ?? schemas.at(-1);
  const fields = schemas.flatMap((schema) => schema.fields);
  const partitioning = (metadata["partition-specs"] ?? []).flatMap((spec) => spec.fields);
  // Comments and nullability change no value.
  const shapeOf = (type: unknown): string =>
    JSON.stringify(type, (key, value: unknown) => (/doc|required/.test(key) ? undefined : value));
  const described = columns.map((column) => {
    const field = current?.fields.find(({ name }) => name === column.name);
    const versions = fields.filter(({ id }) => id === field?.id);
    const names = new Set(versions.map(({ name }) => name));
    if (fields.some(({ id, name }) => id !== field?.id && names.has(name)))
      throw new InputError(`its column "${column.name}" has, or had, the name of another column.`);
    if (versions.some(({ type }) => typeof type === "object" && shapeOf(type) !== shapeOf(field?.type)))
      throw new InputError(`the fields within its column "${column.name}" have changed.`);
    const isIdentity = partitioning.some((own) => own["source-id"] === field?.id && own.transform === "identity");
    const hasDefault = isIdentity || (field?.["initial-default"] ?? null) !== null;
    return { ...column, formerNames: [...names].filter((name) => name !== column.name), hasDefault };
  });
  const dropped = fields.filter(({ id }) => !current?.fields.some((field) => field.id === id));
  return { columns: described, droppedNames: dropped.map(({ name }) => name) };
}

export async function icebergSnapshot(context: SnapshotContext): Promise<Snapshot> {
  const { listed, copy, fetch, connect } = context;
  const database = await connect("avro", "iceberg");
  const label = await currentFile(context);
  await fetch(listed.filter(({ name }) => name === label || name.endsWith(".avro")));
  const stored = await readFile(`${copy}/metadata/${label}`);
  const text = label.includes(".gz") ? gunzipSync(stored) : stored;
  const metadata = JSON.parse(text.toString()) as TableMetadata;
  if ((metadata["current-snapshot-id"] ?? -1) === -1) return { label, files: new Map(), columns: [] };

  await writeFile(`${copy}/metadata/current.metadata.json`, text);
  const table = `${quoteText(copy)}, version = 'current', allow_moved_paths = true`;
  const entries = await database.rows<ManifestEntry>(
    `SELECT manifest_content AS kind, file_path AS path, file_format AS format
    FROM iceberg_metadata(${table}) WHERE status <> 'DELETED'`,
  );
  if (entries.some(({ kind }) => kind !== "DATA"))
    throw new InputError("it has delete files, so its data files hold rows that are deleted.");
  // The table may have been moved since, and writers spell one scheme in several ways.
  const plain = (location: string): string => location.replace(/^[a-z\d]+:\/+|^\/+|\/+$/gi, "");
  const home = `${plain(metadata.location)}/`;
  const files = entries.map(({ path, format }) => {
    if (format.toUpperCase() !== "PARQUET") throw new InputError(`it has data files in ${format}, and not in parquet.`);
    if (!plain(path).startsWith(home)) throw new InputError("it has data files outside its folder.");
    return [plain(path).slice(home.length), undefined] as const;
  });
  return {
    label,
    files: new Map(files),
    ...withHistory(metadata, await columnsOf(database, `iceberg_scan(${table})`)),
  };
}
