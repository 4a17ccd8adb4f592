import { inspect } from "node:util";
import { importableAddress } from "../../authoring/modules.js";
import type { JobStep } from "../../authoring/step.js";
import { bugIn, causeOf, InternalError, UsageError } from "../../errors.js";
import { printable } from "../../printable.js";
import { withoutSecrets } from "../../storage/http/address.js";
import { storeSecrets } from "../../storage/secrets.js";
import type { StoreDefinition, StoreSettings } from "../../storage/store.js";
import { mergeSettings, Stores } from "../../storage/stores.js";
import type { ClusterExecutor } from "../cluster/cluster-executor.js";
import { clusterOf, type RuntimeChoice } from "../cluster/engines.js";
import { HOST_VARIABLE, type Executor } from "../executors/executor.js";
import { InlineExecutor } from "../executors/inline.js";
import { ThreadExecutor } from "../executors/threads.js";
import { capacityOf, type Capacity } from "../machine/capacity.js";
import type { JobEvent } from "./events.js";
import { redactor, Reporter } from "./reporter.js";
import type { JobSelection, Picker } from "./selection.js";

/** How to run a job. None of it changes the result. */
export interface RunOptions {
  /** By default, the cores that this process may use. */
  readonly workers?: number;
  /** For the whole job, such as "4GB", or in bytes. By default 60% of what the machine or container has. */
  readonly memory?: string | number;
  /** Where keys, spills and unfinished files go. One in a store serves a cluster, or a resumed job. */
  readonly workFolder?: string;
  /** Where the tasks run: "local", "ray", "spark", or what `ray()` or `spark()` gives. */
  readonly runtime?: RuntimeChoice;
  /** Settings for every S3 location that has none of its own. */
  readonly s3?: StoreSettings;
  /** DuckDB's httpfs extension: its file, a repository to download it from, or "off". */
  readonly httpfs?: string;
  /** Stores for further URL schemes. */
  readonly stores?: readonly StoreDefinition[];
  readonly signal?: AbortSignal;
  /** Also tells of each task and its strategy, as notices that are not recorded. */
  readonly verbose?: boolean;
  /** Gets progress, notices and failed files. Without it, notices and failures go to the console. */
  readonly onEvent?: (event: JobEvent) => void;
}

/** What a job has before it looks at any file. */
export interface Runtime {
  readonly capacity: Promise<Capacity>;
  readonly executor: Executor;
  /** The executor, if its workers may be on other machines. */
  readonly cluster: ClusterExecutor | undefined;
  readonly stores: Stores;
  /** The addresses from which workers import the user's stores. */
  readonly storeModules: readonly string[];
  readonly reporter: Reporter;
  readonly httpfs: string | undefined;
  readonly signal: AbortSignal | undefined;
  /** The input and the user's work folder, each in its one spelling. */
  readonly input: string;
  readonly workFolder: string | undefined;
  mount(role: string, location: string, settings?: StoreSettings): Promise<string>;
  /** Runs when the job has ended and its workers are gone, in the reverse order. */
  defer(cleanUp: () => Promise<void>): void;
}

const GRACE_MILLISECONDS = 1500;

export function toConsole(event: JobEvent): void {
  if (event.type !== "progress") console.error(printable(event.message));
}

function asError(reason: unknown): Error {
  return reason instanceof Error ? reason : new Error("The job was interrupted.");
}

function refuseInline({ steps }: JobRequest, stores: readonly StoreDefinition[]): never {
  const store = stores.find(({ module }) => importableAddress(module) === undefined);
  const what = steps.find((step) => step.inline)?.name ?? `The store for ${store?.scheme ?? ""}://`;
  throw new UsageError(
    `${what} has JavaScript that exists only in this process, so a cluster cannot run it. ` +
      "Export it from a module of its own, with `module: import.meta.url` in its definition.",
  );
}

function checkCaller(): void {
  if (process.env[HOST_VARIABLE] === String(process.ppid)) {
    throw new UsageError(
      "A job cannot start in a worker. Keep a transform in a module that starts none when it is imported.",
    );
  }
}

/** Starts the workers, lets `use` run a job on them, and leaves no process or work file behind, however it ends. */
export async function withRuntime<Result>(
  request: JobRequest,
  options: RunOptions & { readonly store?: StoreSettings },
  use: (runtime: Runtime) => Promise<Result>,
): Promise<Result> {
  const { signal, stores: definitions = [] } = options;
  signal?.throwIfAborted();
  checkCaller();
  const engine = clusterOf(options.runtime);
  const inline = { steps: request.steps.map((step) => step.inline), stores: definitions };
  const storeModules = definitions.flatMap(({ module }) => importableAddress(module) ?? []);
  const isInline = inline.steps.some(Boolean) || storeModules.length < definitions.length;
  if (engine && isInline) refuseInline(request, definitions);
  const capacity = capacityOf(isInline ? { ...options, workers: 1 } : options);
  const { otherInputs, filesFrom, duckdbExtensions } = request.selection;
  const places = {
    input: request.input,
    otherInputs,
    filesFrom,
    duckdbExtensions,
    workFolder: options.workFolder,
    httpfs: options.httpfs,
  };
  const redact = redactor([
    ...request.steps.flatMap(({ secrets }) => secrets),
    ...storeSecrets([request.selection.store, options.store, options.s3, places, { engine }]),
  ]);
  // First, so that the workers load while the input is listed.
  const cluster =
    engine && new (await import("../cluster/cluster-executor.js")).ClusterExecutor(engine, options, redact);
  const executor = cluster ?? (isInline ? new InlineExecutor(inline) : new ThreadExecutor(capacity.workers));
  const reporter = new Reporter(
    (event) => {
      try {
        (options.onEvent ?? toConsole)(event);
      } catch (error) {
        void executor.close(asError(error));
      }
    },
    redact,
    options.verbose,
  );
  const stores = new Stores(
    definitions,
    [{ folder: "s3://", settings: mergeSettings({}, options.s3 ?? {}) }],
    () => reporter.retries++,
  );
  const mount = (role: string, location: string, settings?: StoreSettings): Promise<string> =>
    stores.mount(location, settings).catch((error: unknown) => {
      throw error instanceof UsageError
        ? error
        : new UsageError(`The ${role} ${withoutSecrets(location)} cannot be reached: ${causeOf(error)}.`);
    });
  let cutOff: NodeJS.Timeout | undefined;
  const stop = (): void => {
    void executor.close(asError(signal?.reason));
    // The job has this long to record its end. Then requests that still hang are cut off.
    cutOff = setTimeout(() => void stores.close(), GRACE_MILLISECONDS).unref();
  };
  signal?.addEventListener("abort", stop);
  const deferred: (() => Promise<void>)[] = [];
  try {
    signal?.throwIfAborted();
    const workFolder = options.workFolder === undefined ? undefined : await mount("work folder", options.workFolder);
    const input = await mount("input", request.input, request.selection.store);
    const httpfs = options.httpfs ?? (process.env.DPK_SQL_HTTPFS || undefined);
    const defer = (cleanUp: () => Promise<void>): void => void deferred.unshift(cleanUp);
    return await use({
      capacity: cluster?.capacity ?? Promise.resolve(capacity),
      executor,
      cluster,
      stores,
      storeModules: isInline ? [] : storeModules,
      reporter,
      httpfs,
      signal,
      input,
      workFolder,
      mount,
      defer,
    });
  } catch (thrown) {
    signal?.throwIfAborted();
    const error = bugIn(thrown) ?? thrown;
    if (error instanceof InternalError) throw new InternalError(redact(error.message), redact(error.stack ?? ""));
    if (!(error instanceof Error) || redact(inspect(error)) === inspect(error)) throw error;
    // A new error, since the old one's stack and cause hold the secret too.
    throw new (error instanceof UsageError ? UsageError : Error)(redact(error.message));
  } finally {
    signal?.removeEventListener("abort", stop);
    await executor.close(new Error("The job has ended."));
    // What cannot be cleared away now is cleared by the next job.
    for (const cleanUp of deferred) await cleanUp().catch(() => undefined);
    clearTimeout(cutOff);
    await stores.close();
  }
}

export interface JobRequest {
  /** The first, if there are several. */
  readonly input: string;
  readonly selection: JobSelection;
  readonly steps: readonly JobStep[];
  /** What goes before a file's name in messages, if not the input folder. */
  readonly prefix?: string;
  readonly pick?: Picker;
  /** What the caller has found that the user should know. */
  readonly notices?: readonly string[];
}
