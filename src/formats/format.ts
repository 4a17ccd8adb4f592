import type { ByteSource } from "../storage/byte-source.js";

/** What a decoder gets to work with. */
export interface Decoding {
  /** The input's relative path, for its extensions. */
  readonly name: string;
  readonly source: ByteSource;
  /** The local parquet file to write. */
  readonly target: string;
  /** An empty local folder, removed afterwards. */
  readonly scratch: string;
  /** Runs a statement in the worker's DuckDB. */
  readonly run: (statement: string) => Promise<unknown>;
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
