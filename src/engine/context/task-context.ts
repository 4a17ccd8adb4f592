import { randomBytes } from "node:crypto";
import { mkdirSync, rmSync, unlinkSync } from "node:fs";
import { basename, dirname } from "node:path";
import { InternalError, UsageError } from "../../errors.js";
import { DEFAULT_READING, type ReadSettings } from "../../formats/read-settings.js";
import type { Plan } from "../../plan/plan.js";
import type { Step } from "../../plan/step.js";
import { addTo, type Counters, type Failure, type TaskEvent } from "../../plan/tasks.js";
import type { StoreDefinition } from "../../storage/store.js";
import { Stores, type Mount } from "../../storage/stores.js";
import { Database } from "../duckdb/database.js";
import { installFunctions } from "../functions/index.js";
import type { Statement } from "../sql/relation.js";
import { failureOf } from "../sql/sql-errors.js";
import { Httpfs } from "./httpfs.js";
import { LocalCopies, type Decode } from "./local-copies.js";
import { Meters } from "./meters.js";
import type { StepCode } from "./step-code.js";
import { WorkMirror } from "./work-mirror.js";

/** What every worker of a job is told once. Plain JSON. */
export interface JobSettings {
  readonly plan: Plan;
  readonly workFolder: string;
  /** The job's work folder in a store, if the one above is this worker's mirror of it. */
  readonly storedFolder?: string;
  /** The work folder outlasts the job. */
  readonly keepsWork: boolean;
  /** They may hold credentials, so these settings are never stored or shown. */
  readonly mounts: readonly Mount[];
  readonly storeModules: readonly string[];
  readonly httpfs?: string;
  readonly reading?: ReadSettings;
  /** For one worker's DuckDB. */
  readonly memoryBytes: number;
}

/** What a context gets from its session. */
export interface Services {
  readonly stores: readonly StoreDefinition[];
  readonly emit: (event: TaskEvent) => void;
  /** It stands on the writer, which stands on the context, so the context cannot import it. */
  readonly decode: (context: TaskContext, ...file: Parameters<Decode>) => Promise<boolean>;
}

function remove(path: string): void {
  try {
    // It takes a fraction of the time of `rmSync`, and nearly every path is a file.
    unlinkSync(path);
  } catch {
    rmSync(path, { recursive: true, force: true });
  }
}

/** One worker's DuckDB and work files: what every kind of task works with. */
export class TaskContext {
  readonly plan: Plan;
  readonly reading: ReadSettings;
  readonly database: Database;
  readonly meters: Meters;
  readonly stores: Stores;
  readonly httpfs: Httpfs;
  readonly copies: LocalCopies = new LocalCopies(this);
  readonly mirror: WorkMirror | undefined;
  readonly decode: Decode;
  /** Set during a dry run, whose statements are added to it. */
  transcript: string[] | undefined;
  readonly code = new Map<Step, StepCode>();
  /** They run when the worker's part in the job ends. */
  readonly closers: (() => Promise<void>)[] = [];
  readonly #folder: string;
  readonly #abort = new AbortController();
  readonly #emit: (event: TaskEvent) => void;
  #task: { readonly id?: number | undefined; readonly fastPaths: Counters; readonly fallbacks: Counters } = {
    fastPaths: {},
    fallbacks: {},
  };
  /** The tables and work files that the running task has made. */
  readonly #tables: string[] = [];
  readonly #files: string[] = [];
  #names = 0;

  private constructor(settings: JobSettings, database: Database, folder: string, { stores, emit, decode }: Services) {
    this.plan = settings.plan;
    this.reading = settings.reading ?? DEFAULT_READING;
    this.database = database;
    this.meters = new Meters(database);
    this.stores = new Stores(stores, settings.mounts, () => this.emit({ retries: 1 }));
    this.httpfs = new Httpfs(this, settings.httpfs);
    const { storedFolder, workFolder } = settings;
    this.mirror = storedFolder === undefined ? undefined : new WorkMirror(this.stores, storedFolder, workFolder);
    this.#emit = emit;
    this.decode = (...given) => decode(this, ...given);
    this.#folder = folder;
  }

  static async open(settings: JobSettings, services: Services): Promise<TaskContext> {
    // A folder of its own, so that a task that runs twice, even at once, never writes the same file.
    const folder = `${settings.workFolder}/${randomBytes(6).toString("hex")}`;
    mkdirSync(folder);
    const database = await Database.open({ memoryBytes: settings.memoryBytes, spillFolder: `${folder}/spill` });
    await installFunctions(database);
    return new TaskContext(settings, database, folder, services);
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  get isDryRun(): boolean {
    return this.transcript !== undefined;
  }

  readonly emit = (event: TaskEvent): void => this.#emit({ ...event, task: this.#task.id });

  countFastPath(name: string, times = 1): void {
    if (!this.isDryRun) addTo(this.#task.fastPaths, { [name]: times });
  }

  /** Records that a fast path has given up, and that the plain one follows. */
  countFallback(name: string, cause: string): void {
    if (this.isDryRun) return;
    if (!this.plan.tuning.fallbacks) throw new InternalError(`The fallback ${name} is switched off. ${cause}`);
    addTo(this.#task.fallbacks, { [name]: 1 });
  }

  /** A task owns the work files that it makes. Those that its result does not name are removed when it ends. */
  async runTask<Result>(id: number | undefined, work: () => Promise<Result>): Promise<Result> {
    const { fastPaths, fallbacks } = (this.#task = { id, fastPaths: {}, fallbacks: {} });
    let result: Result | undefined;
    try {
      return (result = await work());
    } finally {
      await this.copies.endTask();
      await this.dropTables();
      const named = new Set(
        JSON.stringify([result]).match(new RegExp(`(?<=${basename(this.#folder)}/)\\d+\\.\\w+`, "g")),
      );
      for (const name of this.#files.splice(0)) if (!named.has(name)) remove(`${this.#folder}/${name}`);
      if (Object.keys({ ...fastPaths, ...fallbacks }).length > 0) this.emit({ fastPaths, fallbacks });
    }
  }

  /** Does some work on an input, and drops the tables that it made. If the input is at fault, it gives the failure. */
  async attempt<Result>(work: () => Promise<Result>): Promise<Result | Failure> {
    const tables = this.#tables.length;
    try {
      return await work();
    } catch (error) {
      return this.failureOf(error);
    } finally {
      await this.dropTables(tables);
    }
  }

  /** The failure of the input at hand. An error for which no input is to blame is thrown on. */
  failureOf(error: unknown): Failure {
    if (error instanceof UsageError || this.signal.aborted) throw error;
    return { failure: failureOf(error) };
  }

  /** A new path in the work folder. It has no `.parquet`, so no reader of the output folder takes it for data. */
  newFile(role: string): string {
    const name = `${this.#names++}.${role}`;
    this.#files.push(name);
    return `${this.#folder}/${name}`;
  }

  /** The path in the work folder that every worker knows by this name. */
  sharedFile(name: string): string {
    return `${dirname(this.#folder)}/${name}`;
  }

  /** The name for a table that lasts until {@link dropTables}. */
  newTable(): string {
    const name = `dpk_table${this.#names++}`;
    this.#tables.push(name);
    return name;
  }

  async dropTables(from = 0): Promise<void> {
    const statements = this.#tables
      .splice(from)
      .map((table) => `DROP TABLE IF EXISTS ${table};`)
      .join("");
    this.meters.clear();
    if (statements) await this.database.run(statements);
  }

  /** Runs SQL that feeds no meter, and gives the number of rows written. */
  async run(sql: string): Promise<number> {
    this.signal.throwIfAborted();
    this.transcript?.push(sql);
    return this.database.run(sql);
  }

  /** Runs a statement over a relation, which feeds that relation's meters. */
  async runMetered(statement: Statement): Promise<number> {
    return this.meters.run(statement, (sql) => this.run(sql));
  }

  codeOf(step: Step): StepCode {
    const code = this.code.get(step);
    if (!code) throw new InternalError(`The code of ${step.name} is not loaded.`);
    return code;
  }

  interrupt(): void {
    this.#abort.abort();
    this.database.interrupt();
  }
}
