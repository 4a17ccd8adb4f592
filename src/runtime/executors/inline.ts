import type { JobSettings } from "../../engine/context/task-context.js";
import type { InlineCode } from "../../engine/worker/install.js";
import type { Session } from "../../engine/worker/session.js";
import { InternalError } from "../../errors.js";
import type { Task, TaskEvent, TaskKind, TaskResult } from "../../plan/tasks.js";
import type { Executor } from "./executor.js";

const INTERRUPT_MILLISECONDS = 50;

/** Runs tasks one by one on the calling thread, for functions that exist only there, such as a notebook cell's. */
export class InlineExecutor implements Executor {
  readonly slots = 1;
  readonly #definitions: InlineCode;
  #session: Promise<Session> | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #closing: { readonly reason: Error; readonly done: Promise<void> } | undefined;

  constructor(definitions: InlineCode) {
    this.#definitions = definitions;
  }

  begin(settings: JobSettings, onEvent: (event: TaskEvent) => void): void {
    this.#session = import("../../engine/worker/session.js").then(({ Session }) =>
      Session.open(settings, onEvent, { inline: this.#definitions }),
    );
    // The first task reports it.
    this.#session.catch(() => undefined);
  }

  run<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>> {
    const result = this.#last.then(async () => {
      const session = await this.#session;
      if (this.#closing || !session) throw this.#closing?.reason ?? new InternalError("A task came before its job.");
      return session.run(task as Task).catch((error: unknown) => {
        throw this.#closing?.reason ?? error;
      });
    });
    this.#last = result.catch(() => undefined);
    return result;
  }

  async runOnEach<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>[]> {
    return [await this.run(task)];
  }

  close(reason: Error): Promise<void> {
    this.#closing ??= { reason, done: this.#shutDown() };
    return this.#closing.done;
  }

  async #shutDown(): Promise<void> {
    const session = await this.#session?.catch(() => undefined);
    // Again and again, because DuckDB forgets an interrupt that comes just before a statement starts.
    const timer = setInterval(() => session?.interrupt(), INTERRUPT_MILLISECONDS);
    session?.interrupt();
    await this.#last;
    clearInterval(timer);
    await session?.close();
  }
}
