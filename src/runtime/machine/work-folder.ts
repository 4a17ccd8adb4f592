import { readdirSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rm, rmdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import pLimit from "p-limit";
import { causeOf, UsageError } from "../../errors.js";
import { below, isWithin } from "../../storage/store.js";
import type { Stores } from "../../storage/stores.js";
import { isRunning, ownProcess } from "./process-id.js";

export interface WorkFolder {
  readonly path: string;
  /** Removes it, and the folders made for it if nothing else has come into them. */
  remove(): Promise<void>;
}

/** The name says whose a folder is, so that the next job can clear away what a killed one left. */
const NAME = /^dpk-work-(\w+)-(\d+)-/;

const ownPrefix = (): string => `dpk-work-${ownProcess().machine}-${process.pid}-`;
const REQUESTS = 32;

/** The work folders that this process has made in `parent`. */
export function ownWorkFolders(parent: string): string[] {
  return readdirSync(parent).flatMap((name) => (name.startsWith(ownPrefix()) ? join(parent, name) : []));
}

/** A cluster's work folder in a store. With the name of a killed job's, it clears that away too. */
export function storedWorkFolder(stores: Stores, parent: string, name: string): WorkFolder {
  const path = below(parent, `dpk-work-${name}`);
  const remove = async (): Promise<void> => {
    const { files } = await stores.list(path);
    await pLimit(REQUESTS).map(files, (file) => stores.remove(below(path, file.name), path));
  };
  return { path, remove };
}

async function removeAbandoned(parent: string): Promise<void> {
  for (const name of await readdir(parent)) {
    const [, machine = "", pid] = NAME.exec(name) ?? [];
    if (isRunning({ machine, pid: Number(pid) }) !== false) continue;
    // In a shared folder it may be another user's.
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => undefined);
  }
}

/** Makes a job's own folder for keys, verdicts, spills and unfinished outputs. */
export async function createWorkFolder(parent: string): Promise<WorkFolder> {
  try {
    const firstMade = await mkdir(parent, { recursive: true });
    await removeAbandoned(parent);
    const path = await mkdtemp(join(parent, ownPrefix()));
    const remove = async (): Promise<void> => {
      await rm(path, { recursive: true, force: true, maxRetries: 3 });
      for (let folder = parent; firstMade !== undefined && isWithin(folder, firstMade); folder = dirname(folder)) {
        await rmdir(folder).catch(() => undefined);
      }
    };
    return { path, remove };
  } catch (error) {
    throw new UsageError(`The folder ${parent} cannot be written: ${causeOf(error)}.`);
  }
}
