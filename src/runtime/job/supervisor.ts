import type { JobSettings } from "../../engine/context/task-context.js";
import { describeTask } from "../../plan/describe.js";
import type { Plan } from "../../plan/plan.js";
import type { Task, TaskEvent, TaskKind, TaskResult } from "../../plan/tasks.js";
import type { Executor } from "../executors/executor.js";
import type { Reporter } from "./reporter.js";

/** Tasks are checked this many times in the time that counts as a stall. */
const CHECKS = 20;

interface Watched {
  readonly task: Task;
  /** When it was last heard from, or first found running. */
  heard?: number;
  activity?: string;
  isNamed?: boolean;
}

/**
 * Stands between a job and its executor. It hears what the tasks say, logs them for `--verbose`, and names a task that
 * reports no progress. It watches from the driver, so it also notices a worker that hangs or a reply that is lost.
 */
export class Supervisor implements Omit<Executor, "begin"> {
  readonly slots: number;
  readonly tasksPerSlot: number | undefined;
  readonly #executor: Executor;
  readonly #plan: Plan;
  readonly #reporter: Reporter;
  /** The unfinished tasks by id. Tasks start in the order given, so the first of them are those that run. */
  readonly #tasks = new Map<number, Watched>();
  #timer: NodeJS.Timeout | undefined;
  #ids = 0;

  constructor(executor: Executor, settings: JobSettings, reporter: Reporter) {
    [this.#executor, this.#plan, this.#reporter] = [executor, settings.plan, reporter];
    [this.slots, this.tasksPerSlot] = [executor.slots, executor.tasksPerSlot];
    executor.begin(settings, (event) => this.#hear(event));
  }

  run<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>> {
    return this.#watch(task as Task, (id) => this.#executor.run<Kind>({ ...task, id }));
  }

  runOnEach<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>[]> {
    return this.#watch(task as Task, (id) => this.#executor.runOnEach<Kind>({ ...task, id }));
  }

  close(reason: Error): Promise<void> {
    return this.#executor.close(reason);
  }

  async #watch<Result>(task: Task, run: (id: number) => Promise<Result>): Promise<Result> {
    const [id, started] = [++this.#ids, performance.now()];
    const interval = (this.#plan.tuning.stallSeconds * 1000) / CHECKS;
    if (this.#tasks.set(id, { task }).size === 1) this.#timer = setInterval(() => this.#check(), interval).unref();
    this.#reporter.log(() => `Task ${id}: ${describeTask(this.#plan, task)}.`);
    try {
      const result = await run(id);
      this.#reporter.log(
        () => `Task ${id} is done, ${((performance.now() - started) / 1000).toFixed(2)} s after it was queued.`,
      );
      return result;
    } finally {
      this.#tasks.delete(id);
      if (this.#tasks.size === 0) clearInterval(this.#timer);
    }
  }

  #hear(event: TaskEvent): void {
    const watched = this.#tasks.get(event.task ?? 0);
    if (watched)
      Object.assign(
        watched,
        { heard: performance.now(), isNamed: false },
        "activity" in event && { activity: event.activity },
      );
    if ("rows" in event) this.#reporter.advance(event.rows);
    else if ("notice" in event) this.#reporter.notice(event.notice);
    else if ("retries" in event) this.#reporter.retries += event.retries;
    else if ("activity" in event) this.#reporter.log(() => `Task ${event.task ?? 0}: ${event.activity}.`);
    else this.#reporter.count(event);
  }

  #check(): void {
    const [now, { stallSeconds }] = [performance.now(), this.#plan.tuning];
    for (const watched of [...this.#tasks.values()].slice(0, this.slots)) {
      if (now - (watched.heard ??= now) < stallSeconds * 1000 || watched.isNamed) continue;
      watched.isNamed = true;
      const last = watched.activity === undefined ? "" : ` It was last at ${watched.activity}.`;
      this.#reporter.noticeOfKind(
        "stall",
        `A task has reported no progress for ${stallSeconds} s: ${describeTask(this.#plan, watched.task)}.${last} The job goes on waiting for it.`,
      );
    }
  }
}
