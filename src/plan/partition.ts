// The files of a job, and what its stages have made of their rows.

/** A file as it was when listed. */
export interface SourceFile {
  readonly location: string;
  readonly size: number;
  /** Empty for a work file, which never changes. */
  readonly version: string;
  /** The name of a file that must be decoded into parquet, which gives its format. */
  readonly encoded?: string;
}

export interface InputFile extends SourceFile {
  /** Its path below the input folder, with `/`. */
  readonly name: string;
}

/** A column of a partition. With neither index, its values are computed. */
export interface Column {
  readonly name: string;
  /** The column of the source whose exact type it has. */
  readonly origin?: number;
  /** A step has made its values, so it may hold NULL where its origin may not. */
  readonly isNullable?: boolean;
  /** The column of the scanned file that holds its values. */
  readonly stored?: number;
  /** DuckDB's type, for values that wait in a work file: parquet alone does not give every type back. */
  readonly type?: string;
}

/**
 * Where the rows of a file that is no input came from: a work file with the input and row of each, or only the input, if
 * there is one.
 */
export type Provenance = { readonly path: string } | { readonly input: string | null };

/** What earlier stages did to a partition. The source's own columns are never copied for this. */
export interface Overlay {
  readonly columns: readonly Column[];
  /** The surviving rows' numbers and their computed columns. */
  readonly overlay?: string;
  /** If small files share the overlay: this one's place among them. Its rows' numbers there are addresses. */
  readonly place?: number;
  /** The overlay's columns with the answers to conditions of the next stage. */
  readonly early?: readonly string[];
  /** A work file that is scanned in place of the source, once rows no longer correspond to the source's. */
  readonly base?: {
    readonly path: string;
    readonly rows: number;
    readonly columns: number;
    readonly provenance: Provenance;
  };
}

/** Some of a file's rows, by their numbers. The second is not included. */
export type Span = readonly [from: number, to: number];

/** One file's rows, or those of a part of it, between two stages. */
export interface Partition {
  /** Its place in the dataset's order. */
  readonly index: number;
  readonly name: string;
  readonly source: SourceFile;
  /** The source's own, once a stage may have changed the partition's. */
  readonly original?: Pick<Summary, "rows" | "signature">;
  /** If it is a part: its rows in the source. They keep their numbers. */
  readonly span?: Span;
  readonly rows: number;
  /** Uncompressed, roughly. */
  readonly bytes: number;
  /** Equal for partitions whose columns have the same names and types. Empty if it has neither rows nor columns. */
  readonly signature: string;
  readonly changes?: Overlay;
  readonly provenance?: Provenance;
  /** Equal for partitions that must have the same rows. */
  readonly fingerprint: string;
}

export interface Summary {
  readonly rows: number;
  readonly bytes: number;
  readonly signature: string;
}

/** Some rows of a partition, counted among those that it has now. */
export interface RowRange {
  readonly partition: Partition;
  readonly from: number;
  readonly rows: number;
}

/** A finished parquet file in the work folder. */
export interface WrittenFile extends SourceFile, Summary {
  readonly provenance?: Provenance;
}

export function originalOf(partition: Partition): Pick<Summary, "rows" | "signature"> {
  return partition.original ?? partition;
}
