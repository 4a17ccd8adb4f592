import type { Table } from "apache-arrow";
import type { ByteSource } from "../storage/byte-source.js";
import type { ReadSettings } from "./read-settings.js";

export type CellType = "VARCHAR" | "BLOB" | "BIGINT" | "DOUBLE";
export type Cell = string | number | bigint | Uint8Array | null | undefined;
export type FlatColumns = readonly (readonly [name: string, type: CellType])[];

/** A line that is left out of its table. */
export interface BadLine {
  /** Its file's name in an archive. */
  readonly member?: string | undefined;
  readonly line: number;
  readonly reason: string;
  readonly bytes: Uint8Array;
}

/** What a decoder gets to work with. */
export interface Decoding {
  /** The input's relative path, for its extensions. */
  readonly name: string;
  readonly source: ByteSource;
  readonly settings: ReadSettings;
  /** The local parquet file to write. */
  readonly target: string;
  /** An empty local folder, removed afterwards. */
  readonly scratch: string;
  /** Runs a statement in the worker's DuckDB, and gives the number of rows that it wrote. */
  readonly run: (statement: string) => Promise<number>;
  /** Each of these two writes the target, unless there is no row, and says whether it did. */
  readonly writeRows: (columns: FlatColumns, rows: AsyncIterable<readonly Cell[]>) => Promise<boolean>;
  readonly writeTables: (tables: AsyncIterable<Table>) => Promise<boolean>;
  /** Tells the user of something that was assumed or left out, in a clause that follows the file's name. */
  readonly notice: (clause: string) => void;
  /** Without it, a bad line fails its file. */
  readonly reject?: ((line: BadLine) => void) | undefined;
  readonly signal: AbortSignal;
}

/**
 * Turns one input into one parquet file, which is all that the engine scans. Resolves to false, with nothing
 * written, when the input holds no row. Throws an InputError for a bad input.
 */
export type Decoder = (decoding: Decoding) => Promise<boolean>;

/** A kind of file that holds a table. */
export interface TableFormat {
  /** In lower case, with the leading dot. */
  readonly extensions: readonly string[];
  /** Loads the decoder, when a job first needs it. Parquet has none. */
  readonly decoder?: () => Promise<Decoder>;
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
