import type { JobSettings } from "../../engine/context/task-context.js";
import { InternalError, UsageError } from "../../errors.js";
import type { Task, TaskEvent, TaskKind, TaskResult } from "../../plan/tasks.js";
import { WorkerCrash, type Executor } from "../executors/executor.js";
import { receivedError, type Assignment, type Greeting } from "../executors/protocol.js";
import { clusterCapacity, type Capacity } from "../machine/capacity.js";
import { Bridge } from "./bridge.js";
import type { Cluster } from "./engines.js";
import { Outbox } from "./outbox.js";
import type { Answer, Call, FromBridge } from "./protocol.js";

/** A crash is likely the task's own doing, and a lost machine is not. */
const MOST_CRASHES = 2;
const MOST_LOSSES = 5;
/** Spark takes long over a job, so it gets many tasks at a time. */
const SPARK_TASKS_PER_SLOT = 256;
const STOP_MILLISECONDS = 15_000;
const INTERRUPTED_MILLISECONDS = 800;

interface Waiting<Value> {
  readonly resolve: (value: Value) => void;
  readonly reject: (error: Error) => void;
}

export interface ClusterRequest {
  readonly workers?: number;
  readonly memory?: string | number;
  readonly signal?: AbortSignal;
}

function resultOf(answer: Answer): TaskResult {
  if ("result" in answer) return answer.result;
  if ("error" in answer) throw receivedError(answer);
  throw new Error(`A worker gave no result: ${JSON.stringify(answer)}.`);
}

function greetingOf(answer: Answer): Greeting {
  if ("greeting" in answer) return answer.greeting;
  if ("error" in answer) throw new UsageError(answer.error);
  throw new UsageError(`dpk-sql does not start on a worker: ${JSON.stringify(answer)}. Install it there again.`);
}

/** Runs tasks on Ray or Spark, through a bridge that starts a host for each of the engine's workers. */
export class ClusterExecutor implements Executor {
  slots = 1;
  readonly tasksPerSlot: number | undefined;
  /** Known once the workers have started. */
  readonly capacity: Promise<Capacity>;
  readonly #bridge: Bridge;
  readonly #signal: AbortSignal | undefined;
  readonly #waiting = new Map<number, Waiting<readonly Answer[]>>();
  #starting: Waiting<Extract<FromBridge, { slots: number }>> | undefined;
  #job: { readonly settings: JobSettings; readonly onEvent: (event: TaskEvent) => void } | undefined;
  readonly #outbox = new Outbox((line) => this.#bridge.sendText(line));
  #ids = 0;
  #closing: { readonly reason: Error; readonly done: Promise<void> } | undefined;

  constructor(cluster: Cluster, { workers, memory, signal }: ClusterRequest, redact: (text: string) => string) {
    const started = performance.now();
    this.tasksPerSlot = cluster.engine === "spark" ? SPARK_TASKS_PER_SLOT : undefined;
    this.#signal = signal;
    this.capacity = new Promise<Extract<FromBridge, { slots: number }>>((resolve, reject) => {
      this.#starting = { resolve, reject };
    }).then(({ slots, greetings }) => {
      this.slots = slots;
      const share = Math.min(...greetings.map((answer) => greetingOf(answer).bytesPerCore));
      const { num_cpus: cores, memory: reserved } = (cluster.engine === "ray" && cluster.workerOptions) || {};
      const each = Number(reserved) || share * (Number(cores) || 1);
      return { ...clusterCapacity(slots, each, memory), startSeconds: (performance.now() - started) / 1000 };
    });
    // A wrong call may end the job before anybody asks.
    this.capacity.catch(() => undefined);
    this.#bridge = new Bridge(cluster, workers, { onMessage: (message) => this.#receive(message), redact });
  }

  begin(settings: JobSettings, onEvent: (event: TaskEvent) => void): void {
    this.#job = { settings, onEvent };
  }

  /** Comes between `begin` and the first task. It throws what keeps any worker from doing its part. */
  async assign(assignment: Assignment): Promise<void> {
    if (!this.#job) throw new InternalError("An assignment came before its job.");
    this.#bridge.send({ setup: { settings: this.#job.settings, assignment } });
    await this.runOnEach({ kind: "ready" });
  }

  async run<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>> {
    for (let crashes = 0, losses = 0; ;) {
      const [answer = { lost: "no answer" }] = await this.#call(task as Task, (call) => this.#outbox.add(call));
      if ("crash" in answer) {
        const advice = answer.crash === "SIGKILL" ? " If memory ran out, lower --memory or --workers." : "";
        if (++crashes === MOST_CRASHES) throw new WorkerCrash(`a worker crashed twice (${answer.crash}).${advice}`);
      } else if ("lost" in answer) {
        if (++losses === MOST_LOSSES) throw new WorkerCrash(`its worker was lost ${losses} times (${answer.lost}).`);
      } else return resultOf(answer);
      this.#job?.onEvent({ fastPaths: {}, fallbacks: { task_run_again: 1 } });
    }
  }

  async runOnEach<Kind extends TaskKind>(task: Task<Kind>): Promise<TaskResult<Kind>[]> {
    const answers = await this.#call(task as Task, (each) => this.#bridge.send({ each }));
    // A worker that is gone has nothing left to do, and the one that takes its place starts afresh.
    return answers.filter((answer) => !("lost" in answer || "crash" in answer)).map(resultOf);
  }

  close(reason: Error): Promise<void> {
    const patience = this.#signal?.aborted ? INTERRUPTED_MILLISECONDS : STOP_MILLISECONDS;
    this.#closing ??= { reason, done: this.#bridge.close(patience) };
    for (const waiting of [this.#starting, ...this.#waiting.values()]) waiting?.reject(this.#closing.reason);
    this.#waiting.clear();
    return this.#closing.done;
  }

  #call(task: Task, send: (call: Call) => void): Promise<readonly Answer[]> {
    if (this.#closing) return Promise.reject(this.#closing.reason);
    return new Promise((resolve, reject) => {
      this.#waiting.set(this.#ids, { resolve, reject });
      send({ id: this.#ids++, request: { slot: 0, task } });
    });
  }

  #receive(message: FromBridge): void {
    if ("event" in message) this.#job?.onEvent(message.event);
    else if ("slots" in message) this.#starting?.resolve(message);
    else if ("fatal" in message) void this.close(new (this.#job ? Error : UsageError)(message.fatal));
    else {
      // Of a task that ran twice, only the first answer finds anybody waiting.
      this.#waiting.get(message.id)?.resolve(message.replies);
      this.#waiting.delete(message.id);
      this.#outbox.settle(message.id);
    }
  }
}
