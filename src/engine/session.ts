import { UsageError } from "../errors.js";
import type { Failure, Task, TaskEvent, TaskResult } from "../plan/task.js";
import { decide, KeyCollector } from "./exchange.js";
import { gather } from "./gather.js";
import { inspect } from "./inspect.js";
import { installSteps, type InlineDefinitions } from "./install.js";
import { writePieces } from "./regroup.js";
import { failureOf } from "./sql-errors.js";
import { runStage } from "./stage.js";
import { tryPlan } from "./trial.js";
import { cut, weigh } from "./weigh.js";
import { Workbench, type JobSettings } from "./workbench.js";

/** One worker's part in a job. It runs one task at a time, and is the same under every executor. */
export class Session {
  readonly #bench: Workbench;
  readonly #inline: InlineDefinitions;
  #installed: Promise<void> | undefined;

  private constructor(bench: Workbench, inline: InlineDefinitions) {
    this.#bench = bench;
    this.#inline = inline;
  }

  static async open(
    settings: JobSettings,
    emit: (event: TaskEvent) => void,
    inline: InlineDefinitions = [],
  ): Promise<Session> {
    return new Session(await Workbench.open(settings, emit), inline);
  }

  /** A bad input is part of the result. What this throws ends the job. */
  async run(task: Task): Promise<TaskResult> {
    try {
      return await this.#dispatch(task);
    } finally {
      await this.#bench.dropTables();
    }
  }

  /** Makes the running task fail soon. The session takes no more. */
  interrupt(): void {
    this.#bench.interrupt();
  }

  close(): void {
    this.#bench.database.close();
  }

  async #dispatch(task: Task): Promise<TaskResult> {
    const bench = this.#bench;
    if (["trial", "scan", "decide", "gather", "files"].includes(task.kind))
      await (this.#installed ??= installSteps(bench, this.#inline));
    switch (task.kind) {
      case "resource":
        await (await import("./resource-table.js")).shareTable(bench, task.resource);
        return null;
      case "files": {
        const { runGroup } = await import("./files-step.js");
        return this.#each(task.groups, (group) => runGroup(bench, task.step, group));
      }
      case "close": {
        const outcomes = await this.#each([...bench.code.values()], (code) => code.close());
        return { errors: outcomes.flatMap((outcome) => outcome?.failure ?? []) };
      }
      case "inspect":
        return this.#each(task.files, (file) => inspect(bench, file));
      case "trial":
        return this.#attempt(() => tryPlan(bench, task));
      case "scan": {
        const stage = bench.plan.stages[task.stage];
        if (!stage) throw new Error(`The plan has no stage ${task.stage}.`);
        const run = { stage, verdicts: task.verdicts, keys: new KeyCollector(bench), isTrial: false };
        const outcomes = await this.#each(task.partitions, (partition) => runStage(bench, run, partition));
        return { outcomes, keys: await run.keys.write() };
      }
      case "decide":
        return decide(bench, task);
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
