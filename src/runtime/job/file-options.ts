// How a job reads and writes files: the same options as flags, in a pipeline file and in code.
import { readOptions, type GivenOptions } from "../../authoring/option-schema.js";
import { option } from "../../authoring/option.js";
import { UsageError } from "../../errors.js";
import { DEFAULT_READING, type ReadSettings } from "../../formats/read-settings.js";
import { OUTPUT_FORMATS } from "../../formats/registry.js";
import type { ParquetSettings } from "../../plan/plan.js";
import type { OutputSettings } from "../../plan/tasks.js";
import { bytesIn } from "../machine/capacity.js";

/** A document must fit in one string. */
const LARGEST_DOCUMENT = 400 << 20;
const DEEPEST_NESTING = 2000;
const LONGEST_SECONDS = 86_400;

const delimiterOf = (given: string): string => (/^(tab|\\t)$/i.test(given) ? "\t" : given);
const sizeOf = (given: string): number => (/^\d+$/.test(given) ? Number(given) : (bytesIn(given) ?? 0));

export const READ_OPTIONS = {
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

export const OUTPUT_OPTIONS = {
  format: option.choice(OUTPUT_FORMATS).optional().describe("Of the output's tables. Default: parquet."),
  escapeFormulas: option
    .boolean()
    .optional()
    .describe("In CSV output, put ' before a text that a spreadsheet would run as a formula."),
  compression: option
    .choice(["zstd", "snappy", "gzip", "brotli", "lz4", "none"])
    .optional()
    .describe("Of parquet. Default: zstd, but what is only copied keeps its codec."),
  compressionLevel: option
    .integer()
    .optional()
    .check((level) => level >= -7 && level <= 22, "must be from -7 to 22")
    .describe("Of zstd. Default: 1."),
  rowGroupSize: option
    .string()
    .optional()
    .check((size) => sizeOf(size) >= 1, "must be a number of rows, or a size like 64MB")
    .describe("Of parquet: a number of rows, or an uncompressed size like 64MB. Default: 32MiB."),
};

export type ReadOptions = GivenOptions<typeof READ_OPTIONS>;
export type OutputOptions = GivenOptions<typeof OUTPUT_OPTIONS>;

/** Those of the given options that a schema has. */
export function picked(schema: object, given: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(given).filter(([key, value]) => key in schema && value !== undefined));
}

export async function readSettingsOf(options: ReadOptions): Promise<ReadSettings> {
  const read = readOptions("", READ_OPTIONS, picked(READ_OPTIONS, options), (key) => key);
  const { encoding, delimiter, maxDocumentSize } = read;
  if (encoding !== undefined && !(await (await import("../../formats/text/code-pages.js")).decoderOf(encoding)))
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

/** Nothing for parquet, which is what the engine writes anyway. */
export function outputSettingsOf(options: OutputOptions): OutputSettings | undefined {
  const { format = "parquet", escapeFormulas = false } = readOptions(
    "",
    OUTPUT_OPTIONS,
    picked(OUTPUT_OPTIONS, options),
    (key) => key,
  );
  if (escapeFormulas && !format.startsWith("csv"))
    throw new UsageError("Formulas are escaped only in CSV output. Add --format csv.");
  return format === "parquet" ? undefined : { format, escapeFormulas };
}

export function parquetSettingsOf(options: OutputOptions): ParquetSettings {
  const given = readOptions("", OUTPUT_OPTIONS, picked(OUTPUT_OPTIONS, options), (key) => key);
  const { format = "parquet", compression, compressionLevel, rowGroupSize: size } = given;
  if (format !== "parquet" && (compression ?? compressionLevel ?? size) !== undefined)
    throw new UsageError(
      `Compression and row groups are set only for parquet. To compress text, name it in the format, as in jsonl.gz.`,
    );
  if (compressionLevel !== undefined && (compression ?? "zstd") !== "zstd")
    throw new UsageError("Only zstd has a compression level. Leave the level out, or choose zstd.");
  return {
    compression: compression === "none" ? "uncompressed" : compression,
    compressionLevel,
    rowGroupSize:
      size === undefined ? undefined : /^\d+$/.test(size) ? { rows: Number(size) } : { bytes: sizeOf(size) },
  };
}

/** The settings that shape a job's results. A limit only decides what fails, and a failure is never remembered. */
export function shapingSettings(
  reading: ReadSettings,
  output: Partial<OutputSettings> & ParquetSettings,
): Record<string, string> {
  const shapes = ([key, value]: [string, unknown]): boolean =>
    value !== Reflect.get(DEFAULT_READING, key) && (reading.badLines === "reject" || !key.startsWith("max"));
  return Object.fromEntries(
    Object.entries({ ...reading, ...output })
      .filter(shapes)
      .map(([key, value]) => [key, JSON.stringify(value)]),
  );
}
