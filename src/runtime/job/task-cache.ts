/** Stands for the work folder in a stored result, since a resumed job may have another. */
const WORK = JSON.stringify("\0work/").slice(0, -1);
const WORK_FILE = /"\\u0000work\/([^"]+)"/g;

/** A finished piece of work: its fingerprint, and its result as JSON. */
export type CacheEntry = readonly [key: string, result: string];

/** Stores the cache, so that a later job can resume from it. */
export interface CacheStore {
  /** Whether an output that is in place was this work file. */
  holds(file: string): boolean;
  /** Stores the work that {@link TaskCache.unsaved} gives, and the work files that it names. */
  save(): Promise<void>;
}

export function filesOf([, result]: CacheEntry): string[] {
  return [...new Set(Array.from(result.matchAll(WORK_FILE), ([, file = ""]) => file))];
}

/**
 * The results of finished work, by fingerprint. It is how a job does nothing twice: neither when it starts again
 * without a failed input, nor when it resumes. A result counts only while the files that it names exist, in the work
 * folder or as outputs.
 */
export class TaskCache {
  store: CacheStore | undefined;
  readonly #workFolder: string;
  readonly #results = new Map<string, string>();
  readonly #used = new Set<string>();
  /** The files in the work folder that results name, by their paths below it. */
  readonly #present = new Set<string>();
  #unsaved: CacheEntry[] = [];

  constructor(workFolder: string) {
    this.#workFolder = workFolder;
  }

  get isEmpty(): boolean {
    return this.#results.size === 0;
  }

  /** A work file's path below the work folder, which no other file of any job has. */
  idOf(path: string): string {
    return path.slice(this.#workFolder.length + 1);
  }

  /** Takes on an earlier job's work. */
  load(done: readonly CacheEntry[], present: Iterable<string>): void {
    for (const [key, result] of done) this.#results.set(key, result);
    for (const file of present) this.#present.add(file);
  }

  get(key: string): unknown {
    const result = this.#results.get(key);
    if (
      result === undefined ||
      !filesOf([key, result]).every((file) => this.#present.has(file) || this.store?.holds(file))
    )
      return undefined;
    this.#used.add(key);
    return JSON.parse(result.replaceAll(WORK, () => this.#prefix()));
  }

  set(key: string, result: unknown): void {
    const done = [key, JSON.stringify(result).replaceAll(this.#prefix(), () => WORK)] as const;
    for (const file of filesOf(done)) if (!this.store?.holds(file)) this.#present.add(file);
    this.#results.set(...done);
    this.#used.add(key);
    this.#unsaved.push(done);
  }

  /** Counts all results as this job's own. */
  useAll(): void {
    for (const key of this.#results.keys()) this.#used.add(key);
  }

  forget(key: string): void {
    this.#results.delete(key);
  }

  /** The file has left the work folder. */
  moved(file: string): void {
    this.#present.delete(file);
  }

  /** What has been recorded since the last call. */
  unsaved(): CacheEntry[] {
    return this.#unsaved.splice(0);
  }

  /** All results, with whether this job has made or used each. */
  all(): { done: CacheEntry; isUsed: boolean }[] {
    return Array.from(this.#results, (done) => ({ done, isUsed: this.#used.has(done[0]) }));
  }

  #prefix(): string {
    return JSON.stringify(`${this.#workFolder}/`).slice(0, -1);
  }
}
