import { inspect, types } from "node:util";
import type { Call, Lifecycle, Resources, Results, WorkerContext } from "../../authoring/code-parts.js";
import type { AnyDefinition } from "../../authoring/definition.js";
import { InputError, UsageError } from "../../errors.js";
import type { StepStatistics } from "../../plan/statistics.js";

type Context = WorkerContext<Readonly<Record<string, unknown>>, unknown, Resources>;

/** The message, and the place in the author's code where it was thrown. */
export function describeThrow(error: unknown): string {
  // A notebook's errors are of its own class.
  const isError = error instanceof Error || types.isNativeError(error);
  const message = isError
    ? error.message
    : typeof error === "string"
      ? error
      : inspect(error, { breakLength: Infinity });
  const frames = isError ? (error.stack ?? "").split("\n").filter((line) => /^\s+at /.test(line)) : [];
  const frame = frames.find(
    (line) => /:\d+:\d+\)?$/.test(line) && !/node:|node_modules|[/\\]dist[/\\](src|bundle|transforms)[/\\]/.test(line),
  );
  const place = frame && /([^/\\( ]+:\d+):\d+\)?$/.exec(frame)?.[1];
  return `${message.replace(/\.$/, "")}${place ? ` (at ${place})` : ""}.`;
}

/** One step's JavaScript in one worker, with its state. */
export class StepCode {
  readonly definition: AnyDefinition;
  readonly context: Context;
  readonly #signal: AbortSignal;
  #state: { readonly value: unknown } | undefined;

  constructor(definition: AnyDefinition, context: Context, signal: AbortSignal) {
    this.#signal = signal;
    this.definition = definition;
    this.context = context;
  }

  get #lifecycle(): Lifecycle<Context, unknown> {
    return this.definition.arrow ?? this.definition.binary ?? this.definition.folder ?? {};
  }

  /** An author's promise may never settle, and on the calling thread there is no worker to end. */
  async #unlessStopped<Value>(call: () => Value): Promise<Awaited<Value>> {
    this.#signal.throwIfAborted();
    let stop = (): void => undefined;
    const stopped = new Promise<never>((_, reject) => (stop = () => reject(new Error("The job was stopped"))));
    this.#signal.addEventListener("abort", stop);
    try {
      return await Promise.race([stopped, call()]);
    } finally {
      this.#signal.removeEventListener("abort", stop);
    }
  }

  /** What the calls for one file get. It runs `setup` the first time. */
  async callFor(fileName: string, statistics: StepStatistics): Promise<Context & Call<unknown>> {
    try {
      this.#state ??= { value: await this.#unlessStopped(() => this.#lifecycle.setup?.(this.context)) };
    } catch (error) {
      throw new UsageError(`${this.definition.name} failed in setup: ${describeThrow(error)}`);
    }
    const counters = new Map<string, [string, number]>();
    const count = (name: string, amount = 1): void => {
      if (!Number.isFinite(amount)) throw new Error(`The counter "${name}" takes a finite number`);
      const counter = counters.get(name) ?? [name, 0];
      if (!counters.has(name)) statistics.counters.push(counter);
      counters.set(name, counter);
      counter[1] += amount;
    };
    return { ...this.context, state: this.#state.value, fileName, count };
  }

  /** What a call gives, one by one. `isOne` tells a single result from a collection of them. */
  async *results(call: () => Results<unknown>, isOne: (value: object) => boolean): AsyncGenerator {
    try {
      const given = await this.#unlessStopped(call);
      if (given === undefined || given === null) return;
      const isSeveral =
        typeof given === "object" && !isOne(given) && (Symbol.iterator in given || Symbol.asyncIterator in given);
      const items = (async function* () {
        yield* isSeveral ? (given as AsyncIterable<unknown>) : [given];
      })();
      try {
        for (let next; !(next = await this.#unlessStopped(() => items.next())).done;) yield next.value;
      } finally {
        if (!this.#signal.aborted) await items.return();
      }
    } catch (error) {
      throw new InputError(`${this.definition.name} failed: ${describeThrow(error)}`);
    }
  }

  /** Runs `close`. A later call starts with a new `setup`, so what a failed file left in the state reaches no other. */
  async close(): Promise<void> {
    const state = this.#state;
    this.#state = undefined;
    try {
      if (state) await this.#unlessStopped(() => this.#lifecycle.close?.({ ...this.context, state: state.value }));
    } catch (error) {
      throw new InputError(`${this.definition.name} failed in close: ${describeThrow(error)}`);
    }
  }
}
