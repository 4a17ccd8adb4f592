import type { ChildProcess } from "node:child_process";
import { pathToFileURL } from "node:url";
import type { JobSettings } from "../../engine/context/task-context.js";
import { packageFile } from "../../package-files.js";
import type { Task, TaskEvent, TaskKind, TaskResult } from "../../plan/tasks.js";
import { WorkerCrash, type Executor } from "./executor.js";
import { lacksCertificates, startHost } from "./host-process.js";
import { receivedError, type Reply, type Request } from "./protocol.js";

interface Pending {
  readonly task: Task;
  readonly resolve: (result: TaskResult) => void;
  readonly reject: (error: Error) => void;
  /** It was running when a host died, so it now runs alone: a second crash is then its own. */
  readonly isSuspect: boolean;
}

/** Whether a job's workers may use the network. A mount that is only a scheme, such as `s3://`, just holds default settings. */
function mayConnect({ mounts, storeModules, plan }: JobSettings): boolean {
  const builtIn = pathToFileURL(packageFile("dist/transforms/")).href;
  return (
    storeModules.length > 0 ||
    mounts.some(({ folder }) => !folder.endsWith("://")) ||
    plan.steps.some(({ code }) => code && !code.module?.startsWith(builtIn))
  );
}

/** Runs tasks on the threads of a host process, which it starts again if it dies. */
export class ThreadExecutor implements Executor {
  readonly slots: number;
  readonly #running = new Map<number, Pending>();
  #queue: Pending[] = [];
  #host: { readonly process: ChildProcess; readonly ended: Promise<void> } | undefined;
  #job: { readonly settings: JobSettings; readonly onEvent: (event: TaskEvent) => void } | undefined;
  #closed: Error | undefined;
  #slotsUsed = 0;

  constructor(slots: number) {
    this.slots = slots;
    this.#startHost();
  }

  begin(settings: JobSettings, onEvent: (event: TaskEvent) => void): void {
    this.#job = { settings, onEvent };
    const host = this.#host?.process;
    if (!host || this.#closed || !lacksCertificates(host) || !mayConnect(settings)) return this.#send({ settings });
    // It has had no task, so there is nothing to recover.
    host.removeAllListeners("close").kill("SIGKILL");
    this.#startHost();
  }

  run<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>> {
    if (this.#closed) return Promise.reject(this.#closed);
    return new Promise<TaskResult>((resolve, reject) => {
      this.#queue.push({ task: task as Task, resolve, reject, isSuspect: false });
      this.#dispatch();
    });
  }

  runOnEach<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>[]> {
    // A task takes the first free slot, so these take one each.
    return Promise.all(Array.from({ length: this.#slotsUsed }, () => this.run(task)));
  }

  async close(reason: Error): Promise<void> {
    this.#closed ??= reason;
    for (const { reject } of [...this.#running.values(), ...this.#queue]) reject(reason);
    this.#running.clear();
    this.#queue = [];
    // Workers write only to the work folder, so there is nothing to let them finish.
    this.#host?.process.kill("SIGKILL");
    await this.#host?.ended;
  }

  #dispatch(): void {
    for (let slot = 0; slot < this.slots; slot++) {
      const next = this.#queue[0];
      if (!next) return;
      if (this.#running.size > 0 && (next.isSuspect || this.#running.get(0)?.isSuspect)) return;
      if (this.#running.has(slot)) continue;
      if (!this.#host) this.#startHost();
      this.#queue.shift();
      this.#running.set(slot, next);
      this.#slotsUsed = Math.max(this.#slotsUsed, slot + 1);
      this.#send({ slot, task: next.task });
    }
  }

  #send(request: Request): void {
    // A send fails only when the host is gone, and its end is handled below.
    this.#host?.process.send(request, () => undefined);
  }

  #startHost(): void {
    const child = startHost(this.slots);
    let lastWords: string | undefined;
    child.on("message", (reply: Reply) => {
      if ("crash" in reply) lastWords ??= reply.crash;
      else this.#receive(reply);
    });
    const ended = new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(error.message));
      child.on("close", (code, signal) => resolve(lastWords ?? signal ?? `exit code ${code ?? 0}`));
    }).then((cause) => this.#recover(cause));
    this.#host = { process: child, ended };
    if (this.#job) this.#send({ settings: this.#job.settings });
  }

  #receive(reply: Exclude<Reply, { crash: string }>): void {
    if ("greeting" in reply) return;
    if ("event" in reply) return this.#job?.onEvent(reply.event);
    const pending = this.#running.get(reply.slot);
    this.#running.delete(reply.slot);
    this.#dispatch();
    if ("result" in reply) pending?.resolve(reply.result);
    else pending?.reject(receivedError(reply));
  }

  #recover(cause: string): void {
    this.#host = undefined;
    const lost = [...this.#running.values()];
    this.#running.clear();
    if (lost.length > 0) this.#job?.onEvent({ fastPaths: {}, fallbacks: { task_run_again: lost.length } });
    const advice = cause === "SIGKILL" ? " If memory ran out, lower --memory or --workers." : "";
    for (const pending of lost) {
      if (pending.isSuspect) pending.reject(new WorkerCrash(`a worker crashed twice (${cause}).${advice}`));
      else this.#queue.unshift({ ...pending, isSuspect: true });
    }
    this.#dispatch();
  }
}
