import type { Fragment } from "./fragment.js";
import type { Ingestion } from "./ingestion.js";
import type { Partitioning } from "./partitioning.js";
import type { TextColumn } from "./text-column.js";

export interface Named {
  readonly name: string;
  readonly value: Fragment;
}

/** Where a worker finds a step's JavaScript, and what to give it. Without a module it exists on one thread only. */
export interface Code {
  readonly module?: string;
  readonly options: Readonly<Record<string, unknown>>;
  readonly shared: unknown;
  /** Changes when the code does. */
  readonly digest: string;
}

export interface PlannedResource {
  readonly name: string;
  readonly path: string;
  readonly as:
    "bytes" | "text" | "lines" | "blocks" | "files" | "table" | "source" | "target" | "model" | "tokenizer" | "onnx";
  /** Those of a model that are needed. */
  readonly files?: readonly string[];
  readonly scope: "worker" | "job";
  /** Changes when any of its files does. */
  readonly version: string;
  readonly format?: "lines";
  /** A query over `resource` that gives the table. */
  readonly query?: string;
  readonly refuseEmpty?: boolean;
  /** A query over the finished table that gives texts for the user. */
  readonly notices?: string;
  /** Its name in SQL, if it is a table. */
  readonly table: string;
}

interface Common {
  /** The transform's name, for messages and statistics. */
  readonly name: string;
  /** The file and line that describe it, for messages. */
  readonly origin?: string;
  readonly requires: readonly string[];
  /** The column that it reads as the text, if it reads one. */
  readonly text?: TextColumn | undefined;
  /** Statements that each worker runs once. */
  readonly macros: readonly string[];
  readonly resources?: readonly PlannedResource[];
  readonly code?: Code;
}

/** The first half of a dataset-wide step: its keys, and the queries that turn them into verdicts for its rules. */
export interface Exchange {
  readonly key: Fragment;
  readonly values: readonly Named[];
  /** Queries between the keys and `decide`. Each gives a table of its name, shared out by its own `key`. */
  readonly rounds?: readonly Named[];
  readonly decide: Fragment;
  readonly index?: PlannedIndex;
  /** A query whose result goes to a file outside the job. */
  readonly list?: { readonly path: string; readonly query: Fragment };
}

/** Keys that outlast the job, in a folder. */
export interface PlannedIndex {
  /** What the keys depend on. */
  readonly parameters: Readonly<Record<string, string | number>>;
  /** The rows and columns of `keys` to save. */
  readonly entries: Fragment;
  readonly read?: string;
  readonly save?: string;
}

export interface Keep {
  readonly mode: "all" | "any";
  readonly rules: readonly Named[];
  /** What to record of the first removed rows. */
  readonly label?: Fragment;
  /** Further columns for rejected rows. */
  readonly details?: readonly Named[];
}

/** SQL on the rows of a file, in this order: columns, then counters and keep, then drop and select. */
export interface RowStep extends Common {
  readonly kind: "rows";
  readonly exchange?: Exchange;
  readonly columns: readonly (Named & {
    readonly keepOldAs?: string;
    readonly inPlace?: boolean;
    readonly isNew?: boolean;
  })[];
  readonly counters: readonly Named[];
  /** Each of its values has a counter of that name. */
  readonly countBy?: Fragment;
  readonly keep?: Keep;
  readonly drop: readonly string[];
  readonly select?: readonly string[];
  /** Its rules keep no row past this many, so later files need not be read. */
  readonly head?: number;
  /** Values of each file's rows, which its code sees once they are judged. */
  readonly observed?: readonly Named[];
  /** Its stage ends with it, and each file is then encoded by its code or shared out into folders. */
  readonly layout?: "encoded" | { readonly foldersBy: string };
  /** It is the job's own last step, whose stage writes Hive folders. */
  readonly partitioning?: Partitioning;
}

/** Any query over one file, as `input`. */
export interface QueryStep extends Common {
  readonly kind: "query";
  readonly query: Fragment;
}

/** An author's function on Arrow tables. */
export interface ArrowStep extends Common {
  readonly kind: "arrow";
  readonly keepsRows: boolean;
  /** The added columns go before the file's own. */
  readonly addsFirst?: boolean;
  readonly reads?: readonly string[];
  /** The columns that it gives, if its author has declared them. */
  readonly types?: readonly (readonly [name: string, type: string])[];
  readonly batch?: number | "file";
  /** Its code must get all of a file's batches. */
  readonly seesEnd?: boolean;
  /** Judges the rows once they have the new columns. */
  readonly judge?: RowStep;
}

/** An author's function on whole files, which one worker takes singly or a folder at a time. */
export interface FilesStep extends Common {
  readonly kind: "files";
  readonly per: "file" | "folder";
  /** If it makes a row of each document. */
  readonly ingestion?: Ingestion;
}

export type FileLimit = (
  { readonly rows: number } | { readonly bytes: number; readonly measure: "disk" | "memory" }
) & {
  /** Files of one folder are not merged across a subfolder that sorts between them. */
  readonly flushAtSubfolders?: boolean;
};

/** Cuts the rows of each folder into new files, in order. */
export interface ResizeStep extends Common {
  readonly kind: "resize";
  readonly limit: FileLimit;
}

/** Any query over the whole dataset, as `input`, and over other datasets' files, each under its name. */
export interface GatherStep extends Common {
  readonly kind: "gather";
  readonly query: Fragment;
  /** The name of the CSV file that it gives in place of tables. */
  readonly csv?: string | undefined;
  /** The query gets its input shuffled by this. */
  readonly seed?: string;
  /** The query is one of ours that passes on all columns of `input`, whichever it has. */
  readonly keepsColumns?: true;
  /** The most rows to give. */
  readonly limit?: number;
  readonly others: readonly { readonly name: string; readonly files: readonly string[] }[];
}

export type Step = RowStep | QueryStep | ArrowStep | FilesStep | ResizeStep | GatherStep;

/** The SQL of a step that is evaluated on each of its rows. */
export function rowFragments(step: RowStep): Fragment[] {
  const named = [...step.columns, ...step.counters, ...(step.keep?.rules ?? []), ...(step.keep?.details ?? [])];
  return [...named.map(({ value }) => value), ...[step.keep?.label, step.countBy].filter((own) => own !== undefined)];
}

/** The step itself, or the row step that goes with it. */
export function rowStepOf(step: Step | undefined): RowStep | undefined {
  return step?.kind === "rows" ? step : step?.kind === "arrow" ? step.judge : undefined;
}

export function keyFragments({ key, values }: Exchange): Fragment[] {
  return [key, ...values.map(({ value }) => value)];
}
