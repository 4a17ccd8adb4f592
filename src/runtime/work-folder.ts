import { mkdir, mkdtemp, readdir, rm, rmdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { causeOf, UsageError } from "../errors.js";
import { isWithin } from "../storage/store.js";
import { isRunning, ownProcess } from "./process-id.js";

export interface WorkFolder {
  readonly path: string;
  /** Removes it, and the folders made for it if nothing else has come into them. */
  remove(): Promise<void>;
}

/** The name says whose a folder is, so that the next job can clear away what a killed one left. */
const NAME = /^dpk-work-(\w+)-(\d+)-/;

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
    const path = await mkdtemp(join(parent, `dpk-work-${ownProcess().machine}-${process.pid}-`));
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
