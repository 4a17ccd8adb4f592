// The parts of a transform that are JavaScript and run in the workers.
import type { Table } from "apache-arrow";
import type { LineFile } from "../formats/resource.js";
import type { Model, OnnxModel, Tokenizer } from "../models/model.js";
import type { Contents, SourceFolder, TargetFolder } from "../storage/open-folder.js";
import type { StoreSettings } from "../storage/store.js";
import type { Sql } from "./sql.js";

export type Awaitable<Value> = Value | Promise<Value>;
/** Nothing, one, or several. A generator keeps only one in memory. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- so that a function may end without a return
export type Results<Value> = Awaitable<Value | Iterable<Value> | AsyncIterable<Value> | undefined | void>;

/** A file, folder or model that a transform needs. */
export interface Resource {
  /** For a model also a name on the Hugging Face hub: `owner/name`, or `owner/name@revision`. */
  readonly path: string;
  /**
   * `text` is decoded, with line feeds and no byte-order mark.
   * `lines` are trimmed, without blank ones. `files` are a folder's bytes by name. `sql.resource` names a `table`.
   * `blocks` are for a list too long for a string a line: its files, whose lines are read on demand, many at a time.
   * A `source` is a folder to read files from as they are needed, and a `target` one to write files to.
   * A `model` is the local paths of some of its files; a `tokenizer` and an `onnx` network know which they need.
   */
  readonly as:
    "bytes" | "text" | "lines" | "blocks" | "files" | "table" | "source" | "target" | "model" | "tokenizer" | "onnx";
  /**
   * For a model: the files that it must have, and those to take if it has them. No other is downloaded.
   * Of a list, the first that exists is taken. `*.bin` stands for the one such file of a folder.
   */
  readonly files?: readonly (string | readonly string[])[];
  readonly optionalFiles?: readonly string[];
  /** For a model on the hub that has none of these files: take those of the model that it was converted from. */
  readonly orOriginal?: boolean;
  /**
   * `worker`, the default, loads it once in each worker. `job` loads it once in all: for `before` or, as a table,
   * into a file that the workers scan.
   */
  readonly scope?: "worker" | "job";
  /** Credentials and other settings for its store, if they are not the job's. */
  readonly store?: StoreSettings;
  /** For a table: read every file as lines, whatever its name. */
  readonly format?: "lines";
  /** For a table: a query over `resource` that gives it, run when it is loaded. */
  readonly query?: Sql;
  /** For a table: fail the job if it has no row. */
  readonly refuseEmpty?: boolean;
  /** For a table: a query over the finished table, as `resource`. The user is told each text that it gives. */
  readonly notices?: Sql;
}

/** One that these options do not need is left undefined. */
export type Resources = Readonly<Record<string, Resource | undefined>>;

interface LoadedAs {
  bytes: Uint8Array;
  text: string;
  lines: readonly string[];
  blocks: readonly LineFile[];
  files: ReadonlyMap<string, Uint8Array>;
  table: never;
  source: SourceFolder;
  target: TargetFolder;
  model: Model;
  tokenizer: Tokenizer;
  onnx: OnnxModel;
}

type ScopeOf<Declared> = NonNullable<Declared> extends { scope: "job" } ? "job" : "worker";

/** The resources of one scope, as they were loaded. */
export type Loaded<Declared extends Resources, Scope> = {
  readonly [Name in keyof Declared as ScopeOf<Declared[Name]> extends Scope ? Name : never]:
    LoadedAs[NonNullable<Declared[Name]>["as"]] | Extract<Declared[Name], undefined>;
};

/** What a transform has in a worker. */
export interface WorkerContext<Options, Shared, Declared extends Resources> {
  readonly options: Options;
  /** What `before` gave. */
  readonly shared: Shared;
  readonly resources: Loaded<Declared, "worker">;
}

/** What `functions` gets besides. */
export interface FunctionTools {
  /** Tells the user something, and records it in metadata.json. Equal messages are told once. */
  readonly notice: (message: string) => void;
  /**
   * Builds a value in one worker of each process, and gives the other workers a structured clone of it. Typed arrays on
   * a `SharedArrayBuffer` are thus in memory only once. Every worker must make the same calls, in the same order.
   */
  readonly once: <Value>(build: () => Promise<Value>) => Promise<Value>;
}

/** What each call of an Arrow, binary or folder transform gets besides. */
export interface Call<State> {
  /** What `setup` gave. */
  readonly state: State;
  /** The path of the file or folder at hand, below the input folder. */
  readonly fileName: string;
  /** Adds to a counter, which is summed into metadata.json. */
  readonly count: (name: string, amount?: number) => void;
}

export interface Lifecycle<Context, State> {
  /** Runs once in each worker, before its first file. */
  readonly setup?: (context: Context) => Awaitable<State>;
  /** Runs once in each worker that was set up, after its last file. An interrupted job does not wait for it. */
  readonly close?: (context: Context & { readonly state: State }) => Awaitable<void>;
}

/** An Arrow table, or its columns by name: arrays, typed arrays or Arrow vectors. */
export type Columns = Table | Readonly<Record<string, Iterable<unknown>>>;

export interface ArrowParts<Options, Context, State> extends Lifecycle<Context, State> {
  /** The only columns to hand over. By default, all. */
  readonly reads?: (options: Options) => readonly string[];
  /** The most rows in a batch, which is also bounded in bytes; or each file as one table. */
  readonly batch?: number | "file";
  /** Gives columns with a value for each of the table's rows. They are added last, and the file's others stay. */
  readonly addColumns?: (table: Table, call: Context & Call<State>) => Awaitable<Columns>;
  /**
   * Every column that `addColumns` or `transform` gives, with its SQL type, as in `{ tags: "VARCHAR[]" }`. Without it the
   * types are inferred from each file's values, which cannot tell the type of NULL or of an empty list.
   */
  readonly types?: (options: Options) => Readonly<Record<string, string>>;
  /** Puts the added columns before the file's own. */
  readonly addsFirst?: boolean;
  /** Runs after the last batch that `addColumns` got of a file. With it, one worker takes all of them, in order. */
  readonly end?: (call: Context & Call<State>) => Awaitable<void>;
  /** Gives any number of tables, which replace the rows. */
  readonly transform?: (table: Table, call: Context & Call<State>) => Results<Columns>;
  /** Gives what `transform` has held back, at the end of each file. */
  readonly flush?: (call: Context & Call<State>) => Results<Columns>;
}

/** Looks at each file's rows once a step has judged them, and changes none. */
export interface ObserveParts<Options, Context> {
  /** What to see of each row, by name. Give nothing, and no file is observed. */
  readonly values: (options: Options) => Readonly<Record<string, Sql>> | undefined;
  /** The tables have those values, and `kept`, which says whether the row stays. */
  readonly run: (tables: AsyncIterable<Table>, call: Context & { readonly fileName: string }) => Promise<void>;
}

/** A file that `encode` makes. Its bytes are taken before the next file is asked for. */
export interface EncodedFile {
  /** Below the output folder. */
  readonly path: string;
  readonly bytes: Contents;
}

/** A file that a binary or folder transform makes: bytes, or rows that become parquet. */
export type FileResult = {
  /** Its path below the folder that the input is in. By default it is named after the input. */
  readonly name?: string;
} & (
  | { readonly bytes: Uint8Array | string; /** With the dot. By default, the input's. */ readonly extension?: string }
  | { readonly rows: Table | readonly Readonly<Record<string, unknown>>[] }
);

export interface BinaryParts<Context, State> extends Lifecycle<Context, State> {
  /** The files to take. By default, all. */
  readonly extensions?: readonly string[];
  readonly transform: (
    file: { readonly name: string; readonly bytes: Buffer },
    call: Context & Call<State>,
  ) => Results<FileResult>;
  /** Gives what has been held back, at the end of each folder. With it, one worker takes a folder's files in order. */
  readonly flush?: (call: Context & Call<State>) => Results<FileResult>;
}

/** The files that lie directly in one folder, in order. */
export interface Folder {
  /** Its path below the input folder, which is empty for that folder itself. */
  readonly name: string;
  readonly files: readonly { readonly name: string; readonly size: number; readonly read: () => Promise<Buffer> }[];
}

export interface FolderParts<Context, State> extends Lifecycle<Context, State> {
  /** The files to take. By default, all. */
  readonly extensions?: readonly string[];
  /** Called once for each folder that has files. */
  readonly transform: (folder: Folder, call: Context & Call<State>) => Results<FileResult & { readonly name: string }>;
}

type ScalarType =
  "VARCHAR" | "BLOB" | "BOOLEAN" | "INTEGER" | "BIGINT" | "DOUBLE" | "VARCHAR[]" | "INTEGER[]" | "DOUBLE[]";

/** A SQL function that is called for one row at a time. A NULL argument gives NULL without a call. */
export interface SqlFunction {
  readonly parameters: readonly ScalarType[];
  readonly returns: ScalarType;
  /** Equal arguments must give equal results, since DuckDB may save calls. */
  readonly run: (...values: never[]) => unknown;
}
