// How a job writes its files: the same options as flags, in a pipeline file and in code.
import { readOptions, type GivenOptions } from "../../authoring/option-schema.js";
import { option } from "../../authoring/option.js";
import { UsageError } from "../../errors.js";
import { OUTPUT_FORMATS, type OutputFormat } from "../../formats/registry.js";
import type { Partitioning } from "../../plan/partitioning.js";
import type { ParquetSettings } from "../../plan/plan.js";
import type { OutputSettings } from "../../plan/tasks.js";
import { picked, sizeOf } from "./file-options.js";

const MOST_PARTITIONS = 1000;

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
  layout: option
    .choice(["dpk", "dataset"])
    .optional()
    .describe(
      "With dataset, the tables go in OUT/data, beside a data card, for Hugging Face and others. Default: dpk.",
    ),
  singleFile: option.boolean().optional().describe("Write all rows into the one file that OUT names."),
  partitionBy: option
    .words()
    .optional()
    .check((names) => names.length > 0 && !names.includes(""), "must name a column")
    .check((names) => new Set(names).size === names.length, "must name each column once")
    .describe("Columns whose values name Hive folders, such as lang=en/."),
  partitionColumns: option
    .choice(["keep", "drop"])
    .optional()
    .describe(
      "Whether parquet files keep the columns that their folders name. Default: drop, but keep in the dataset layout.",
    ),
  maxPartitions: option
    .integer()
    .optional()
    .check((count) => count >= 1, "must be at least 1")
    .describe(`The most Hive folders to make. Default: ${MOST_PARTITIONS}.`),
};

export type OutputOptions = GivenOptions<typeof OUTPUT_OPTIONS>;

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

/** How a job's rows are shared out among files and folders. */
export interface Arrangement {
  readonly layout: "dpk" | "dataset";
  readonly isSingleFile: boolean;
  readonly partitioning?: Partitioning | undefined;
}

export function arrangementOf(options: OutputOptions): Arrangement {
  const given = readOptions("", OUTPUT_OPTIONS, picked(OUTPUT_OPTIONS, options), (key) => key);
  const { layout = "dpk", singleFile: isSingleFile = false, partitionBy: columns, partitionColumns, format } = given;
  if (isSingleFile && (columns ?? layout === "dataset"))
    throw new UsageError(
      `--single-file writes no folders. Leave it out, or leave out ${columns ? "--partition-by" : "--layout"}.`,
    );
  if (!columns && (partitionColumns ?? given.maxPartitions) !== undefined)
    throw new UsageError("--partition-columns and --max-partitions go with --partition-by. Name the columns there.");
  const isParquet = (format ?? "parquet") === "parquet";
  // Hive's readers take the values from the folders, and pyarrow refuses to find them twice. `datasets` ignores the folders.
  const keepsColumns = partitionColumns ? partitionColumns === "keep" : !isParquet || layout === "dataset";
  if (!keepsColumns && !isParquet)
    throw new UsageError(
      "Only parquet files can go without the columns of their folders. Leave out --partition-columns.",
    );
  const partitioning = columns && { columns, keepsColumns, mostFolders: given.maxPartitions ?? MOST_PARTITIONS };
  return { layout, isSingleFile, partitioning };
}

/** The format that a file's name ends in, if it is one that is written. */
export function formatNamedBy(name: string): OutputFormat | undefined {
  const usual = name
    .toLowerCase()
    .replace(/\.zstd$/, ".zst")
    .replace(/\.(nd)?json(?=(\.gz|\.zst)?$)/, ".jsonl");
  return OUTPUT_FORMATS.find((format) => usual.endsWith(`.${format}`));
}

/** The options with a single file's format, which is by default that of its name. */
export function withFormatOf<Options extends OutputOptions>(output: string, options: Options): Options {
  if (!arrangementOf(options).isSingleFile || options.format !== undefined) return options;
  const format = formatNamedBy(output);
  if (format !== undefined) return { ...options, format };
  const extensions = OUTPUT_FORMATS.map((own) => `.${own}`).join(", ");
  throw new UsageError(
    `With --single-file, ${output} must be a file's name that ends in one of ${extensions}. For another ending, give --format.`,
  );
}
