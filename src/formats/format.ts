import type { Table } from "apache-arrow";
import type { ByteSource } from "../storage/byte-source.js";
import type { Field, Survey } from "../survey.js";
import type { ReadSettings } from "./read-settings.js";

export type CellType = "VARCHAR" | "BLOB" | "BIGINT" | "DOUBLE";
export type Cell = string | number | bigint | Uint8Array | null | undefined;
export type Cells = readonly Cell[];
export type FlatColumns = readonly (readonly [name: string, type: CellType])[];

/** A line that is left out of its table. */
export interface BadLine {
  /** Its file's name in an archive. */
  readonly member?: string | undefined;
  readonly line: number;
  readonly reason: string;
  readonly bytes: Uint8Array;
}

/** What is needed to go through one file. */
export interface Reading {
  /** The input's relative path, for its extensions. */
  readonly name: string;
  readonly source: ByteSource;
  readonly settings: ReadSettings;
  /** Given if JSON records keep their lines. It says which of their keys become columns too. */
  readonly parses?: ((key: string) => boolean) | undefined;
  /** Tells the user of something that was assumed or left out, in a clause that follows the file's name. */
  readonly notice: (clause: string) => void;
  /** Without it, a bad line fails its file. */
  readonly reject?: ((line: BadLine) => void) | undefined;
  readonly signal: AbortSignal;
}

/** What a surveyor gets to work with. */
export interface Surveying extends Reading {
  /**
   * Runs the query that `queryOf` gives for the file's local path, and hands on each text that it selects. It is absent
   * if the file is not local.
   */
  readonly readTexts?:
    ((queryOf: (path: string) => string, onText: (text: Buffer) => void) => Promise<void>) | undefined;
  /** If it is given, a format whose columns are fixed may survey only so many of the stored bytes. */
  readonly sampleBytes?: number | undefined;
  /** Records that a sound file had to be gone through once more, because `readTexts` failed for this cause. */
  readonly onFallback: (cause: string) => void;
}

/** Checks a whole file and describes it, without writing anything. Gives nothing if it holds no row. */
export type Surveyor = (surveying: Surveying) => Promise<Survey | undefined>;

/** Takes a row. If it gives a promise, the next row must wait for that. */
export type AddRow = (row: Cells) => Promise<void> | undefined;

/** Goes through a surveyed file for DuckDB, which cannot read it as it is stored. */
export interface Feeder {
  readonly columns: FlatColumns;
  read(reading: Reading, add: AddRow): Promise<void>;
  /** A query for the survey's columns, given one for the rows that are fed. */
  rows(survey: Survey, fed: string): string;
}

/** What a decoder gets to work with. */
export interface Decoding extends Reading {
  /** The fields to read JSON records with, where other shards have shown more of them than this one does. */
  readonly fields?: readonly Field[] | undefined;
  /** Hears which fields JSON records have. */
  readonly onSurvey?: ((survey: Survey) => void) | undefined;
  /** The local parquet file to write. */
  readonly target: string;
  /** An empty local folder, removed afterwards. */
  readonly scratch: string;
  /** Runs a statement in the worker's DuckDB, and gives the number of rows that it wrote. */
  readonly run: (statement: string) => Promise<number>;
  /** Each of these two writes the target, unless there is no row, and says whether it did. */
  readonly writeRows: (columns: FlatColumns, rows: AsyncIterable<readonly Cell[]>) => Promise<boolean>;
  readonly writeTables: (tables: AsyncIterable<Table>) => Promise<boolean>;
}

/**
 * Turns one input into one parquet file. Resolves to false, with nothing
 * written, when the input holds no row. Throws an InputError for a bad input.
 */
export type Decoder = (decoding: Decoding) => Promise<boolean>;

/** A kind of file that holds a table. */
export interface TableFormat {
  /** In lower case, with the leading dot. */
  readonly extensions: readonly string[];
  /** Loads the decoder, when a job first needs it. Parquet has none. */
  readonly decoder?: () => Promise<Decoder>;
  /** Loads the surveyor of a format that can be streamed. */
  readonly surveyor?: () => Promise<Surveyor>;
  /** Decoding a file takes about as long as most steps do on it, so workers gain little by then sharing it. */
  readonly isSlowToDecode?: boolean;
  /** Loads its feeder. */
  readonly feeder?: () => Promise<Feeder>;
}

/** What an encoder gets to work with. */
export interface Encoding {
  /** A FROM item that gives the rows, with the columns c0, c1 and so on. */
  readonly rows: string;
  /** Their real names, and DuckDB's types. */
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  /** The local file to write. */
  readonly target: string;
  readonly compression: "none" | "gzip" | "zstd";
  /** Keeps a spreadsheet from running a text as a formula. */
  readonly escapesFormulas: boolean;
  /** Runs a statement in the worker's DuckDB, and gives the number of rows that it wrote. */
  readonly run: (statement: string) => Promise<number>;
  /** The rows under their real names, a bounded number at a time. */
  readonly tables: () => AsyncIterable<Table>;
}

/** Turns one finished parquet file into an output of another format, and gives the number of rows that it wrote. */
export type Encoder = (encoding: Encoding) => Promise<number>;

/** JSON files in which DPK and Hugging Face describe the data beside them. */
export function isDescription(name: string): boolean {
  return /(^|\/)(metadata|dataset_infos?|dataset_dict|state)\.json$/.test(name);
}
