import { UsageError } from "../errors.js";
import type { SourceFile } from "../plan/partition.js";
import {
  BUCKETS,
  NO_RESULT,
  type Failure,
  type Scanned,
  type Task,
  type TaskEvent,
  type TaskResult,
} from "../plan/task.js";
import { decide, route } from "./decide.js";
import { KeyCollector, shareOf, writeKeys } from "./exchange.js";
import { gather } from "./gather.js";
import { inspect } from "./inspect.js";
import { installSteps, type InlineCode } from "./install.js";
import { withShares } from "./key-shares.js";
import { joinParts, joinPaths } from "./join-runs.js";
import { writePieces } from "./regroup.js";
import { groupsOf, runTogether } from "./small-stage.js";
import { failureOf } from "./sql-errors.js";
import { runStage } from "./stage.js";
import { tryPlan } from "./trial.js";
import { cut, weigh } from "./weigh.js";
import { Workbench, type JobSettings } from "./workbench.js";

function sourcesOf(task: Task): readonly SourceFile[] {
  if (task.kind === "inspect") return task.files;
  if (task.kind === "files") return task.groups.length > 1 ? task.groups.flatMap((group) => group.slice(0, 1)) : [];
  if (task.kind === "ingest") return task.pieces.flat();
  if (task.kind === "stitch") return task.parts.map(({ partition }) => partition.source);
  if (task.kind === "regroup") return task.slices.map(({ partition }) => partition.source);
  return "partitions" in task ? task.partitions.map(({ source }) => source) : [];
}

/** One worker's part in a job. It runs one task at a time, and is the same under every executor. */
export class Session {
  readonly #bench: Workbench;
  readonly #inline: InlineCode["steps"];
  #installed: Promise<void> | undefined;

  private constructor(bench: Workbench, inline: InlineCode["steps"]) {
    this.#bench = bench;
    this.#inline = inline;
  }

  static async open(
    settings: JobSettings,
    emit: (event: TaskEvent) => void,
    inline: InlineCode = { steps: [], stores: [] },
  ): Promise<Session> {
    const stores = [...inline.stores];
    for (const module of settings.storeModules)
      stores.push(...(await (await import("../authoring/modules.js")).storesIn(module)));
    return new Session(await Workbench.open(settings, stores, emit), inline.steps);
  }

  /** A bad input is part of the result. What this throws ends the job. */
  async run(task: Task): Promise<TaskResult> {
    const { copies, workFiles } = this.#bench;
    try {
      const sources = sourcesOf(task);
      copies.prefetch(sources);
      if (!workFiles) return await this.#dispatch(task);
      const local = await workFiles.fetchNamed(task, "buckets" in task ? task.tables : sources);
      return await workFiles.storeNamed(await this.#dispatch(local));
    } finally {
      await copies.endTask();
      await this.#bench.dropTables();
    }
  }

  /** Makes the running task fail soon. The session takes no more. */
  interrupt(): void {
    this.#bench.interrupt();
  }

  async close(): Promise<void> {
    await Promise.all(this.#bench.closers.map((close) => close()));
    this.#bench.database.close();
    await this.#bench.stores.close();
  }

  async #dispatch(task: Task): Promise<TaskResult> {
    const bench = this.#bench;
    if (["trial", "scan", "decide", "gather", "files", "ingest"].includes(task.kind))
      await (this.#installed ??= installSteps(bench, this.#inline));
    switch (task.kind) {
      case "ready":
        return null;
      case "resource":
        await (await import("./resource-table.js")).shareTable(bench, task.resource);
        return null;
      case "files": {
        const { runGroup } = await import("./files-step.js");
        return this.#each(task.groups, (group) => runGroup(bench, task.step, group));
      }
      case "ingest": {
        const { ingest } = await import("./ingest/index.js");
        return this.#each(task.pieces, (files) => ingest(bench, task.step, files));
      }
      case "join":
        return this.#each(task.outputs, (parts) => joinPaths(bench, parts));
      case "encode": {
        const { encodeFile } = await import("./encode.js");
        return this.#each(task.files, (file) => encodeFile(bench, task.output, file));
      }
      case "close": {
        const outcomes = await this.#each([...bench.code.values()], (code) => code.close());
        return { errors: outcomes.flatMap((outcome) => outcome?.failure ?? []) };
      }
      case "inspect":
        return this.#each(task.files, (file) => inspect(bench, file, true));
      case "trial":
        return this.#attempt(() => tryPlan(bench, task));
      case "scan":
        return this.#scan(task);
      case "decide":
        return withShares(bench, task.tables, task.buckets, (tables) => decide(bench, { ...task, tables }));
      case "route":
        return withShares(bench, task.tables, task.buckets, (tables) => route(bench, { ...task, tables }));
      case "merge":
        return writeKeys(bench, "round", shareOf(task.table, [0, BUCKETS], false));
      case "recall":
        return (await import("./recall.js")).recall(bench, task);
      case "stitch":
        return this.#attempt(() => joinParts(bench, task));
      case "weigh":
        return this.#each(task.partitions, (partition) => weigh(bench, task.step, partition));
      case "cut":
        return cut(bench, task);
      case "regroup":
        return writePieces(bench, task);
      case "gather":
        return gather(bench, task);
    }
  }

  async #scan({ stage: at, partitions, verdicts }: Task<"scan">): Promise<TaskResult<"scan">> {
    const bench = this.#bench;
    const stage = bench.plan.stages[at];
    if (!stage) throw new Error(`The plan has no stage ${at}.`);
    const run = { stage, verdicts, keys: new KeyCollector(bench, partitions.length), isTrial: false };
    const outcomes = new Map<number, Scanned | Failure | undefined>();
    for (const group of groupsOf(bench, run, partitions)) {
      const together = group.length > 1 ? await this.#attempt(() => runTogether(bench, run, group)) : undefined;
      if (together && "failure" in together && !bench.plan.tuning.fallbacks) throw new Error(together.failure);
      const own = Array.isArray(together)
        ? together
        : await this.#each(group, (partition) => runStage(bench, run, partition));
      group.forEach(({ index }, place) => outcomes.set(index, own[place]));
    }
    const files = await run.keys.write();
    return partitions.map(({ index }) => {
      const [outcome = NO_RESULT, file] = [outcomes.get(index), files.get(index)];
      return file ? { ...outcome, keys: { file, index } } : outcome;
    });
  }

  async #each<Item, Result>(
    items: readonly Item[],
    work: (item: Item) => Promise<Result>,
  ): Promise<(Result | Failure)[]> {
    const results: (Result | Failure)[] = [];
    for (const item of items) results.push(await this.#attempt(() => work(item)));
    return results;
  }

  async #attempt<Result>(work: () => Promise<Result>): Promise<Result | Failure> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof UsageError || this.#bench.signal.aborted) throw error;
      return { failure: failureOf(error) };
    } finally {
      await this.#bench.dropTables();
    }
  }
}
