import { randomBytes } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { UsageError } from "../../errors.js";
import { below } from "../../storage/store.js";
import type { Stores } from "../../storage/stores.js";
import { isRunning, ownProcess, type ProcessId } from "../machine/process-id.js";

const FORMAT = 1;
const BEAT_MILLISECONDS = 3000;
/** A job on another machine is dead if its lock has not changed for this long. No two clocks need agree. */
const SILENCE_MILLISECONDS = 15_000;
const WATCH_MILLISECONDS = 500;
const TRIES = 3;

interface Claim {
  readonly format: number;
  readonly process: ProcessId;
  readonly beat: number;
}

export interface LockPlace {
  readonly stores: Stores;
  /** The folder of the claims, and the one up to which folders left empty are removed. */
  readonly folder: string;
  readonly root: string;
  /** For messages. */
  readonly output: string;
  readonly onWait: () => void;
  readonly signal?: AbortSignal;
}

/** Nothing, if it is gone or is no claim. */
async function readClaim(stores: Stores, location: string): Promise<Claim | undefined> {
  const bytes = await stores.read(location).catch(async (error: unknown) => {
    if (await stores.stat(location)) throw error;
    return undefined;
  });
  try {
    const claim = JSON.parse(String(bytes)) as Partial<Claim>;
    return claim.process ? (claim as Claim) : undefined;
  } catch {
    return undefined;
  }
}

async function holderOf({ stores, onWait, signal }: LockPlace, location: string): Promise<ProcessId | undefined> {
  const claim = await readClaim(stores, location);
  if (!claim) return undefined;
  const isAlive = isRunning(claim.process);
  if (isAlive !== undefined) return isAlive ? claim.process : undefined;
  onWait();
  for (let waited = 0; waited < SILENCE_MILLISECONDS; waited += WATCH_MILLISECONDS) {
    await setTimeout(WATCH_MILLISECONDS, undefined, { signal });
    const now = await readClaim(stores, location);
    if (now?.beat !== claim.beat) return now?.process;
  }
  return undefined;
}

async function rivalOf(place: LockPlace, own: string): Promise<ProcessId | undefined> {
  for (const { name } of (await place.stores.list(place.folder)).files) {
    const location = below(place.folder, name);
    if (location === own || !name.endsWith(".json")) continue;
    const holder = await holderOf(place, location);
    if (holder) return holder;
    await place.stores.remove(location, place.folder);
  }
  return undefined;
}

/**
 * Takes an output folder for this job, and gives the function that lets it go. Each job writes a claim and then looks
 * for others: so of two jobs at least one sees the other, in any store, with no conditional write.
 */
export async function lock(place: LockPlace): Promise<() => Promise<void>> {
  const { stores, folder, root, output } = place;
  const own = below(folder, `${randomBytes(8).toString("hex")}.json`);
  let beat = 0;
  let writing = Promise.resolve();
  const claim = (): Promise<void> =>
    stores.write(own, JSON.stringify({ format: FORMAT, process: ownProcess(), beat: beat++ } satisfies Claim));
  for (let tries = 1; ; tries++) {
    await claim();
    // One that is missed does no harm: others wait for several.
    const timer = setInterval(() => {
      writing = writing.then(claim).catch(() => undefined);
    }, BEAT_MILLISECONDS).unref();
    const release = async (): Promise<void> => {
      clearInterval(timer);
      await writing;
      await stores.remove(own, root);
    };
    const rival = await rivalOf(place, own).catch(async (error: unknown) => {
      await release();
      throw error;
    });
    if (!rival) return release;
    await release();
    if (tries === TRIES || isRunning(rival) === undefined) {
      throw new UsageError(
        `${output} is in use by another job (process ${rival.pid} on ${rival.host}). Wait for it, or choose another output folder.`,
      );
    }
    // Two that start together both step back, so each waits for a time of its own.
    await setTimeout(Math.random() * 100);
  }
}
