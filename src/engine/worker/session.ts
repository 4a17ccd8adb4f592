import { UsageError } from "../../errors.js";
import type { SourceFile } from "../../plan/partition.js";
import {
  BUCKETS,
  NO_RESULT,
  type Failure,
  type Scanned,
  type Task,
  type TaskEvent,
  type TaskResult,
} from "../../plan/tasks.js";
import { TaskContext, type JobSettings } from "../context/task-context.js";
import { decide, route } from "../exchange/decide.js";
import { withShares } from "../exchange/key-shares.js";
import { KeyCollector, shareOf, writeKeys } from "../exchange/keys.js";
import { gather } from "../global/gather.js";
import { writePieces } from "../global/resize.js";
import { cut, weigh } from "../global/weigh.js";
import { decodeFile } from "../inspect/decode.js";
import { inspect } from "../inspect/inspect.js";
import { tryPlan } from "../scan/dry-run.js";
import { groupsOf, runTogether } from "../scan/small-stage.js";
import { runStage } from "../scan/stage.js";
import { failureOf } from "../sql/sql-errors.js";
import { joinParts, joinPaths } from "../write/join-runs.js";
import { installSteps, type InlineCode } from "./install.js";

function sourcesOf(task: Task): readonly SourceFile[] {
  if (task.kind === "inspect") return task.files;
  if (task.kind === "files") return task.groups.length > 1 ? task.groups.flatMap((group) => group.slice(0, 1)) : [];
  if (task.kind === "ingest") return task.pieces.flat();
  if (task.kind === "stitch") return task.parts.map(({ partition }) => partition.source);
  if (task.kind === "resize") return task.slices.map(({ partition }) => partition.source);
  return "partitions" in task ? task.partitions.map(({ source }) => source) : [];
}

/** One worker's part in a job. It runs one task at a time, and is the same under every executor. */
export class Session {
  readonly #context: TaskContext;
  readonly #inline: InlineCode["steps"];
  #installed: Promise<void> | undefined;

  private constructor(context: TaskContext, inline: InlineCode["steps"]) {
    this.#context = context;
    this.#inline = inline;
  }

  static async open(
    settings: JobSettings,
    emit: (event: TaskEvent) => void,
    inline: InlineCode = { steps: [], stores: [] },
  ): Promise<Session> {
    const stores = [...inline.stores];
    for (const module of settings.storeModules)
      stores.push(...(await (await import("../../authoring/modules.js")).storesIn(module)));
    return new Session(await TaskContext.open(settings, stores, emit, decodeFile), inline.steps);
  }

  /** A bad input is part of the result. What this throws ends the job. */
  async run(task: Task): Promise<TaskResult> {
    const { copies, mirror } = this.#context;
    try {
      const sources = sourcesOf(task);
      copies.prefetch(sources);
      if (!mirror) return await this.#dispatch(task);
      const local = await mirror.fetchNamed(task, "buckets" in task ? task.tables : sources);
      return await mirror.storeNamed(await this.#dispatch(local));
    } finally {
      await copies.endTask();
      await this.#context.dropTables();
    }
  }

  /** Makes the running task fail soon. The session takes no more. */
  interrupt(): void {
    this.#context.interrupt();
  }

  async close(): Promise<void> {
    await Promise.all(this.#context.closers.map((close) => close()));
    this.#context.database.close();
    await this.#context.stores.close();
  }

  async #dispatch(task: Task): Promise<TaskResult> {
    const context = this.#context;
    if (["dryRun", "scan", "decide", "gather", "files", "ingest"].includes(task.kind))
      await (this.#installed ??= installSteps(context, this.#inline));
    switch (task.kind) {
      case "ready":
        return null;
      case "resource":
        await (await import("./resource-table.js")).shareTable(context, task.resource);
        return null;
      case "files": {
        const { runGroup } = await import("../files/files-step.js");
        return this.#each(task.groups, (group) => runGroup(context, task.step, group));
      }
      case "ingest": {
        const { ingest } = await import("../ingest/index.js");
        return this.#each(task.pieces, (files) => ingest(context, task.step, files));
      }
      case "join":
        return this.#each(task.outputs, (parts) => joinPaths(context, parts));
      case "encode": {
        const { encodeFile } = await import("../write/other-formats.js");
        return this.#each(task.files, (file) => encodeFile(context, task.output, file));
      }
      case "close": {
        const outcomes = await this.#each([...context.code.values()], (code) => code.close());
        return { errors: outcomes.flatMap((outcome) => outcome?.failure ?? []) };
      }
      case "inspect":
        return this.#each(task.files, (file) => inspect(context, file, true));
      case "dryRun":
        return this.#attempt(() => tryPlan(context, task));
      case "scan":
        return this.#scan(task);
      case "decide":
        return withShares(context, task.tables, task.buckets, (tables) => decide(context, { ...task, tables }));
      case "route":
        return withShares(context, task.tables, task.buckets, (tables) => route(context, { ...task, tables }));
      case "merge":
        return writeKeys(context, "round", shareOf(task.table, [0, BUCKETS], false));
      case "loadIndex":
        return (await import("../exchange/load-index.js")).loadIndex(context, task);
      case "stitch":
        return this.#attempt(() => joinParts(context, task));
      case "weigh":
        return this.#each(task.partitions, (partition) => weigh(context, task.step, partition));
      case "cut":
        return cut(context, task);
      case "resize":
        return writePieces(context, task);
      case "gather":
        return gather(context, task);
    }
  }

  async #scan({ stage: at, partitions, verdicts }: Task<"scan">): Promise<TaskResult<"scan">> {
    const context = this.#context;
    const stage = context.plan.stages[at];
    if (!stage) throw new Error(`The plan has no stage ${at}.`);
    const run = { stage, verdicts, keys: new KeyCollector(context, partitions.length), isDryRun: false };
    const outcomes = new Map<number, Scanned | Failure | undefined>();
    for (const group of groupsOf(context, run, partitions)) {
      const together = group.length > 1 ? await this.#attempt(() => runTogether(context, run, group)) : undefined;
      if (together && "failure" in together && !context.plan.tuning.fallbacks) throw new Error(together.failure);
      const own = Array.isArray(together)
        ? together
        : await this.#each(group, (partition) => runStage(context, run, partition));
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
      if (error instanceof UsageError || this.#context.signal.aborted) throw error;
      return { failure: failureOf(error) };
    } finally {
      await this.#context.dropTables();
    }
  }
}
