import type { Field } from "../survey.js";
import type { Ingested } from "./ingestion.js";
import type {
  InputFile,
  Layout,
  Overlay,
  Partition,
  RowRange,
  SourceFile,
  Span,
  Summary,
  WrittenFile,
} from "./partition.js";
import type { Query } from "./rounds.js";
import type { Split } from "./splits.js";
import type { StepStatistics } from "./statistics.js";
import type { PlannedResource } from "./step.js";
import type { ScanInput, Streaming } from "./strategy.js";

/** What the footer of a file says. A file of another format has been surveyed, or else decoded into parquet. */
export interface Inspected extends Pick<SourceFile, "encoded" | "survey" | "fields"> {
  /** The fields that its JSON records have shown, if it is decoded. A stream has them in its survey. */
  readonly ownFields?: readonly Field[];
  /** Absent if the file has neither rows nor known columns. It has splits if it is large. */
  readonly table?: Omit<Summary, "signature"> & {
    readonly layout: Layout;
    readonly splits?: readonly (Split & { layout: Layout })[];
  };
  /** What the decoder has assumed, as clauses that follow the file's name. */
  readonly notices?: readonly string[];
  readonly badLines?: WrittenFile;
}

/** How tables are written, if not as parquet. */
export interface OutputSettings {
  /** Their extension, without the dot. */
  readonly format: string;
  readonly escapeFormulas: boolean;
}

/** Why one input cannot go on: a clause that follows its name. */
export interface Failure {
  readonly failure: string;
  /** The input is sound, but a split of it does not show the types that an Arrow step gives the whole file. */
  readonly needsWholeFile?: true;
}

/** A span of a source with the number of its rows that a stage has kept. */
export interface KeptSpan {
  readonly span: Span;
  readonly rows: number;
  /** If it has all its rows, and so have the other spans of its row groups, they are copied. */
  readonly mayCopy: boolean;
  readonly encoded?: WrittenFile;
}

/** Where a partition's keys are, and the partition index in their addresses. */
export interface Keys {
  readonly file: KeyFile;
  readonly index: number;
}

/** The rows of one file that go into the same Hive folders, which are given from the outermost on. */
export interface FolderFile {
  readonly folders: readonly string[];
  readonly file: WrittenFile;
}

export type ScanOutput =
  /** Another stage follows. */
  | (Omit<Summary, "rows"> & { readonly kind: "overlay"; readonly overlay?: Overlay; readonly keys?: Keys })
  | { readonly kind: "file"; readonly file: WrittenFile }
  | { readonly kind: "folders"; readonly files: readonly FolderFile[] }
  /** A split's share of an output, which a `concat` task puts together with the others. */
  | { readonly kind: "spans"; readonly overlay: Overlay; readonly spans: readonly KeptSpan[] }
  /** No row is left, and the columns are not known. */
  | { readonly kind: "nothing" };

/** What a stage made of a partition. */
export interface Scanned {
  readonly rows: number;
  readonly output: ScanOutput;
  /** For each step of the stage, and then for the keys of the exchange that ends it. */
  readonly statistics: readonly StepStatistics[];
  /** The rows that steps removed, if the plan rejects. */
  readonly rejected?: readonly { readonly step: number; readonly file: WrittenFile }[];
  /** The types that Arrow steps gave without declaring them. All splits of a file must agree on them. */
  readonly inferredTypes?: string;
  readonly findings?: Findings | undefined;
}

/** What the scan of a sampled file has found in place of a survey. */
export interface Findings {
  rows: number;
  /** Clauses that follow the file's name. */
  notices: string[];
}

/** The rows of one output: those that the splits of a large file have kept, or those of some work files. */
export type Concatenation =
  | { readonly splits: readonly { readonly partition: Partition; readonly spans: readonly KeptSpan[] }[] }
  | { readonly files: readonly WrittenFile[] };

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
  readonly statistics: StepStatistics;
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
    task: { files: readonly InputFile[]; streams: Streaming };
    result: readonly (Inspected | Failure)[];
  };
  dryRun: {
    task: { stage: number; partition: Partition };
    /** By stage, from that one on: its SQL, and the overlay that it leaves. */
    result: { stages: readonly { statements: readonly string[]; overlay?: Overlay }[] } | Failure;
  };
  scan: {
    task: { stage: number; partitions: readonly ScanInput[]; verdicts: readonly string[] };
    result: readonly (Scanned | Failure)[];
  };
  decide: {
    task: {
      step: number;
      /** A `route` collects the verdicts of one share of the partitions from the key files of `routing`. */
      query: Query | "route";
      tables: readonly KeyTable[];
      buckets: readonly [number, number];
      folders?: Folders;
      /** The verdicts go into a key file instead, in which each share of the partitions is a bucket. */
      routing?: Routing;
    };
    result: { file: KeyFile; digests: readonly (readonly [partition: number, digest: string])[] };
  };
  /** Makes one key file of many. */
  merge: { task: { table: KeyTable }; result: KeyFile };
  /** Makes a key file of a file of an index, without the keys of the inputs whose outputs this job replaces. */
  loadIndex: {
    task: { file: SourceFile; rows?: number; replaced?: Folders & { names: readonly string[] } };
    /** `ofInputs` counts those of its keys that are of the job's inputs, but were saved by a job with another output. */
    result: KeyFile & { ofInputs?: number };
  };
  concat: { task: { outputs: readonly Concatenation[] }; result: readonly (WrittenFile | Failure)[] };
  /** Makes one file of tables whose columns may differ. */
  unite: { task: { files: readonly SourceFile[] }; result: WrittenFile | Failure };
  /** Measures each row, for a resize by bytes. */
  weigh: {
    task: { step: number; partitions: readonly Partition[] };
    result: readonly ({ weights: string } | Failure)[];
  };
  /** Gives the row counts of the files that those measures fill. */
  cut: {
    task: { step: number; weights: readonly string[] };
    result: { sizes: readonly number[] };
  };
  resize: {
    task: { step: number; outputs: readonly (readonly RowRange[])[] };
    result: { written: readonly WrittenFile[] } | (Failure & { index: number });
  };
  files: {
    task: { step: number; groups: readonly (readonly InputFile[])[] };
    result: readonly (GroupResult | Failure)[];
  };
  ingest: {
    task: { step: number; batches: readonly (readonly InputFile[])[] };
    result: readonly (Ingested | Failure)[];
  };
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
/** The driver gives each task an `id`, by which the worker's events name it. */
export type Task<Kind extends TaskKind = TaskKind> = { [K in Kind]: { kind: K; id?: number } & Tasks[K]["task"] }[Kind];
export type TaskResult<Kind extends TaskKind = TaskKind> = Tasks[Kind]["result"];

/** How often each fast path was taken, or each fallback, by its name. */
export type Counters = Record<string, number>;

/** What a worker says while a task runs. */
export type TaskEvent = { readonly task?: number } & (
  | { readonly rows: number }
  | { readonly notice: string }
  | { readonly retries: number }
  /** What the task turns to now. */
  | { readonly activity: string }
  | { readonly fastPaths: Counters; readonly fallbacks: Counters }
);

/** The inputs or partitions that a task works on. */
export function namedIn(task: Task): readonly (InputFile | Partition)[] {
  switch (task.kind) {
    case "inspect":
      return task.files;
    case "dryRun":
      return [task.partition];
    case "files":
      return task.groups.flat();
    case "ingest":
      return task.batches.flat();
    case "resize":
      return task.outputs.flat().map(({ partition }) => partition);
    case "concat":
      return task.outputs.flatMap((output) =>
        "splits" in output ? output.splits.map(({ partition }) => partition) : [],
      );
    default:
      return "partitions" in task ? task.partitions : [];
  }
}

export function isFailure(outcome: object): outcome is Failure {
  return "failure" in outcome;
}

export function addTo(counters: Counters, more: Counters): void {
  for (const [name, times] of Object.entries(more)) counters[name] = (counters[name] ?? 0) + times;
}
