import type { Ingested } from "./ingestion.js";
import type { InputFile, Overlay, Partition, RowRange, SourceFile, Span, Summary, WrittenFile } from "./partition.js";
import type { Query } from "./rounds.js";
import type { Split } from "./splits.js";
import type { StepStatistics } from "./statistics.js";
import type { PlannedResource } from "./step.js";

/** With what decoding had to say, as clauses that follow the file's name, and the lines that it rejected. */
export type Inspected = Summary &
  Pick<SourceFile, "encoded"> & {
    readonly notices?: readonly string[];
    readonly badLines?: WrittenFile;
    readonly parts?: readonly Split[];
  };

/** How tables are written, if not as parquet. */
export interface OutputSettings {
  /** Their extension, without the dot. */
  readonly format: string;
  readonly escapeFormulas: boolean;
}

/** Neighbouring rows of a source on their way to an output. If none is lost they may be copied, and need not be written. */
export interface Run {
  readonly span: Span;
  readonly isIntact: boolean;
  readonly written?: WrittenFile;
}

/** A partition in a scan. */
export interface Placed extends Partition {
  /** The number of its first row in the dataset. */
  readonly firstRow: number;
  /** It has verdicts, or another part of its file has lost rows. That only chooses the faster way. */
  readonly expectsLosses?: boolean;
  /** The stage reads little of it, whatever its size. */
  readonly isLight?: boolean;
}

/** What the user has said of the parquet that a job writes. With any of it, no column is copied as it is. */
export interface ParquetSettings {
  readonly compression?: string;
  readonly compressionLevel?: number;
  readonly rowGroupSize?: { readonly rows: number } | { readonly bytes: number };
}

/** Why one input cannot go on: a clause that follows its name. */
export interface Failure {
  readonly failure: string;
}

export const NO_RESULT: Failure = { failure: "its task gave no result." };

/** What a stage made of a partition: changes for the next stage, or a whole file. */
export interface Scanned extends Summary {
  /** For each step of the stage, and then for the keys of the exchange that ends it. */
  readonly counts: readonly StepStatistics[];
  readonly changes?: Overlay;
  readonly written?: WrittenFile;
  /** For a part, in place of a file. */
  readonly runs?: readonly Run[];
  /** The rows that steps removed, if the plan rejects. */
  readonly rejected?: readonly { readonly step: number; readonly file: WrittenFile }[];
  /** Where its keys are, and the partition index that their addresses have. */
  readonly keys?: { readonly file: KeyFile; readonly index: number };
}

/** A file that a binary or folder step made. */
export interface MadeFile {
  readonly name: string;
  /** It has rows if it is a table. */
  readonly file: SourceFile & { readonly rows?: number };
  /** Which file of the group it came from, unless it came from all. */
  readonly from?: number;
}

export interface GroupResult {
  readonly made: readonly MadeFile[];
  /** Each of one file of the group, or of all. */
  readonly failures: readonly (Failure & { readonly file?: number })[];
  readonly counts: StepStatistics;
}

export interface KeyFile {
  readonly path: string;
  readonly rows: number;
  /** In bytes. Of a table of an exchange: uncompressed. */
  readonly size: number;
  /** Of its columns, and of `key` alone. */
  readonly types: string;
  readonly keyType: string;
  readonly partitions: number;
}

/** A table of an exchange. */
export interface KeyTable {
  readonly name: string;
  readonly paths: readonly string[];
  /** The files differ in their types. */
  readonly isMixed?: boolean;
  /** If given, only these partitions' keys count, each under a new index. */
  readonly moves?: readonly (readonly [file: number, from: number, to: number])[];
}

/** Cuts the partitions' indexes, which are all below `span`, into even shares. */
export interface Routing {
  readonly span: number;
  readonly shares: number;
}

/** Where a job reads and writes. An index keeps it with each key. */
export interface Folders {
  readonly input: string;
  readonly output: string;
}

/** Rows with equal keys share a bucket. The number is fixed so that key files do not depend on the machine. */
export const BUCKETS = 4096;
/** Small, so that a reader skips most of the rows of buckets or partitions that are not its own. */
export const KEY_GROUP_ROWS = 8192;

/** Every kind of task, with what it takes and what it gives. All of it is plain JSON. */
export interface Tasks {
  inspect: {
    task: { files: readonly InputFile[] };
    result: readonly (Inspected | Failure)[];
  };
  dryRun: {
    task: { stage: number; partition: Partition };
    /** By stage, from that one on. */
    result: { statements: readonly (readonly string[])[] } | Failure;
  };
  scan: {
    task: {
      stage: number;
      partitions: readonly Placed[];
      verdicts: readonly string[];
    };
    result: readonly (Scanned | Failure)[];
  };
  decide: {
    task: {
      step: number;
      query: Query;
      tables: readonly KeyTable[];
      buckets: readonly [number, number];
      folders?: Folders;
      /** The verdicts go into a key file instead, in which each share of the partitions is a bucket. */
      routing?: Routing;
    };
    result: { file: KeyFile; digests: readonly (readonly [partition: number, digest: string])[] };
  };
  /** Gives the verdicts of one share of the partitions. */
  route: {
    task: { step: number; tables: readonly KeyTable[]; buckets: readonly [number, number] };
    result: Tasks["decide"]["result"];
  };
  /** Makes one key file of many. */
  merge: { task: { table: KeyTable }; result: KeyFile };
  /** Makes a key file of a file of an index, without the keys of the inputs whose outputs this job replaces. */
  loadIndex: {
    task: { file: SourceFile; rows?: number; replaced?: Folders & { names: readonly string[] } };
    /** `ofInputs` counts those of its keys that are of the job's inputs, but were saved by a job with another output. */
    result: KeyFile & { ofInputs?: number };
  };
  /** Makes one file of the parts of a large one. */
  stitch: { task: { parts: readonly { partition: Partition; runs: readonly Run[] }[] }; result: WrittenFile | Failure };
  weigh: {
    task: { step: number; partitions: readonly Partition[] };
    result: readonly ({ weights: string } | Failure)[];
  };
  cut: {
    task: { step: number; weights: readonly string[] };
    result: { pieces: readonly number[] };
  };
  resize: {
    /** With `traces`, each piece gets a lineage. */
    task: { slices: readonly RowRange[]; pieces: readonly number[]; traces: boolean };
    result: { written: readonly WrittenFile[] } | (Failure & { index: number });
  };
  files: {
    task: { step: number; groups: readonly (readonly InputFile[])[] };
    result: readonly (GroupResult | Failure)[];
  };
  ingest: {
    task: { step: number; pieces: readonly (readonly InputFile[])[] };
    result: readonly (Ingested | Failure)[];
  };
  /** Makes one file of each output's parts. */
  join: { task: { outputs: readonly (readonly string[])[] }; result: readonly (WrittenFile | Failure)[] };
  encode: { task: { output: OutputSettings; files: readonly SourceFile[] }; result: readonly (SourceFile | Failure)[] };
  /** Loads a table once for the job. */
  resource: { task: { resource: PlannedResource }; result: null };
  /** Goes to every worker of a cluster first. It fails if the worker cannot do its part. */
  ready: { task: object; result: null };
  /** Goes to every worker at the end of a job that has JavaScript steps. */
  close: { task: object; result: { errors: readonly string[] } };
  gather: {
    task: { step: number; partitions: readonly Partition[] };
    result: {
      written: readonly (SourceFile & { rows: number })[];
      failures?: readonly (Failure & { index: number })[];
    };
  };
}

export type TaskKind = keyof Tasks;
export type Task<Kind extends TaskKind = TaskKind> = { [K in Kind]: { kind: K } & Tasks[K]["task"] }[Kind];
export type TaskResult<Kind extends TaskKind = TaskKind> = Tasks[Kind]["result"];

/** What a worker says while a task runs. */
export type TaskEvent =
  | { readonly rows: number }
  | { readonly notice: string }
  | { readonly retries: number }
  | { readonly fastPath: string };

export function isFailure(outcome: object): outcome is Failure {
  return "failure" in outcome;
}
