import { defined } from "../../errors.js";
import { totalRows, type Partition, type WrittenFile } from "../../plan/partition.js";
import { byFile } from "../../plan/splits.js";
import { checkRows, sumSplits } from "../../plan/statistics.js";
import type { ScanInput } from "../../plan/strategy.js";
import {
  isFailure,
  type Failure,
  type FolderFile,
  type Scanned,
  type ScanOutput,
  type TaskResult,
} from "../../plan/tasks.js";
import { failureOfCrash } from "../executors/executor.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Attempt } from "./attempt.js";

/** A partition on its way into a stage, with the fingerprint of that work. */
export interface ScanWork extends Pick<ScanInput, "firstRow" | "expectsLosses"> {
  readonly partition: Partition;
  readonly key: string;
}

export type ScanOutcome = [work: ScanWork, outcome: Scanned | Failure];

interface SplitFile {
  /** Stands for all of the file's splits. */
  readonly whole: ScanWork;
  readonly splits: readonly ScanWork[];
  readonly outcomes: Map<ScanWork, Scanned | Failure>;
}

/** In a stage that writes, concatenates the splits of each large file as soon as the last of them has been scanned. */
export class SplitOutputs {
  /** The work to do. A file whose output is cached stands for its splits. */
  readonly work: ScanWork[];
  readonly #attempt: Attempt;
  readonly #files = new Map<ScanWork, SplitFile>();

  constructor(attempt: Attempt, work: readonly ScanWork[]) {
    this.#attempt = attempt;
    const ofSplits = work.filter(({ partition }) => partition.span);
    this.work = work.filter(({ partition }) => !partition.span);
    for (const splits of byFile(ofSplits, ({ partition }) => partition)) {
      const first = defined(splits[0]);
      const rows = totalRows(splits.map(({ partition }) => partition));
      const key = fingerprint(splits.map((split) => split.key));
      const whole = { ...first, key, partition: { ...first.partition, rows, span: undefined } };
      const file: SplitFile = { whole, splits, outcomes: new Map() };
      this.work.push(...(attempt.job.cache.get(key) ? [whole] : splits));
      for (const split of splits) this.#files.set(split, file);
    }
    this.work.sort((a, b) => a.partition.index - b.partition.index);
  }

  /** Turns the outcomes of splits into those of their files. Any others pass through. */
  async accept(finished: readonly ScanOutcome[]): Promise<ScanOutcome[]> {
    const outcomes = finished.map(async ([work, outcome]): Promise<ScanOutcome[]> => {
      const file = this.#files.get(work);
      if (!file) return [[work, outcome]];
      const isDone = file.outcomes.set(work, outcome).size === file.splits.length;
      return isDone && !this.#attempt.wholeFiles.has(work.partition.name)
        ? [[file.whole, await this.#concat(file)]]
        : [];
    });
    return (await Promise.all(outcomes)).flat();
  }

  async #concat({ whole, splits: work, outcomes }: SplitFile): Promise<Scanned | Failure> {
    const { executor, cache, stores } = this.#attempt.job;
    const all = work.map((split) => defined(outcomes.get(split)));
    const failure = all.find(isFailure);
    if (failure) return failure;
    const results = all as Scanned[];
    const splits = results.flatMap(({ output }, at) =>
      output.kind === "spans"
        ? { partition: { ...defined(work[at]).partition, overlay: output.overlay }, spans: output.spans }
        : [],
    );
    const shares = results.flatMap(({ output }) => (output.kind === "folders" ? output.files : []));
    const byFolder = new Map<string, FolderFile[]>();
    for (const share of shares) {
      const path = share.folders.join("/");
      byFolder.set(path, [...(byFolder.get(path) ?? []), share]);
    }
    const groups = [...byFolder.values()];
    const outputs = splits.length > 0 ? [{ splits }] : groups.map((own) => ({ files: own.map(({ file }) => file) }));
    const concat = (): Promise<TaskResult<"concat">> =>
      executor.run({ kind: "concat", outputs }).catch((error: unknown) => [failureOfCrash(error)]);
    const made = outputs.length > 0 ? await concat() : [];
    const failed = made.find(isFailure);
    if (failed) return failed;
    const [files, rows] = [made as WrittenFile[], totalRows(results)];
    checkRows("from the splits of a file", rows, totalRows(files));
    const statistics = defined(results[0]).statistics.map((_, step) =>
      sumSplits(results.map((own) => defined(own.statistics[step]))),
    );
    const [file] = files;
    const inFolders = groups.map(([first], at) => ({ ...defined(first), file: defined(files[at]) }));
    const output: ScanOutput =
      shares.length > 0 ? { kind: "folders", files: inFolders } : file ? { kind: "file", file } : { kind: "nothing" };
    const scanned: Scanned = { rows, statistics, output };
    cache.set(whole.key, scanned);
    for (const { key } of work) cache.forget(key);
    const parts = [
      ...splits.flatMap(({ spans }) => spans.flatMap(({ encoded }) => encoded ?? [])),
      ...shares.map((own) => own.file),
    ];
    const kept = new Set(files.map(({ location }) => location));
    for (const { location } of parts) if (!kept.has(location)) await (await stores.of(location)).remove(location);
    return scanned;
  }
}
