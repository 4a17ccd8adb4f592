// The files of a job, and what its stages have made of their rows.
import type { Field, Survey } from "../survey.js";

/** A file as it was when listed. */
export interface SourceFile {
  readonly location: string;
  readonly size: number;
  /** Empty for a work file, which never changes. */
  readonly version: string;
  /** The name of a file that is not parquet, which gives its format. */
  readonly encoded?: string;
  /** Given for such a file if it is streamed. Any other is decoded once, into parquet in the work folder. */
  readonly survey?: Survey;
  /** The fields to read its JSON records with, where other shards have shown more of them than it does. */
  readonly fields?: readonly Field[];
  /** It is a step's resource, so all its keys become columns and its lines are not kept. */
  readonly isResource?: true;
}

export interface InputFile extends SourceFile {
  /** Its path below the input folder, with `/`. */
  readonly name: string;
}

export interface Summary {
  readonly rows: number;
  /** Uncompressed, roughly. */
  readonly bytes: number;
  /** Equal for tables whose columns have the same names and types. */
  readonly signature: string;
}

/**
 * Where the rows of a work file came from: the path of a file with each row's input and row number, or only the name
 * of their input, which is null if they are of several.
 */
export type Provenance = { readonly path: string } | { readonly input: string | null };

/** A column with its type for people, and for `datasets` if that can be told. */
export type CardColumn = readonly [name: string, type: string, feature: object | null];

/** A finished parquet file in the work folder. */
export interface WrittenFile extends SourceFile, Summary {
  readonly provenance?: Provenance;
  /** It is no parquet after all, but an output that is in the job's format already. */
  readonly isEncoded?: true;
  /** Of such an output, for a data card: its columns. */
  readonly columns?: readonly CardColumn[] | undefined;
}

/** Some of a file's rows, by their numbers. The second number is not included. */
export type Span = readonly [from: number, to: number];

/** What a strategy needs to know of a footer. The driver gets one for each file, so what is false is left out. */
export interface Layout {
  /** Of the source's own columns. */
  readonly signature: string;
  /** How many row groups hold the partition's rows, and whether it has only some of one. */
  readonly rowGroups: number;
  readonly cutsRowGroup?: true;
  readonly hasTinyRowGroups?: true;
  /** The columns that make up much of the file, in lower case. */
  readonly heavyColumns: readonly string[];
  /** A scan of several files matches columns by name, which fails for names that DuckDB changes or has itself. */
  readonly hasAwkwardNames?: true;
  /** DuckDB would alter some column on its way through a query. */
  readonly hasInexactTypes?: true;
  /** Its rows have their JSON lines. In an input, these also hold the keys that are not parsed. */
  readonly lines?: { readonly unparsed: readonly string[] };
  /** The columns of JSON records that are always null, and so suit any type. */
  readonly nullColumns?: readonly string[];
  /** Its pages have checksums, which are verified before its rows are read. */
  readonly hasChecksums?: true;
}

/** A column of a partition. Without `stored`, its values are computed. */
export interface Column {
  readonly name: string;
  /** The index of the source's column whose exact type it has. */
  readonly origin?: number;
  /** A step has made its values, so it may hold NULL where its origin may not. */
  readonly isNullable?: boolean;
  /** The index of the scanned file's column that holds its values. */
  readonly stored?: number;
  /** DuckDB's type, for values that wait in a work file: parquet alone does not give every type back. */
  readonly type?: string;
  /** The key in the row's JSON line that has its value, as long as no step has changed that. */
  readonly key?: string;
  /**
   * Given for the helper column with the lines. `keys` are those that were columns too when the line was last up to date,
   * and `unparsed` those of an input that never were.
   * Once a step has selected columns, the line's other keys go.
   */
  readonly line?: {
    readonly keys: readonly string[];
    readonly unparsed: readonly string[];
    readonly isSelected?: boolean;
  };
}

/** What earlier stages did to a partition. The source's own columns are never copied for this. */
export interface Overlay {
  readonly columns: readonly Column[];
  /** The addresses of the surviving rows, and their computed columns. It is absent if nothing was lost or computed. */
  readonly file?: {
    readonly path: string;
    /** The partition's index among those that share the file. */
    readonly member: number;
    /** The file's further columns, with the answers to conditions that were evaluated early. */
    readonly answers: readonly string[];
  };
  /** A work file that is scanned in place of the source, once a step has replaced the rows. */
  readonly base?: {
    readonly path: string;
    readonly rows: number;
    readonly columns: number;
    readonly provenance: Provenance;
  };
}

/** The rows of one file, or of one split of a large file, between two stages. */
export interface Partition extends Omit<Summary, "signature"> {
  /** Indexes rise in the dataset's order. */
  readonly index: number;
  readonly name: string;
  readonly source: SourceFile;
  readonly sourceRows: number;
  readonly layout: Layout;
  /** For a split: its rows in the source, where they keep their numbers. */
  readonly span?: Span;
  /** Null if its columns are not known, as for an empty JSON Lines file. It then has no row. */
  readonly signature: string | null;
  readonly overlay?: Overlay;
  /** Absent for an input, whose rows are their own provenance. */
  readonly provenance?: Provenance;
  /** Equal for partitions that must have the same rows. */
  readonly fingerprint: string;
}

/** Some rows of a partition, counted among those that it has now. */
export interface RowRange {
  readonly partition: Partition;
  readonly from: number;
  readonly rows: number;
}

export const rowsIn = ([from, to]: Span): number => to - from;
export const totalRows = (tables: readonly { readonly rows: number }[]): number =>
  tables.reduce((sum, { rows }) => sum + rows, 0);

/** The rows that a scan of the partition reads, with those that earlier stages have removed. */
export function spanOf({ span, overlay, sourceRows }: Partition): Span {
  return span ?? [0, overlay?.base?.rows ?? sourceRows];
}

export function provenanceOf({ overlay, provenance }: Partition): Provenance | undefined {
  return overlay?.base?.provenance ?? provenance;
}

/** A whole work file as a partition, for a task that reads one by itself. */
export function partitionOfFile(
  source: SourceFile,
  name: string,
  { rows, bytes, layout }: Pick<Partition, "rows" | "bytes" | "layout">,
): Partition {
  return {
    index: 0,
    name,
    source,
    sourceRows: rows,
    rows,
    bytes,
    layout,
    signature: layout.signature,
    fingerprint: "",
  };
}
