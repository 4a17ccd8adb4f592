import type { Table } from "apache-arrow";
import type { IngestCounts } from "../plan/statistics.js";
import type { FileLimit } from "../plan/step.js";
import type { ListedFile, Store } from "../storage/store.js";
import type {
  ArrowParts,
  Awaitable,
  BinaryParts,
  EncodedFile,
  FolderParts,
  FunctionTools,
  Loaded,
  ObserveParts,
  Resources,
  Results,
  SqlFunction,
  WorkerContext,
} from "./code-parts.js";
import type { IngestParts } from "./ingest-parts.js";
import type { OptionSchema, OptionValues } from "./option-schema.js";
import type { ByName, Sql } from "./sql.js";

/** A column to add, and what becomes of one of its name: it stays under another name, gives up its place, or fails the file. */
export type NewColumn = { readonly value: Sql } & (
  | { readonly keepOldAs: string }
  | { readonly inPlace: true }
  | { readonly isNew: true }
  /** It takes the place and the name of `sql.textColumn()`, from which its value is made. Call it `contents`. */
  | { readonly replacesText: true }
);

/** What a transform sees of the job before it starts. */
export interface JobInput {
  /** The selected files, in the dataset's order. */
  readonly files: readonly (ListedFile & { readonly location: string })[];
  readonly store: Store;
  /** The folder that the job writes, or its single file, if it writes. */
  readonly output: string | undefined;
  /** The folder in it for files that are no data: `_dpk`, or `.dpk` in the dataset layout. A single file has none. */
  readonly bookkeeping?: string | undefined;
  /** The job has no other step. */
  readonly isAlone: boolean;
  /** The job writes the rows that its steps remove. */
  readonly rejects: boolean;
  /** Tells the user something, and records it in metadata.json. */
  readonly notice: (message: string) => void;
}

/** How DPK's own flags for a transform start its job. */
export interface Launch {
  readonly input?: string;
  readonly output?: string;
  /** The job is one of several that share their work. */
  readonly resume?: boolean;
  /** The job ends early, and writes no row. */
  readonly stopAfter?: "keys" | "verdicts";
}

/** What one step did over the whole job. */
export interface StepSummary {
  /** The files that reached it with at least one row. */
  readonly files: number;
  readonly rowsIn: number;
  readonly rowsOut: number;
  /** Of the widest file. */
  readonly columnsIn: number;
  readonly columnsOut: number;
  /** By reason: the rows for which that condition alone is true. */
  readonly matched: Readonly<Record<string, number>>;
  /** By reason: the rows that it removed. A row that fails several conditions counts for the first. */
  readonly removed: Readonly<Record<string, number>>;
  /** The labels of the first 1,000 removed rows. */
  readonly removedLabels: readonly string[];
  readonly counters: Readonly<Record<string, number>>;
  /** The message of each input that failed, in any step. */
  readonly failures?: readonly string[];
  /** Of an ingest step. */
  readonly ingested?: IngestCounts | undefined;
}

/** Keys and decide, of a transform that needs the whole dataset. `sql.verdict` applies the result. */
export interface GlobalSteps {
  /** Rows with equal keys are decided on together. */
  readonly key: Sql;
  /** What else `decide` needs to know of a row. */
  readonly values?: ByName<Sql>;
  /**
   * Queries that run in turn before `decide`. Each gives a table of its name, which is shared out anew by its column
   * `key`. A query may read any earlier tables, and sees the same share of each.
   */
  readonly rounds?: ByName<Sql>;
  /**
   * A query over `keys(address, key, …values, provenance)` that gives `address` and any verdict columns, at most once for a row.
   * Addresses rise in the dataset's order. It sees a share of the keys at a time, with all the rows of each.
   */
  readonly decide: Sql;
  /** Keys that outlast the job. Those that are read join `keys` without an address. */
  readonly index?: {
    /** Folders. */
    readonly read?: string;
    readonly save?: string;
    /** What the keys depend on. An index that was saved with others is refused. */
    readonly parameters: Readonly<Record<string, string | number>>;
    /** A query for the rows of `keys` to save, with `key`, `provenance` and any values. */
    readonly entries: Sql;
  };
  /** A query whose result is saved as one parquet file. It sees all the keys at once. */
  readonly list?: { readonly path: string; readonly query: Sql };
}

type From<Schema extends OptionSchema, Shared, Result> = (options: OptionValues<Schema>, shared: Shared) => Result;

type Context<Schema extends OptionSchema, Shared, Declared extends Resources> = WorkerContext<
  OptionValues<Schema>,
  Shared,
  Declared
>;

/** All that there is to a transform. `Shared` is what `before` gives, and `State` what `setup` does. */
export interface TransformDefinition<Schema extends OptionSchema, Shared, Declared extends Resources, State> {
  /** Its name on the command line, in lower case with underscores. */
  readonly name: string;
  readonly summary: string;
  /** What may go before each of its flags, if not its name. */
  readonly prefix?: string;
  /**
   * `import.meta.url` of the module that exports it, so that workers can load its JavaScript. Without it, a job that
   * needs that JavaScript runs on the calling thread. A plug-in need not give it.
   */
  readonly module?: string;
  readonly options?: Schema;
  readonly resources?: (options: OptionValues<Schema>) => Declared;
  /** Returns what is wrong with the options, if anything. A key in backticks is shown as the user spells it. */
  readonly validate?: (options: OptionValues<Schema>) => string | undefined;
  /** For a transform that DPK starts with flags of its own. */
  readonly launch?: (options: OptionValues<Schema>) => Launch;
  /** Runs once, on the driver, before the job. Its result must be plain JSON. */
  readonly before?: (
    options: OptionValues<Schema>,
    input: JobInput & { readonly resources: Loaded<Declared, "job"> },
  ) => Shared | Promise<Shared>;
  /** Runs once, on the driver, after the job, and gives further statistics for metadata.json. */
  readonly after?: (
    options: OptionValues<Schema>,
    summary: StepSummary & Pick<JobInput, "notice">,
  ) => Record<string, unknown> | Promise<Record<string, unknown>>;
  /** The columns that a file must have. Those in `sql.column` are checked anyway. */
  readonly requires?: From<Schema, Shared, readonly string[]>;
  /** `CREATE MACRO` statements, run once in each worker. */
  readonly macros?: From<Schema, Shared, Sql>;
  /** SQL functions in JavaScript, by name, made once in each worker. */
  readonly functions?: (
    context: Context<Schema, Shared, Declared> & FunctionTools,
  ) => Awaitable<Readonly<Record<string, SqlFunction>>>;

  readonly global?: From<Schema, Shared, GlobalSteps>;
  /** Columns to add, last. One of the same name is removed. */
  readonly columns?: From<Schema, Shared, ByName<Sql | NewColumn>>;
  /** Numbers or conditions, summed over the rows into metadata.json. They see the added columns. */
  readonly counters?: From<Schema, Shared, ByName<Sql>>;
  /** A text with few values, such as a language. Each value gets a counter of its rows, and NULL none. */
  readonly countBy?: From<Schema, Shared, Sql>;
  /** Conditions that a row must meet, each under the reason for its removal. They see the added columns. */
  readonly keep?: From<Schema, Shared, ByName<Sql>>;
  /** Whether a row must meet all of `keep`, which is the default, or any of it. */
  readonly keepMode?: From<Schema, Shared, "all" | "any">;
  /** What names a removed row in the summary that `after` gets. */
  readonly label?: From<Schema, Shared, Sql>;
  /** Further columns for the rows that it removes, in a job that writes them. */
  readonly rejected?: From<Schema, Shared, ByName<Sql>>;
  /** Columns to remove, after all else. */
  readonly drop?: From<Schema, Shared, readonly string[]>;
  /** The only columns to leave, in this order. */
  readonly select?: From<Schema, Shared, readonly string[]>;
  readonly observe?: ObserveParts<OptionValues<Schema>, Context<Schema, Shared, Declared>>;
  /** A column whose value names a folder, which goes before the path of the row's file. */
  readonly folders?: From<Schema, Shared, string | undefined>;
  /** Gives the files to write in place of one file's finished rows. */
  readonly encode?: (
    tables: AsyncIterable<Table>,
    call: Context<Schema, Shared, Declared> & { readonly fileName: string },
  ) => Results<EncodedFile>;

  /** Any query over `input`. Its result replaces the rows. */
  readonly query?: From<Schema, Shared, Sql>;
  /** Whether `input` is one file at a time, which is the default, or all of them at once. */
  readonly scope?: "file" | "dataset";
  /** With the scope "dataset": the name of one CSV file without a header, which is written in place of tables. */
  readonly csv?: From<Schema, Shared, string>;

  readonly arrow?: ArrowParts<OptionValues<Schema>, Context<Schema, Shared, Declared>, State>;
  readonly binary?: BinaryParts<Context<Schema, Shared, Declared>, State>;
  readonly folder?: FolderParts<Context<Schema, Shared, Declared>, State>;
  readonly ingest?: IngestParts<OptionValues<Schema>, Context<Schema, Shared, Declared>>;
  /** Gives a seed, by which the rows of the whole dataset are put in a random order. */
  readonly shuffle?: From<Schema, Shared, number>;
  /** Cuts each folder's rows, in order, into files of this size. */
  readonly regroup?: From<Schema, Shared, FileLimit>;
}

export type AnyDefinition = TransformDefinition<OptionSchema, unknown, Resources, unknown>;
