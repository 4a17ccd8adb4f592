// Joins the parts of each large file as soon as the last of them has been through a stage that writes.
import type { Partition } from "../../plan/partition.js";
import { byFile } from "../../plan/splits.js";
import { sumSplits } from "../../plan/statistics.js";
import { isFailure, NO_RESULT, type Failure, type Scanned } from "../../plan/tasks.js";
import { failureOfCrash } from "../executors/executor.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";

type Outcome = Scanned | Failure;

interface Keyed {
  readonly partition: Partition;
  readonly key: string;
}

interface File<Work> {
  /** Its first part's, under the key of the whole. */
  readonly whole: Work;
  readonly parts: readonly Work[];
  readonly outcomes: Map<Work, Outcome>;
}

/** Turns the outcomes of parts into those of their files. Other work passes through. */
export class Joiner<Work extends Keyed> {
  /** The work to do: a file that is known to be joined stands for its parts. */
  readonly items: Work[] = [];
  readonly #job: Job;
  readonly #files = new Map<Work, File<Work>>();

  constructor(job: Job, items: readonly Work[]) {
    this.#job = job;
    if (!items.some(({ partition }) => partition.span)) {
      this.items = items.slice();
      return;
    }
    for (const parts of byFile(items, ({ partition }) => partition)) {
      const [first] = parts;
      if (!first?.partition.span) {
        this.items.push(...parts);
        continue;
      }
      const rows = parts.reduce((sum, { partition }) => sum + partition.rows, 0);
      const key = fingerprint(parts.map((part) => part.key));
      const whole = { ...first, key, partition: { ...first.partition, rows, span: undefined } };
      const file = { whole, parts, outcomes: new Map<Work, Outcome>() };
      this.items.push(...(job.cache.get(key) ? [whole] : parts));
      for (const part of parts) this.#files.set(part, file);
    }
  }

  async accept(finished: readonly [Work, Outcome][]): Promise<[Work, Outcome][]> {
    const joined = finished.map(async ([work, outcome]): Promise<[Work, Outcome][]> => {
      const file = this.#files.get(work);
      if (!file) return [[work, outcome]];
      file.outcomes.set(work, outcome);
      return file.outcomes.size < file.parts.length ? [] : [[file.whole, await this.#join(file)]];
    });
    return (await Promise.all(joined)).flat();
  }

  async #join({ whole, parts, outcomes }: File<Work>): Promise<Outcome> {
    const { executor, cache, stores } = this.#job;
    const results: (Scanned & { partition: Partition })[] = [];
    for (const part of parts) {
      const outcome = outcomes.get(part) ?? NO_RESULT;
      if (isFailure(outcome)) return outcome;
      results.push({ ...outcome, partition: { ...part.partition, changes: outcome.changes } });
    }
    const counts = Array.from({ length: Math.max(...results.map((result) => result.counts.length)) }, (_, step) =>
      sumSplits(results.flatMap((result) => result.counts[step] ?? [])),
    );
    if (results.every(({ runs }) => !runs)) return { counts, rows: 0, bytes: 0, signature: "" };
    const task = { kind: "stitch", parts: results.map(({ partition, runs = [] }) => ({ partition, runs })) } as const;
    const written = await executor.run(task).catch(failureOfCrash);
    if (isFailure(written)) return written;
    const expected = results.reduce((sum, { rows }) => sum + rows, 0);
    if (written.rows !== expected)
      return { failure: `its parts have ${expected} rows, and ${written.rows} were joined.` };

    const { rows, bytes, signature } = written;
    const scanned = { counts, rows, bytes, signature, written };
    cache.set(whole.key, scanned);
    for (const { key } of parts) cache.forget(key);
    const files = results.flatMap(({ runs = [] }) => runs.flatMap((run) => run.written?.location ?? []));
    for (const location of files) if (location !== written.location) await (await stores.of(location)).remove(location);
    return scanned;
  }
}
