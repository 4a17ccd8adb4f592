import type { SourceFile } from "../../plan/partition.js";
import { BUCKETS, namedIn, type Failure, type Task, type TaskEvent, type TaskResult } from "../../plan/tasks.js";
import { TaskContext, type JobSettings } from "../context/task-context.js";
import { decide } from "../exchange/decide.js";
import { localShares } from "../exchange/key-shares.js";
import { shareOf, writeKeys } from "../exchange/keys.js";
import { gather } from "../global/gather.js";
import { resize } from "../global/resize.js";
import { cut, weigh } from "../global/weigh.js";
import { decodeFile } from "../inspect/decode.js";
import { inspect } from "../inspect/inspect.js";
import { dryRun } from "../scan/dry-run.js";
import { scan } from "../scan/scan-task.js";
import { writeConcatenation } from "../write/mirror.js";
import { installSteps, type BuildOnce, type InlineCode } from "./install.js";

/** The files that a task reads as its input, which may lie in a store. */
function sourcesOf(task: Task): readonly SourceFile[] {
  // The files of a folder are read one at a time, as the author's code asks for them.
  if (task.kind === "files") return task.groups.length > 1 ? task.groups.flatMap((group) => group.slice(0, 1)) : [];
  return task.kind === "dryRun" ? [] : namedIn(task).map((named) => ("source" in named ? named.source : named));
}

/** What an executor has for its sessions besides the job's settings. */
interface Surroundings {
  readonly inline?: InlineCode;
  /** Left out, the session is the only worker of its process. */
  readonly buildOnce?: BuildOnce;
}

/** One worker's part in a job. It runs one task at a time, and is the same under every executor. */
export class Session {
  readonly #context: TaskContext;
  readonly #inline: InlineCode["steps"];
  readonly #buildOnce: BuildOnce;
  #installed: Promise<void> | undefined;

  private constructor(context: TaskContext, inline: InlineCode["steps"], buildOnce: BuildOnce) {
    this.#context = context;
    this.#inline = inline;
    this.#buildOnce = buildOnce;
  }

  static async open(
    settings: JobSettings,
    emit: (event: TaskEvent) => void,
    { inline = { steps: [], stores: [] }, buildOnce = (_, build) => build() }: Surroundings = {},
  ): Promise<Session> {
    const stores = [...inline.stores];
    for (const module of settings.storeModules)
      stores.push(...(await (await import("../../authoring/modules.js")).storesIn(module)));
    return new Session(await TaskContext.open(settings, { stores, emit, decode: decodeFile }), inline.steps, buildOnce);
  }

  /** A bad input is part of the result. What this throws ends the job. */
  async run(task: Task): Promise<TaskResult> {
    const { copies, mirror } = this.#context;
    const sources = sourcesOf(task);
    const result = await this.#context.runTask(task.id, async () => {
      copies.prefetch(sources);
      return this.#dispatch((await mirror?.fetchNamed(task, "buckets" in task ? task.tables : sources)) ?? task);
    });
    return mirror ? mirror.storeNamed(result) : result;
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
      await (this.#installed ??= installSteps(context, this.#inline, this.#buildOnce));
    switch (task.kind) {
      case "ready":
        return null;
      case "resource":
        await (await import("./resource-table.js")).shareTable(context, task.resource);
        return null;
      case "inspect":
        return this.#each(task.files, (file) => inspect(context, file, { mayReject: true, streams: task.streams }));
      case "dryRun":
        return context.attempt(() => dryRun(context, task));
      case "scan":
        return scan(context, task);
      case "concat":
        return this.#each(task.outputs, (output) => writeConcatenation(context, output));
      case "unite":
        return context.attempt(async () => (await import("../write/unite.js")).unite(context, task.files));
      case "decide":
        return decide(context, { ...task, tables: await localShares(context, task) });
      case "merge":
        return writeKeys(context, "round", shareOf(task.table, [0, BUCKETS], false));
      case "loadIndex":
        return (await import("../exchange/load-index.js")).loadIndex(context, task);
      case "weigh":
        return this.#each(task.partitions, (partition) => weigh(context, task.step, partition));
      case "cut":
        return cut(context, task);
      case "resize":
        return resize(context, task);
      case "gather":
        return gather(context, task);
      case "files": {
        const { runGroup } = await import("../files/files-step.js");
        return this.#each(task.groups, (group) => runGroup(context, task.step, group));
      }
      case "ingest": {
        const { ingest } = await import("../ingest/index.js");
        return this.#each(task.batches, (files) => ingest(context, task.step, files));
      }
      case "encode": {
        const { encodeFile } = await import("../write/other-formats.js");
        return this.#each(task.files, (file) => encodeFile(context, task.output, file));
      }
      case "close": {
        const outcomes = await this.#each([...context.code.values()], (code) => code.close());
        return { errors: outcomes.flatMap((outcome) => outcome?.failure ?? []) };
      }
    }
  }

  async #each<Item, Result>(
    items: readonly Item[],
    work: (item: Item) => Promise<Result>,
  ): Promise<(Result | Failure)[]> {
    const results: (Result | Failure)[] = [];
    for (const item of items) results.push(await this.#context.attempt(() => work(item)));
    return results;
  }
}
