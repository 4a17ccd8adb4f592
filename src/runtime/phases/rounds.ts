import { defined } from "../../errors.js";
import { FEWEST_TASKS, mergesOf } from "../../plan/merges.js";
import type { Partition } from "../../plan/partition.js";
import { exchangeAt, KEYS, tablesOf, type Query } from "../../plan/rounds.js";
import {
  BUCKETS,
  KEY_GROUP_ROWS,
  type KeyFile,
  type Keys,
  type KeyTable,
  type Routing,
  type TaskResult,
} from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import type { Attempt } from "./attempt.js";
import { once, settleAll } from "./fan-out.js";
import { loadIndex } from "./load-index.js";

/** Below both, a further task costs more than it saves. */
const KEYS_PER_TASK = 100_000;
const BYTES_PER_TASK = 4 << 20;
/** Roughly what keys take in a join or a sort: a multiple of their files' size, and some bytes each. */
const KEY_EXPANSION = 4;
const KEY_BYTES = 48;
/** An index's files depend on its keys alone, not on the machine. */
const KEYS_PER_INDEX_FILE = 2_000_000;

interface Table extends Pick<KeyTable, "name" | "moves"> {
  readonly files: readonly KeyFile[];
}

const total = (files: readonly KeyFile[], of: "rows" | "size"): number =>
  files.reduce((sum, file) => sum + file[of], 0);
const differ = (files: readonly KeyFile[], of: "types" | "keyType"): boolean =>
  files.some((file) => file[of] !== files[0]?.[of]);

/** The table `keys`. A cached key file may have partitions that have since failed or got another index, as `moves` then says. */
function keysOf(
  partitions: readonly Partition[],
  all: ReadonlyMap<number, Keys>,
  fromIndex: readonly KeyFile[],
): Table {
  const fileIndexes = new Map<string, number>();
  const files: KeyFile[] = [];
  const moves = partitions.flatMap((partition): [number, number, number][] => {
    const keys = all.get(partition.index);
    if (!keys) return [];
    if (!fileIndexes.has(keys.file.path)) fileIndexes.set(keys.file.path, files.push(keys.file) - 1);
    return [[defined(fileIndexes.get(keys.file.path)), keys.index, partition.index]];
  });
  const isWhole =
    moves.length === files.reduce((sum, file) => sum + file.partitions, 0) &&
    moves.every(([, from, to]) => from === to);
  for (const file of fromIndex) moves.push([files.push(file) - 1, -1, -1]);
  return { name: KEYS, files, moves: isWhole ? undefined : moves };
}

/** Runs the queries of one step's exchange. A round runs when a query first needs its table. */
export class Rounds {
  /** Of all that the results depend on. */
  readonly version: string;
  /** Of that, and of the work files that they are made from. */
  readonly fingerprint: string;
  readonly #job: Job;
  readonly #step: number;
  readonly #partitions: readonly Partition[];
  readonly #ownKeys: ReadonlyMap<number, Keys>;
  readonly #inputs: readonly string[];
  readonly #tables = new Map<number, readonly KeyFile[]>();
  #keys: Promise<Table> | undefined;
  #indexKeys: Promise<KeyFile[]> | undefined;

  constructor(attempt: Attempt, step: number, partitions: readonly Partition[], keys: ReadonlyMap<number, Keys>) {
    const { job } = attempt;
    [this.#job, this.#step, this.#partitions, this.#ownKeys] = [job, step, partitions, keys];
    this.#inputs = job.inputs.files.flatMap(({ name }) => (attempt.hasFailed([name]) ? [] : name));
    const source = job.indexes.get(step)?.source;
    this.version = fingerprint(
      step,
      partitions.map((partition) => [partition.index, partition.fingerprint]),
      source && [source.version, this.#inputs],
    );
    this.fingerprint = fingerprint(
      this.version,
      keysOf(partitions, keys, []).files.map(({ path }) => job.cache.idOf(path)),
    );
  }

  /** How many keys came from an index. */
  async indexKeyCount(): Promise<number> {
    return total(await this.#loadIndex(), "rows");
  }

  /**
   * Many tasks' verdicts are sorted anew by partition. Otherwise each later task would read all their files, and the
   * driver would hold a digest for each task and partition.
   */
  async verdicts(): Promise<{ results: TaskResult<"decide">[]; routing?: Routing }> {
    const job = this.#job;
    const read = await this.#read("decide");
    const tasks = this.#tasksFor("decide", read);
    if (tasks < FEWEST_TASKS) return { results: await this.run("decide") };
    const span = defined(this.#partitions.at(-1)).index + 1;
    const routing = { span, shares: Math.min(tasks, span) };
    const tables = [{ name: "", paths: (await this.run("decide", routing)).map(({ file }) => file.path) }];
    const work = Array.from({ length: routing.shares }, (_, share) =>
      once(job, fingerprint(this.fingerprint, routing, share), () =>
        job.executor.run({ kind: "decide", query: "route", step: this.#step, tables, buckets: [share, share + 1] }),
      ),
    );
    return { results: await settleAll(job.executor, work), routing };
  }

  async #read(query: Query): Promise<Table[]> {
    const job = this.#job;
    const read: Table[] = [];
    for (const { name, round } of tablesOf(exchangeAt(job.plan, this.#step), query))
      read.push(
        round === undefined ? await (this.#keys ??= this.#mergedKeys()) : { name, files: await this.#table(round) },
      );
    return read;
  }

  async run(query: Query, routing?: Routing): Promise<TaskResult<"decide">[]> {
    const job = this.#job;
    const read = await this.#read(query);
    const tables = read.map(({ files, ...table }) => ({
      ...table,
      paths: files.map(({ path }) => path),
      isMixed: differ(files, "types"),
    }));
    const folders = { input: job.reporter.redact(job.inputs.root), output: job.reporter.redact(job.output ?? "") };
    const tasks = this.#tasksFor(query, read);
    const work = Array.from({ length: tasks }, (_, task) => {
      const buckets = [Math.floor((task * BUCKETS) / tasks), Math.floor(((task + 1) * BUCKETS) / tasks)] as const;
      const run = (): Promise<TaskResult<"decide">> =>
        job.executor.run({ kind: "decide", step: this.#step, query, tables, buckets, folders, routing });
      // The files of an index or a list leave the work folder, so they cannot be cached.
      const isKept = typeof query === "number" || query === "decide";
      return isKept ? once(job, fingerprint(this.fingerprint, query, buckets, routing), run) : run();
    });
    return settleAll(job.executor, work);
  }

  #tasksFor(query: Query, tables: readonly Table[]): number {
    const { executor, capacity } = this.#job;
    const files = tables.flatMap((table) => table.files);
    // Equal keys of different types, such as 1 and 1.0, may lie in different buckets.
    if (query === "list" || differ(files, "keyType")) return 1;
    const [rows, size] = [total(files, "rows"), total(files, "size")];
    const forSpeed = Math.min(executor.slots, Math.max(rows / KEYS_PER_TASK, size / BYTES_PER_TASK));
    const forMemory = (size * KEY_EXPANSION + rows * KEY_BYTES) / capacity.memoryBytes;
    const tasks = query === "index" ? rows / KEYS_PER_INDEX_FILE : Math.max(forSpeed, forMemory);
    return Math.min(BUCKETS, Math.max(1, Math.ceil(tasks)));
  }

  async #mergedKeys(): Promise<Table> {
    const job = this.#job;
    const keys = keysOf(this.#partitions, this.#ownKeys, await this.#loadIndex());
    const tasks = this.#tasksFor("decide", [keys]);
    const merged = mergesOf(keys, tasks, KEY_GROUP_ROWS).map((table, at) =>
      once(job, fingerprint(this.fingerprint, "merge", at, tasks), () => job.executor.run({ kind: "merge", table })),
    );
    return merged.length > 0 ? { name: KEYS, files: await settleAll(job.executor, merged) } : keys;
  }

  async #table(round: number): Promise<readonly KeyFile[]> {
    const files = this.#tables.get(round) ?? (await this.run(round)).map(({ file }) => file);
    this.#tables.set(round, files);
    return files;
  }

  #loadIndex(): Promise<KeyFile[]> {
    return (this.#indexKeys ??= loadIndex(this.#job, this.#step, this.#inputs));
  }
}
