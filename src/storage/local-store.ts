import { randomUUID } from "node:crypto";
import { readdirSync, realpathSync, statSync } from "node:fs";
import { copyFile, mkdir, readFile, realpath, rename, rm, rmdir, stat, writeFile } from "node:fs/promises";
import { basename, dirname, resolve, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import { causeOf, codeOf } from "../errors.js";
import { openLocalFile } from "./byte-source.js";
import { below, isWithin, type ListedFile, type Listing, type ListOptions, type Store } from "./store.js";

const STATS_BETWEEN_PAUSES = 2000;

const withSlashes = (path: string): string => path.replaceAll(sep, "/");
const isAbsent = (error: unknown): boolean => ["ENOENT", "ENOTDIR"].includes(codeOf(error) ?? "");

async function canonical(path: string): Promise<string> {
  try {
    return withSlashes(await realpath(path));
  } catch (error) {
    if (dirname(path) === path) throw error;
    return below(await canonical(dirname(path)), basename(path));
  }
}

async function list(root: string, { skip, signal }: ListOptions): Promise<Listing> {
  const files: ListedFile[] = [];
  const problems: Listing["problems"][number][] = [];
  // Synchronous calls are several times as fast here; the pauses let Ctrl-C through.
  const walk = async (prefix: string, ancestors: readonly string[]): Promise<void> => {
    const folder = withSlashes(realpathSync.native(below(root, prefix)));
    // A link back to a folder on the way here leads only to files that are listed already.
    if (ancestors.includes(folder) || (prefix !== "" && skip(folder))) return;
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (signal?.aborted) return;
      const name = prefix + entry.name;
      try {
        const info = statSync(below(root, name));
        if (info.isDirectory()) await walk(`${name}/`, [...ancestors, folder]);
        else if (!info.isFile()) problems.push({ name, isFolder: false, cause: "it is not a regular file." });
        else if (files.push({ name, size: info.size, modified: info.mtimeMs }) % STATS_BETWEEN_PAUSES === 0) {
          await setImmediate();
        }
      } catch (error) {
        let cause = `it cannot be read: ${causeOf(error)}.`;
        if (isAbsent(error) && entry.isSymbolicLink()) cause = "it is a link to nothing. Mend or remove the link.";
        else if (isAbsent(error) && name.includes("\uFFFD")) cause = "its name is not UTF-8. Rename it.";
        problems.push({ name, isFolder: entry.isDirectory(), cause });
      }
    }
  };
  await walk("", []);
  signal?.throwIfAborted();
  return { files, problems };
}

/** Fills a hidden neighbour of `path` and renames it: a rename within a folder is atomic. */
async function replace(path: string, fill: (temporary: string) => Promise<void>): Promise<void> {
  const temporary = below(dirname(path), `.${randomUUID()}.tmp`);
  try {
    await fill(temporary);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

export const localStore: Store = {
  resolve: (location) => canonical(resolve(location)),
  list,
  open: openLocalFile,
  read: (location) => readFile(location),

  async stat(location) {
    try {
      const info = await stat(location);
      return info.isDirectory() ? "folder" : { size: info.size, modified: info.mtimeMs };
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw error;
    }
  },

  async write(location, bytes) {
    await mkdir(dirname(location), { recursive: true });
    await replace(location, (temporary) => writeFile(temporary, bytes));
  },

  async publish(path, location) {
    await mkdir(dirname(location), { recursive: true });
    try {
      await rename(path, location);
    } catch (error) {
      if (codeOf(error) !== "EXDEV") throw error;
      await replace(location, (temporary) => copyFile(path, temporary));
      await rm(path);
    }
  },

  async remove(location, root) {
    await rm(location, { force: true });
    try {
      for (let folder = dirname(location); folder !== root && isWithin(folder, root); folder = dirname(folder)) {
        await rmdir(folder);
      }
    } catch {
      // The first folder that is not empty ends the tidying.
    }
  },
};
