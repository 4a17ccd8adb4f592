// Hive's folders, such as `lang=en/`, into which a job may share out its rows.
import { UsageError } from "../errors.js";

export interface Partitioning {
  /** Each gives one level of folders. */
  readonly columns: readonly string[];
  /** The files keep the columns, though their folders have the values too. */
  readonly keepsColumns: boolean;
  readonly mostFolders: number;
}

const NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__";

const percent = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;

/** As pyarrow, Polars, DuckDB and Spark decode it. What is left is safe in a path, a URL and a glob. */
const escaped = (text: string): string => encodeURIComponent(text).replace(/[!'()*]|\.$/g, percent);

/** Readers pass over a folder whose name starts with a dot or an underscore. */
const keyOf = (column: string): string => escaped(column).replace(/^[._]/, percent);

/** One level's name, without a slash. A text that readers would take for NULL has its first letter escaped. */
export function hiveFolder(column: string, value: string | null): string {
  if (value === null) return `${keyOf(column)}=${NULL_FOLDER}`;
  const looksNull = value === NULL_FOLDER || /^null$/i.test(value);
  return `${keyOf(column)}=${looksNull ? value.replace(/^./, percent) : escaped(value)}`;
}

/**
 * The path of those of a file's rows that go into some Hive folders. These come after the first `depth` folders, which
 * steps such as split have made. A reader must not find one key twice, so an input's own folder of such a key goes if
 * it says the same, and otherwise loses its equals sign.
 */
export function partitionedName(name: string, folders: readonly string[], depth: number): string {
  const parts = name.split("/");
  const [file, at] = [parts.pop() ?? "", Math.min(depth, parts.length)];
  const keys = folders.map((folder) => folder.slice(0, folder.indexOf("=") + 1));
  const mirrored = parts
    .slice(at)
    .filter((part) => !folders.includes(part))
    .map((part) => (keys.some((key) => part.startsWith(key)) ? part.replaceAll("=", "_") : part));
  return [...parts.slice(0, at), ...folders, ...mirrored, file].join("/");
}

export function tooManyFolders({ columns, mostFolders }: Partitioning): UsageError {
  return new UsageError(
    `Partitioning by ${columns.join(", ")} would make more than ${mostFolders} folders. Choose columns with fewer values, or raise --max-partitions.`,
  );
}
