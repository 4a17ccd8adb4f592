import { randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, realpathSync, renameSync, statSync, type Stats } from "node:fs";
import { copyFile, mkdir, readFile, realpath, rename, rm, rmdir, writeFile } from "node:fs/promises";
import { basename, dirname, resolve, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import { causeOf, codeOf } from "../errors.js";
import { openLocalFile, promised } from "./byte-source.js";
import {
  below,
  isWithin,
  type FileInfo,
  type ListedFile,
  type ListingProblem,
  type ListOptions,
  type Store,
} from "./store.js";

const STATS_BETWEEN_PAUSES = 2000;

const withSlashes = (path: string): string => path.replaceAll(sep, "/");
const isAbsent = (error: unknown): boolean => ["ENOENT", "ENOTDIR"].includes(codeOf(error) ?? "");
const infoOf = ({ size, mtimeMs }: Stats): FileInfo => ({ size, version: String(mtimeMs) });

function statOf(path: string): FileInfo | "folder" | undefined {
  try {
    const info = statSync(path);
    return info.isDirectory() ? "folder" : infoOf(info);
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

async function canonical(path: string): Promise<string> {
  try {
    return withSlashes(await realpath(path));
  } catch (error) {
    if (dirname(path) === path) throw error;
    return below(await canonical(dirname(path)), basename(path));
  }
}

/** Synchronous calls are several times as fast here. */
function* walk(
  root: string,
  prefix: string,
  ancestors: readonly string[],
  { skip, enter }: ListOptions,
): Generator<ListedFile | ListingProblem> {
  const folder = withSlashes(realpathSync.native(below(root, prefix)));
  // A link back to a folder on the way here leads only to files that are listed already.
  if (ancestors.includes(folder) || (prefix !== "" && skip?.(folder))) return;
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const name = prefix + entry.name;
    try {
      const info = statSync(below(root, name));
      if (info.isDirectory() && enter?.(name) === false) continue;
      if (info.isDirectory()) yield* walk(root, `${name}/`, [...ancestors, folder], { skip, enter });
      else
        yield info.isFile() ? { name, ...infoOf(info) } : { name, isFolder: false, cause: "it is not a regular file." };
    } catch (error) {
      let cause = `it cannot be read: ${causeOf(error)}.`;
      if (isAbsent(error) && entry.isSymbolicLink()) cause = "it is a link to nothing. Mend or remove the link.";
      else if (isAbsent(error) && name.includes("\uFFFD")) cause = "its name is not UTF-8. Rename it.";
      yield { name, isFolder: entry.isDirectory(), cause };
    }
  }
}

/** Fills a hidden neighbour of `path` and renames it: a rename within a folder is atomic. */
async function replace(path: string, fill: (temporary: string) => Promise<void>): Promise<void> {
  const temporary = below(dirname(path), `.${randomUUID()}.tmp`);
  await mkdir(dirname(path), { recursive: true });
  try {
    await fill(temporary);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

export const localStore = {
  resolve: (location) => canonical(resolve(location)),
  write: (location, bytes) => replace(location, (temporary) => writeFile(temporary, bytes)),
  upload: (location, path) => replace(location, (temporary) => copyFile(path, temporary)),
  remove: (location) => rm(location, { force: true }),

  stat: (location) => promised(() => statOf(location)),

  async *list(folder, { skip, enter, signal } = {}) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return;
    let count = 0;
    for (const found of walk(folder, "", [], { skip, enter })) {
      // A pause lets Ctrl-C through.
      if (++count % STATS_BETWEEN_PAUSES === 0) await setImmediate(undefined, { signal });
      yield found;
    }
  },

  async read(location, { range } = {}) {
    if (!range) return readFile(location);
    const source = await openLocalFile(location);
    return source.read(range.offset, range.length).finally(() => source.close());
  },
} satisfies Store;

/** Puts a local file in place without copying it, if both are on one file system. */
export async function moveFile(path: string, location: string): Promise<void> {
  try {
    // Synchronous: for a small file, trips through libuv's pool cost more than the move.
    mkdirSync(dirname(location), { recursive: true });
    renameSync(path, location);
  } catch (error) {
    if (codeOf(error) !== "EXDEV") throw error;
    await localStore.upload(location, path);
    await rm(path);
  }
}

/** Removes `folder` and those above it, as long as they are empty and lie below `root`. */
export async function removeEmptyFolders(folder: string, root: string): Promise<void> {
  try {
    for (let path = folder; path !== root && isWithin(path, root); path = dirname(path)) await rmdir(path);
  } catch {
    // The first folder that is not empty ends the tidying.
  }
}
