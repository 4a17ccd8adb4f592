import { Worker } from "node:worker_threads";
import type { AnyDefinition } from "../../authoring/definition.js";
import { codeOf, messageOf, UsageError } from "../../errors.js";
import { packageFile } from "../../package-files.js";
import { convert, type Conversion, type Converted, type RawDocument } from "./convert.js";

/** Room for a recursive parser at the deepest nesting that a job may allow. */
const STACK_MEGABYTES = 32;

/**
 * Runs a step's `convert` on a thread of its own. A parser that is in a loop heeds no signal, and only ending its thread
 * keeps the time limit; one that runs out of memory takes only that thread along.
 */
export class Converter {
  readonly #definition: AnyDefinition;
  readonly #module: string | undefined;
  readonly #conversion: Conversion;
  readonly #signal: AbortSignal;
  #thread: Worker | undefined;

  /** Without a module the code exists on this thread only, and nothing can stop it while it computes. */
  constructor(definition: AnyDefinition, module: string | undefined, conversion: Conversion, signal: AbortSignal) {
    this.#definition = definition;
    this.#module = module;
    this.#conversion = conversion;
    this.#signal = signal;
  }

  async convert(document: RawDocument): Promise<Converted> {
    const { maxDocumentSeconds: seconds } = this.#conversion.settings;
    const thread = this.#module === undefined ? undefined : (this.#thread ?? (await this.#start()));
    const clock = new AbortController();
    const timer = setTimeout(() => clock.abort(), seconds * 1000);
    try {
      // Posting a view would copy all of the buffer that it looks into.
      const bytes = new Uint8Array(document.bytes);
      thread?.postMessage({ ...document, bytes }, [bytes.buffer]);
      const answer = thread ?? convert(this.#definition, this.#conversion, document);
      return (await firstOf(answer, [this.#signal, clock.signal])) as Converted;
    } catch (error) {
      await this.close();
      this.#signal.throwIfAborted();
      if (clock.signal.aborted)
        return {
          refusal: `it takes longer than the limit of ${seconds} s. Remove it, or raise --max-document-seconds.`,
        };
      const cause = codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY" ? "ran out of memory" : `crashed: ${messageOf(error)}`;
      return { refusal: `${this.#definition.name} ${cause}.` };
    } finally {
      clearTimeout(timer);
    }
  }

  async close(): Promise<void> {
    const thread = this.#thread;
    this.#thread = undefined;
    await thread?.terminate();
  }

  async #start(): Promise<Worker> {
    const { name } = this.#definition;
    const thread = new Worker(packageFile("dist/bundle/converter.js"), {
      workerData: { module: this.#module, name, conversion: this.#conversion },
      resourceLimits: { stackSizeMb: STACK_MEGABYTES },
      execArgv: [],
    });
    this.#thread = thread;
    // An error between two documents belongs to neither, and the next gets a new thread.
    thread
      .on("error", () => undefined)
      .on("exit", () => {
        if (this.#thread === thread) this.#thread = undefined;
      });
    await firstOf(thread, [this.#signal]).catch((error: unknown) => {
      this.#signal.throwIfAborted();
      throw new UsageError(`${name} cannot be loaded: ${messageOf(error)}`);
    });
    return thread;
  }
}

/** A promise's value or a thread's next message, unless that thread ends or a signal comes first. */
async function firstOf(answer: Worker | Promise<unknown>, signals: readonly AbortSignal[]): Promise<unknown> {
  const undo: (() => void)[] = [];
  try {
    return await new Promise((resolve, reject) => {
      const stop = (): void => reject(new Error("its thread ended"));
      for (const signal of signals) {
        signal.throwIfAborted();
        signal.addEventListener("abort", stop);
        undo.push(() => signal.removeEventListener("abort", stop));
      }
      if (answer instanceof Worker) {
        answer.on("message", resolve).on("error", reject).on("exit", stop);
        undo.push(() => answer.off("message", resolve).off("error", reject).off("exit", stop));
      } else answer.then(resolve, reject);
    });
  } finally {
    for (const step of undo) step();
  }
}
