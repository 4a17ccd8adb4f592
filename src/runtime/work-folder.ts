import { hash } from "node:crypto";
import { mkdir, mkdtemp, readdir, rm, rmdir } from "node:fs/promises";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { causeOf, codeOf, UsageError } from "../errors.js";
import { isWithin } from "../storage/store.js";

export interface WorkFolder {
  readonly path: string;
  /** Removes it, and the folders made for it if nothing else has come into them. */
  remove(): Promise<void>;
}

/** The name says whose a folder is, so that the next job can clear away what a killed one left. */
const PREFIX = `dpk-work-${hash("sha256", hostname()).slice(0, 8)}-`;

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== "ESRCH";
  }
}

async function removeAbandoned(parent: string): Promise<void> {
  for (const name of await readdir(parent)) {
    if (!name.startsWith(PREFIX) || isAlive(parseInt(name.slice(PREFIX.length)))) continue;
    // In a shared folder it may be another user's.
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => undefined);
  }
}

/** Makes a job's own folder for keys, verdicts, spills and unfinished outputs. */
export async function createWorkFolder(parent: string): Promise<WorkFolder> {
  try {
    const firstMade = await mkdir(parent, { recursive: true });
    await removeAbandoned(parent);
    const path = await mkdtemp(join(parent, `${PREFIX}${process.pid}-`));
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
