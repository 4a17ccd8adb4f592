import pLimit from "p-limit";
import { below } from "../../storage/store.js";
import type { Stores } from "../../storage/stores.js";
import { jobFingerprint, type JobRecord } from "../job/fingerprint.js";
import type { CacheEntry } from "../job/task-cache.js";
import { tailOf, type Entry, type Manifest } from "./manifest.js";
import { listOutputs, type OutputPlace } from "./output-place.js";

const REQUESTS = 16;

/** What earlier jobs have left in an output folder. */
export interface History {
  /** What the last of them did. */
  readonly job: JobRecord | undefined;
  /** The files that they wrote and that are still as they wrote them, by name. */
  readonly outputs: ReadonlyMap<string, Entry>;
  readonly done: readonly CacheEntry[];
  /** The inputs that jobs like the last one have finished. */
  readonly finished: ReadonlySet<string>;
  /** The records that could not be read. */
  readonly damaged: readonly string[];
}

/** Reads the records, and holds them against the files that are there: a job may have died between the two. */
export async function readHistory(stores: Stores, place: OutputPlace, manifest: Manifest): Promise<History> {
  const { pages, damaged } = await manifest.read();
  const recorded = new Map<string, Entry[]>();
  for (const entry of pages.flatMap(({ outputs }) => outputs))
    recorded.set(entry.name, [entry, ...(recorded.get(entry.name) ?? [])]);
  const listed = recorded.size > 0 ? await listOutputs(stores, place) : [];

  const found = await pLimit(REQUESTS).map(listed, async (file) => {
    const candidates = recorded.get(file.name)?.filter(({ size }) => size === file.size) ?? [];
    const untouched = candidates.find(({ version }) => version === file.version);
    if (untouched ?? candidates.length === 0) return untouched;
    const tail = await tailOf(stores, { ...file, location: below(place.folder, file.name) }).catch(() => undefined);
    const matching = candidates.filter((candidate) => candidate.tail === tail);
    const [latest] = matching;
    // If several records fit, the file is ours, but it is not known which work made it.
    return (
      latest && { ...latest, version: file.version, id: matching.every(({ id }) => id === latest.id) ? latest.id : "" }
    );
  });
  const outputs = new Map(found.flatMap((entry) => (entry ? [[entry.name, entry]] : [])));

  const job = pages.at(-1)?.job;
  const alike = pages.filter((page) => job && page.job && jobFingerprint(page.job) === jobFingerprint(job));
  const finished = alike.flatMap((page) => [
    ...page.finished,
    ...page.outputs.flatMap(({ name, id, inputs }) =>
      page.finished.length === 0 && outputs.get(name)?.id === id ? inputs : [],
    ),
  ]);
  return { job, outputs, done: pages.flatMap(({ done }) => done), finished: new Set(finished), damaged };
}
