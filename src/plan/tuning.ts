// Every threshold by which the engine chooses how to do its work. None of them changes a job's result.
import { messageOf, UsageError } from "../errors.js";

const MEBIBYTE = 1 << 20;

export const DEFAULT_TUNING = {
  /** With false, every file is scanned whole and alone, and every row is encoded anew. */
  fastPaths: true,
  /** With false, a fast path that fails ends the job, so that a test cannot pass by way of the plain path. */
  fallbacks: true,
  /** Every worker gets about this many tasks in a phase, so that all finish at about the same time. */
  tasksPerWorker: 8,
  /** A file is small up to these sizes, as stored and uncompressed. Planning a query costs more than reading it. */
  smallFileBytes: MEBIBYTE,
  smallUncompressedBytes: 4 * MEBIBYTE,
  /** A file above this size, uncompressed, is cut into about 16 splits of a size between the least and the most. */
  largeFileBytes: 48 * MEBIBYTE,
  leastSplitBytes: 16 * MEBIBYTE,
  mostSplitBytes: 128 * MEBIBYTE,
  /** A row group above this size is cut too, into splits of at most two thirds of it. */
  largeRowGroupBytes: 48 * MEBIBYTE,
  /** A survey that need not count the rows reads so much of a file, as it is stored. */
  sampleBytes: MEBIBYTE / 4,
  /** If a row group that was sized by such a sample comes to more than this, the whole file is surveyed after all. */
  mostSampledGroupBytes: 256 * MEBIBYTE,
  /** With more files than this the driver's memory comes first: no file is split, and no footer is cached. */
  manyFiles: 20_000,
  /** Row groups with fewer rows, on average, are not worth a statement each. */
  tinyRowGroupRows: 100,
  /** A column is heavy if it makes up more than this share of its file. */
  heavyColumnShare: 0.25,
  /** The most bytes of rows that resize holds in a table at once. */
  resizeTableBytes: 64 * MEBIBYTE,
  /** A task that reports no progress for this long is named in a notice. */
  stallSeconds: 60,
};

export type Tuning = Readonly<typeof DEFAULT_TUNING>;

/** Reads the variable DPK_SQL_TUNING: a JSON object with the values that differ from the defaults. */
export function readTuning(text: string | undefined): Tuning {
  try {
    const given = JSON.parse(text || "{}") as Record<string, unknown>;
    const wrong = Object.keys(given).find((key) => typeof given[key] !== typeof Reflect.get(DEFAULT_TUNING, key));
    if (wrong !== undefined) throw new Error(`"${wrong}" is no setting, or has the wrong type`);
    return { ...DEFAULT_TUNING, ...given };
  } catch (error) {
    throw new UsageError(`DPK_SQL_TUNING cannot be read: ${messageOf(error)}. Mend the variable, or unset it.`);
  }
}
