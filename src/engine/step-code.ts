import type { Call, Lifecycle, Resources, Results, WorkerContext } from "../authoring/code-parts.js";
import type { AnyDefinition } from "../authoring/define-transform.js";
import { InputError, messageOf, UsageError } from "../errors.js";
import type { StepCounts } from "../plan/counts.js";

type Context = WorkerContext<Readonly<Record<string, unknown>>, unknown, Resources>;

/** The message, and the place in the author's code where it was thrown. */
export function describeThrow(error: unknown): string {
  const frames = error instanceof Error ? (error.stack ?? "").split("\n").filter((line) => /^\s+at /.test(line)) : [];
  const frame = frames.find(
    (line) => /:\d+:\d+\)?$/.test(line) && !/node:|node_modules|[/\\]dist[/\\]src[/\\]/.test(line),
  );
  const place = frame && /([^/\\( ]+:\d+):\d+\)?$/.exec(frame)?.[1];
  return `${messageOf(error).replace(/\.$/, "")}${place ? ` (at ${place})` : ""}.`;
}

/** One step's JavaScript in one worker, with its state. */
export class StepCode {
  readonly definition: AnyDefinition;
  readonly #context: Context;
  #state: { readonly value: unknown } | undefined;

  constructor(definition: AnyDefinition, context: Context) {
    this.definition = definition;
    this.#context = context;
  }

  get #lifecycle(): Lifecycle<Context, unknown> {
    return this.definition.arrow ?? this.definition.binary ?? this.definition.folder ?? {};
  }

  /** What the calls for one file get. It runs `setup` the first time. */
  async callFor(fileName: string, counts: StepCounts): Promise<Context & Call<unknown>> {
    try {
      this.#state ??= { value: await this.#lifecycle.setup?.(this.#context) };
    } catch (error) {
      throw new UsageError(`${this.definition.name} failed in setup: ${describeThrow(error)}`);
    }
    const counters = new Map<string, [string, number]>();
    const count = (name: string, amount = 1): void => {
      if (!Number.isFinite(amount)) throw new Error(`The counter "${name}" takes a finite number`);
      const counter = counters.get(name) ?? [name, 0];
      if (!counters.has(name)) counts.counters.push(counter);
      counters.set(name, counter);
      counter[1] += amount;
    };
    return { ...this.#context, state: this.#state.value, fileName, count };
  }

  /** What a call gives, one by one. `isOne` tells a single result from a collection of them. */
  async *results(call: () => Results<unknown>, isOne: (value: object) => boolean): AsyncGenerator {
    try {
      const given = await call();
      if (given === undefined || given === null) return;
      const isSeveral =
        typeof given === "object" && !isOne(given) && (Symbol.iterator in given || Symbol.asyncIterator in given);
      yield* isSeveral ? (given as AsyncIterable<unknown>) : [given];
    } catch (error) {
      throw new InputError(`${this.definition.name} failed: ${describeThrow(error)}`);
    }
  }

  /** Runs `close`. A later call starts with a new `setup`, so what a failed file left in the state reaches no other. */
  async close(): Promise<void> {
    const state = this.#state;
    this.#state = undefined;
    try {
      if (state) await this.#lifecycle.close?.({ ...this.#context, state: state.value });
    } catch (error) {
      throw new InputError(`${this.definition.name} failed in close: ${describeThrow(error)}`);
    }
  }
}
