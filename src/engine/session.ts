import { UsageError } from "../errors.js";
import type { Failure, Task, TaskEvent, TaskResult } from "../plan/task.js";
import { decide, KeyCollector } from "./exchange.js";
import { gather } from "./gather.js";
import { inspect } from "./inspect.js";
import { writePieces } from "./regroup.js";
import { failureOf } from "./sql-errors.js";
import { runStage } from "./stage.js";
import { tryPlan } from "./trial.js";
import { cut, weigh } from "./weigh.js";
import { Workbench, type JobSettings } from "./workbench.js";

/** One worker's part in a job. It runs one task at a time, and is the same under every executor. */
export class Session {
  readonly #bench: Workbench;

  private constructor(bench: Workbench) {
    this.#bench = bench;
  }

  static async open(settings: JobSettings, emit: (event: TaskEvent) => void): Promise<Session> {
    return new Session(await Workbench.open(settings, emit));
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
    switch (task.kind) {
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
