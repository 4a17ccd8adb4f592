// How a job reads its files: the same options as flags, in a pipeline file and in code.
import { readOptions, type GivenOptions } from "../../authoring/option-schema.js";
import { option } from "../../authoring/option.js";
import { UsageError } from "../../errors.js";
import { DEFAULT_READING, type ReadSettings } from "../../formats/read-settings.js";
import { picked, sizeOf } from "./file-options.js";

/** A document must fit in one string. */
const LARGEST_DOCUMENT = 400 << 20;
const DEEPEST_NESTING = 2000;
const LONGEST_SECONDS = 86_400;

const delimiterOf = (given: string): string => (/^(tab|\\t)$/i.test(given) ? "\t" : given);

export const READ_OPTIONS = {
  textColumn: option
    .string()
    .optional()
    .check((name) => name !== "", "must not be empty")
    .describe("The column with the text, for every step that is not given its own. Default: text or contents."),
  encoding: option
    .string()
    .optional()
    .describe("Of text that is not UTF-8 and has no byte-order mark, such as windows-1251 or shift_jis."),
  delimiter: option
    .string()
    .optional()
    .check((given) => /^(?!["\r\n])[\t -~\p{Cc}]$/u.test(delimiterOf(given)), 'must be one ASCII character, or "tab"')
    .describe("What parts a CSV file's cells. Default: found in each file."),
  quotes: option.boolean().optional().describe("With false, a quote in a CSV file is plain text."),
  headerLine: option
    .integer()
    .optional()
    .check((line) => line >= 0, "must not be negative")
    .describe("The line with a CSV file's column names, or 0 if it has none. Default: found in each file."),
  decimalMark: option.choice([".", ","]).optional().describe("Of a CSV file's numbers. Default: found in each file."),
  textColumns: option.list().optional().describe("Columns of JSON and CSV files to read as text, or * for all."),
  badLines: option
    .choice(["fail", "reject"])
    .optional()
    .describe("A malformed line fails its file, or goes to --rejected while the rest is kept. Default: fail."),
  loneSurrogates: option
    .choice(["fail", "replace"])
    .optional()
    .describe("Half a character in a JSON string makes its line bad, or becomes U+FFFD. Default: fail."),
  maxDocumentSize: option
    .string()
    .optional()
    .check((size) => sizeOf(size) >= 1 && sizeOf(size) <= LARGEST_DOCUMENT, "must be a size like 64MB, up to 400MiB")
    .describe("The largest document, line or record. Default: 256MiB."),
  maxExpansion: option
    .integer()
    .optional()
    .check((ratio) => ratio >= 1, "must be at least 1")
    .describe("How many times its size a file may unpack to, past the largest document. Default: 200."),
  maxNesting: option
    .integer()
    .optional()
    .check((depth) => depth >= 1 && depth <= DEEPEST_NESTING, `must be from 1 to ${DEEPEST_NESTING}`)
    .describe("The deepest nesting of JSON and HTML. Default: 1000."),
  maxDocumentSeconds: option
    .number()
    .optional()
    .check((seconds) => seconds > 0 && seconds <= LONGEST_SECONDS, `must be above 0, and at most ${LONGEST_SECONDS}`)
    .describe("The longest that an ingest step may take for one document. Default: 300."),
};

export type ReadOptions = GivenOptions<typeof READ_OPTIONS>;

/** Which files a job reads, and what it makes of their folders. */
export const INPUT_OPTIONS = {
  filesFrom: option
    .path()
    .optional()
    .check((list) => list !== "", "must not be empty")
    .describe(
      "A list of the files to read, one on each line, plain or compressed. Relative paths start from the input.",
    ),
  hive: option.boolean().optional().describe("Make columns of the folders that are named key=value."),
  duckdbExtensions: option
    .path()
    .optional()
    .describe("DuckDB's extensions for Delta and Iceberg tables: their folder, a repository's URL, or off."),
};

export type InputOptions = GivenOptions<typeof INPUT_OPTIONS>;

/** The default of `duckdbExtensions`. Whoever keeps httpfs from being downloaded wants no other download either. */
export function extensionsOrigin(httpfs = process.env.DPK_SQL_HTTPFS): string | undefined {
  return process.env.DPK_SQL_DUCKDB_EXTENSIONS || (httpfs === "off" || httpfs?.includes("://") ? httpfs : undefined);
}

export async function readSettingsOf(options: ReadOptions): Promise<ReadSettings> {
  const read = readOptions("", READ_OPTIONS, picked(READ_OPTIONS, options), (key) => key);
  const { encoding, delimiter, maxDocumentSize } = read;
  if (encoding !== undefined && !(await import("../../formats/text/code-pages.js")).decoderOf(encoding))
    throw new UsageError(`There is no encoding "${encoding}". Name one such as windows-1251, cp850 or shift_jis.`);
  return {
    ...DEFAULT_READING,
    ...picked(READ_OPTIONS, read),
    delimiter: delimiter && delimiterOf(delimiter),
    maxDocumentSize:
      maxDocumentSize === undefined ? DEFAULT_READING.maxDocumentSize : Math.floor(sizeOf(maxDocumentSize)),
  };
}

/** For a job without a folder for rejected rows, in which they would be lost. */
export function refuseRejecting({ badLines }: ReadOptions): void {
  if (badLines?.toLowerCase() === "reject")
    throw new UsageError(
      "Bad lines can be rejected only by a job that writes, into a folder. Name one with --rejected.",
    );
}
