import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { DEFAULT_READING, type ReadSettings } from "../../formats/read-settings.js";
import type { Plan } from "../../plan/plan.js";
import type { Step } from "../../plan/step.js";
import type { ParquetSettings, TaskEvent } from "../../plan/tasks.js";
import type { ByteSource } from "../../storage/byte-source.js";
import type { StoreDefinition } from "../../storage/store.js";
import { Stores, type Mount } from "../../storage/stores.js";
import { Database } from "../duckdb/database.js";
import { installFunctions } from "../functions/index.js";
import type { Statement } from "../sql/relation.js";
import { Httpfs } from "./httpfs.js";
import { LocalCopies, type Listener } from "./local-copies.js";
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
  readonly parquet?: ParquetSettings;
  /** For one worker's DuckDB. */
  readonly memoryBytes: number;
}

/** Decoding stands on the writer, which stands on this context. So the session hands it in. */
export type Decode = (
  context: TaskContext,
  name: string,
  source: ByteSource,
  target: string,
  listener?: Listener,
) => Promise<boolean>;

/** One worker's DuckDB and work files: what every kind of task works with. */
export class TaskContext {
  readonly plan: Plan;
  readonly reading: ReadSettings;
  readonly parquet: ParquetSettings;
  readonly database: Database;
  readonly meters: Meters;
  readonly stores: Stores;
  readonly httpfs: Httpfs;
  readonly copies: LocalCopies = new LocalCopies(this);
  readonly mirror: WorkMirror | undefined;
  readonly emit: (event: TaskEvent) => void;
  readonly decode: (name: string, source: ByteSource, target: string, listener?: Listener) => Promise<boolean>;
  /** While it is set, the statements that run are added to it. */
  transcript: string[] | undefined;
  readonly code = new Map<Step, StepCode>();
  /** They run when the worker's part in the job ends. */
  readonly closers: (() => Promise<void>)[] = [];
  readonly #folder: string;
  readonly #abort = new AbortController();
  #tables: string[] = [];
  #names = 0;

  private constructor(
    settings: JobSettings,
    database: Database,
    folder: string,
    stores: readonly StoreDefinition[],
    emit: TaskContext["emit"],
    decode: Decode,
  ) {
    this.plan = settings.plan;
    this.reading = settings.reading ?? DEFAULT_READING;
    this.parquet = settings.parquet ?? {};
    this.database = database;
    this.meters = new Meters(database);
    this.stores = new Stores(stores, settings.mounts, () => emit({ retries: 1 }));
    this.httpfs = new Httpfs(this, settings.httpfs);
    const { storedFolder, workFolder } = settings;
    this.mirror = storedFolder === undefined ? undefined : new WorkMirror(this.stores, storedFolder, workFolder);
    this.emit = emit;
    this.decode = (...given) => decode(this, ...given);
    this.#folder = folder;
  }

  static async open(
    settings: JobSettings,
    stores: readonly StoreDefinition[],
    emit: TaskContext["emit"],
    decode: Decode,
  ): Promise<TaskContext> {
    // A folder of its own, so that a task that runs twice, even at once, never writes the same file.
    const folder = `${settings.workFolder}/${randomBytes(6).toString("hex")}`;
    mkdirSync(folder);
    const database = await Database.open({ memoryBytes: settings.memoryBytes, spillFolder: `${folder}/spill` });
    await installFunctions(database);
    return new TaskContext(settings, database, folder, stores, emit, decode);
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** A new path in the work folder. It has no `.parquet`, so no reader of the output folder takes it for data. */
  newFile(role: string): string {
    return `${this.#folder}/${this.#names++}.${role}`;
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

  async dropTables(): Promise<void> {
    const statements = this.#tables.map((table) => `DROP TABLE IF EXISTS ${table};`).join("");
    this.#tables = [];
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
    if (!code) throw new Error(`The code of ${step.name} is not loaded.`);
    return code;
  }

  interrupt(): void {
    this.#abort.abort();
    this.database.interrupt();
  }
}
