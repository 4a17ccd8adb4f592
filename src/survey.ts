// What stands in for a footer, for a file of records that has none. It is plain data, so it can go into a task.

/** DuckDB's name for a plain type, or a list or a struct. */
export type ValueType = string | { readonly list: ValueType } | { readonly fields: readonly Field[] };
export type Field = readonly [name: string, type: ValueType];

/** The type of a field that has been null in every record. */
export const NULL_TYPE = '"NULL"';
/** The type of a field whose strings are all dates or times. */
export const TIME_TYPE = "TIMESTAMP_MS";

/** Another of DuckDB's names for BIGINT. It marks integers of which a double would round some. */
export const LARGE_INTEGER_TYPE = "INT64";

/** The helper column that holds each row's line, in a job from JSON Lines to JSON Lines. */
export const LINE = "__dpk_line";

/** What one pass over a file has found. */
export interface Survey {
  readonly fields: readonly Field[];
  /** Given if the rows keep their lines: the keys that are not parsed, because no step uses them. */
  readonly unparsed?: readonly string[] | undefined;
  /** Only the file's start has been read, so its rows and bytes are estimates, and its faults are still to be found. */
  readonly isSample?: true | undefined;
  readonly rows: number;
  /** Unpacked. */
  readonly bytes: number;
  /** So many rows fit into a row group, even in the heaviest stretch of the file. */
  readonly groupRows: number;
  /**
   * Given if DuckDB can read the file as it is stored. No line is longer than `lineBytes`. Unless it `isChecked`,
   * the insides of its strings have not been looked at.
   */
  readonly readable?:
    { readonly compression: string; readonly lineBytes: number; readonly isChecked?: true } | undefined;
}
