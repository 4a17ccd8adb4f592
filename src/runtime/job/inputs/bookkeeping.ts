// What lies among a dataset's files and is no part of it.
import { folderOf } from "../../../plan/names.js";
import { below, type ListedFile } from "../../../storage/store.js";
import type { Stores } from "../../../storage/stores.js";
import { BOOKKEEPING, INDEX_EXTENSION, METADATA, REPORT } from "../own-names.js";

/**
 * Hidden folders, and those of Spark, Hadoop, Hive, Impala and Delta Lake. Spark skips every name with a leading
 * underscore, but a folder such as `_posts` holds data.
 */
const BOOKKEEPING_FOLDER =
  /^(\.[^=]*|_(temporary|tmp|SCRATCH)([-_.\d].*)?|_(delta_log|delta_index|change_data|symlink_format_manifest|spark_metadata|impala_insert_staging|SUCCESS|_magic.*))$/s;

/** Gives, for a file, the outermost bookkeeping folder that holds it. Those that the user has asked for do not count. */
export function bookkeepingFinder(isAskedFor: (folder: string) => boolean): (name: string) => string | undefined {
  let last: { readonly folder: string; readonly found: string | undefined } | undefined;
  return (name) => {
    const folder = folderOf(name);
    if (folder === last?.folder) return last.found;
    const parts = folder.split("/");
    const at = parts.findIndex((part) => BOOKKEEPING_FOLDER.test(part) && !isAskedFor(part));
    last = { folder, found: at < 0 ? undefined : `${parts.slice(0, at + 1).join("/")}/` };
    return last.found;
  };
}

/** Leaves out our own metadata, report and indexes, and the `._name` files in which macOS keeps another file's attributes. */
export async function withoutLitter(
  stores: Stores,
  folder: string,
  files: readonly ListedFile[],
): Promise<ListedFile[]> {
  let names: ReadonlySet<string> | undefined;
  const isListed = (name: string): boolean => (names ??= new Set(files.map((file) => file.name))).has(name);
  const kept: ListedFile[] = [];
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
