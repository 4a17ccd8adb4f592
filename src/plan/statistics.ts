import { InputError, InternalError } from "../errors.js";

/** How many removed rows a step names. More would make metadata.json grow with the data. */
export const LABELS_KEPT = 1000;

/** The reason for removing a row that had to meet any one of several conditions. */
export const NO_CONDITION_MET = "no condition met";

export function untracedNotice(step: string): string {
  return `The rows that ${step} gives cannot be matched with those that it takes, so any that it drops are not among the rejected.`;
}

/** What one step did, to one file or to many. */
export interface StepStatistics {
  files: number;
  rowsIn: number;
  rowsOut: number;
  columnsIn: number;
  columnsOut: number;
  seconds: number;
  /** Of the code that ran before the step's rows were judged. */
  earlier?: Pick<StepStatistics, "seconds" | "counters">;
  /** By rule: the rows that it alone would keep. */
  matched: number[];
  /** By rule: the rows that went with it as their reason. */
  removed: number[];
  counters: [name: string, value: number][];
  labels: string[];
  /** Some of its labels were let go, since the files before it had enough. */
  isTrimmed?: boolean;
  ingested?: IngestCounts;
}

/** What an ingest step did over the whole job. */
export interface IngestCounts {
  /** The members of archives that it did not want. */
  readonly skipped: number;
  /** The documents, and whole archives, that failed. */
  readonly refused: number;
  /** For each output that is not an archive's: the input after which it is named, and its rows. */
  readonly gathered: readonly (readonly [input: string, rows: number])[];
}

export function noStatistics(): StepStatistics {
  return {
    files: 0,
    rowsIn: 0,
    rowsOut: 0,
    columnsIn: 0,
    columnsOut: 0,
    seconds: 0,
    matched: [],
    removed: [],
    counters: [],
    labels: [],
  };
}

/** Sums statistics that are given in the dataset's order. Of the column counts, the widest file's stand. */
export function sumStatistics(all: Iterable<StepStatistics>): StepStatistics {
  const sum = noStatistics();
  const counters = new Map<string, number>();
  for (const own of all) {
    for (const key of ["files", "rowsIn", "rowsOut", "seconds"] as const) sum[key] += own[key];
    for (const key of ["columnsIn", "columnsOut"] as const) sum[key] = Math.max(sum[key], own[key]);
    for (const key of ["matched", "removed"] as const) {
      for (const [rule, rows] of own[key].entries()) sum[key][rule] = (sum[key][rule] ?? 0) + rows;
    }
    for (const [name, value] of [...(own.earlier?.counters ?? []), ...own.counters])
      counters.set(name, (counters.get(name) ?? 0) + value);
    sum.seconds += own.earlier?.seconds ?? 0;
    if (own.ingested) sum.ingested = own.ingested;
    sum.labels.push(...own.labels.slice(0, LABELS_KEPT - sum.labels.length));
  }
  return { ...sum, counters: [...counters] };
}

/** The statistics of one file, from those of its splits. */
export function sumSplits(splits: readonly StepStatistics[]): StepStatistics {
  if (splits.length === 1 && splits[0]) return splits[0];
  const sum = sumStatistics(splits);
  return { ...sum, files: Math.sign(sum.files), isTrimmed: splits.some(({ isTrimmed }) => isTrimmed) };
}

/** A lost row is the worst fault, so rows are counted wherever one part of the engine hands them to another. */
export function checkRows(where: string, expected: number, found: number): void {
  if (found !== expected) throw new InternalError(`${expected} rows were expected ${where}, and ${found} came.`);
}

/** The same for rows that a footer has promised, which may be wrong. */
export function checkRowsRead(expected: number, found: number): void {
  if (found !== expected)
    throw new InputError(`${expected} rows were expected and ${found} came. The file may be damaged.`);
}
