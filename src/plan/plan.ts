import { defined, InternalError } from "../errors.js";
import { keptLinesOf, type KeptLines } from "./fields.js";
import type { Partitioning } from "./partitioning.js";
import { rowStepOf, type Step } from "./step.js";
import { traitsOfSteps, type StepTraits, type Traits } from "./traits.js";
import { DEFAULT_TUNING, type Tuning } from "./tuning.js";

/** Why a stage ends. `step` is the one that needs every file to have come this far. */
export type StageEnd =
  { readonly kind: "write" | "count" } | { readonly kind: "exchange"; readonly step: number } | Rewrite;

/** A step that makes new files of the old. */
export interface Rewrite {
  readonly kind: "resize" | "gather" | "files";
  readonly step: number;
}

/** Steps that run fused, in one pass over each file. */
export interface Stage {
  readonly steps: readonly number[];
  /** A file's rows depend on other files here: through verdicts, or through row numbers. */
  readonly dependent: boolean;
  /** Once it has given this many rows, the other files need not be read. */
  readonly enough?: number;
  readonly end: StageEnd;
}

/** Plain, frozen data: it can be printed, hashed, and posted to a thread or to another machine. */
export interface Plan {
  readonly steps: readonly Step[];
  /** By step. */
  readonly traits: readonly StepTraits[];
  readonly stages: readonly Stage[];
  /** The rows that steps remove are written too. */
  readonly rejects: boolean;
  /** Its tables are made one file at the end. */
  readonly isSingleFile: boolean;
  /** Its outputs' columns go into a data card. */
  readonly describesColumns: boolean;
  readonly parquet: ParquetSettings;
  readonly lines?: KeptLines;
  readonly tuning: Tuning;
}

/** A job that writes rejected rows cannot stop at a limit. Any other job has no use for the details of rejected rows. */
function fitted(step: Step, rejects: boolean): Step {
  if (step.kind !== "rows") return step;
  return rejects ? { ...step, head: undefined } : { ...step, keep: step.keep && { ...step.keep, details: undefined } };
}

const foldersOf = (step: Step | undefined): string | undefined =>
  step?.kind === "rows" && typeof step.layout === "object" ? step.layout.foldersBy : undefined;

/** Whether a step neither depends on the folders of its files, nor can take away the column that names them. */
function leavesFolders(step: Step, column: string): boolean {
  if (step.kind === "gather") return true;
  if (step.kind !== "rows" || step.layout || step.partitioning) return false;
  const isChanged = step.drop.includes(column) || step.columns.some(({ name }) => name === column);
  return !isChanged && (step.select?.includes(column) ?? true);
}

export interface Planning {
  /** The job writes an output folder. */
  readonly writes?: boolean;
  readonly rejects?: boolean;
  readonly isSingleFile?: boolean | undefined;
  readonly partitioning?: Partitioning | undefined;
  readonly layout?: "dpk" | "dataset";
  readonly parquet?: ParquetSettings;
  /** The extension of the output's tables. */
  readonly format?: string | undefined;
  readonly tuning?: Tuning;
}

/** Makes sure that each file has the columns for its folders. It is not one of the user's steps, and comes after them. */
function partitionStep(partitioning: Partitioning): Step {
  const nothing = { macros: [], columns: [], counters: [], drop: [] };
  return { ...nothing, kind: "rows", name: "partition_by", requires: partitioning.columns, partitioning };
}

/** The steps' indexes as they run. Hive folders are made before a last resize, which then sizes the files of each. */
function orderOf(steps: readonly Step[]): number[] {
  const [order, last] = [[...steps.keys()], steps.length - 1];
  const isSwapped = rowStepOf(steps[last])?.partitioning && steps[last - 1]?.kind === "resize";
  return isSwapped ? [...order.slice(0, -2), last, last - 1] : order;
}

export function planOf(
  given: readonly Step[],
  {
    writes,
    rejects = false,
    isSingleFile = false,
    partitioning,
    layout,
    parquet = {},
    format = "parquet",
    tuning = DEFAULT_TUNING,
  }: Planning = {},
): Plan {
  const steps = [...given.map((step) => fitted(step, rejects)), ...(partitioning ? [partitionStep(partitioning)] : [])];
  const traits = traitsOfSteps(steps);
  const stages: Stage[] = [];
  const fresh = (): { steps: number[]; dependent: boolean; enough?: number } => ({ steps: [], dependent: false });
  let open = fresh();
  const close = (end: StageEnd): void => {
    stages.push({ ...open, end });
    open = fresh();
  };
  // Row numbers are a prefix sum of the counts at a stage's start, so no row may have gone since.
  const numberRows = (head?: number): void => {
    if (open.steps.some((index) => traits[index]?.dropsRows)) {
      open.enough ??= head;
      close({ kind: "count" });
    }
    open.dependent = true;
  };

  // Folders that a query has merged are made again as late as possible, so that the steps between see the query's order.
  let merged: number[] = [];
  const restoreFolders = (): void => {
    for (const step of merged.splice(0)) close({ kind: "files", step });
  };

  for (const index of orderOf(steps)) {
    const step = defined(steps[index]);
    if (merged.some((at) => !leavesFolders(step, foldersOf(steps[at]) ?? ""))) restoreFolders();
    if (step.kind === "gather")
      merged = writes && !step.csv ? steps.slice(0, index).flatMap((own, at) => (foldersOf(own) ? at : [])) : [];
    if (step.kind === "resize" || step.kind === "gather" || step.kind === "files") {
      close({ kind: step.kind, step: index });
      continue;
    }
    if (step.kind === "rows" && step.exchange) {
      if (traits[index]?.keys?.uses.includes("rowNumber")) numberRows();
      close({ kind: "exchange", step: index });
      open.dependent = true;
    }
    if (step.kind === "rows" && traits[index]?.uses.includes("rowNumber")) numberRows(step.head);
    open.steps.push(index);
    if (step.kind === "rows" && step.layout) close({ kind: "files", step: index });
    if (step.kind === "rows" && step.partitioning) close({ kind: "write" });
  }
  restoreFolders();
  if (open.steps.length > 0 || stages.length === 0) close({ kind: "write" });
  const describesColumns = layout === "dataset";
  const kept = keptLinesOf(steps, traits, { format, rejects });
  // A data card lists every key, so all must be parsed.
  const lines = kept && describesColumns ? { format } : kept;
  return deepFreeze({ steps, traits, stages, rejects, isSingleFile, describesColumns, parquet, lines, tuning });
}

/** The traits of all the SQL that a stage evaluates, each with its step's name: its steps', and the keys' at its end. */
export function traitsIn(
  { steps, traits }: Plan,
  { steps: own, end }: Stage,
): [name: string, traits: Traits | StepTraits][] {
  const named = (at: number, some: Traits | undefined): [string, Traits] => [defined(steps[at]).name, defined(some)];
  return [
    ...own.map((at) => named(at, traits[at])),
    ...(end.kind === "exchange" ? [named(end.step, traits[end.step]?.keys)] : []),
  ];
}

export function numbersRows(plan: Plan, stage: Stage): boolean {
  return traitsIn(plan, stage).some(([, { uses }]) => uses.includes("rowNumber"));
}

/** Given if the stage writes each file's rows into Hive folders. */
export function partitioningOf({ steps }: Plan, stage: Stage): Partitioning | undefined {
  return rowStepOf(steps[stage.steps.at(-1) ?? -1])?.partitioning;
}

export function rewritesFiles(end: StageEnd): end is Rewrite {
  return end.kind === "resize" || end.kind === "gather" || end.kind === "files";
}

/** Whether a stage ends with a whole file for each partition, and not with an overlay for the next stage. */
export function writesFiles({ end }: Stage): boolean {
  return ["write", "gather", "files"].includes(end.kind);
}

/** Whether a stage reads the files. One that only leads to a step that makes new files has nothing to do. */
export function needsScan(stage: Stage | undefined): boolean {
  return stage !== undefined && (stage.steps.length > 0 || stage.end.kind === "exchange" || stage.end.kind === "write");
}

export function stageAt({ stages }: Plan, index: number): Stage {
  return defined(stages[index]);
}

export function stepAt<Kind extends Step["kind"]>(plan: Plan, index: number, kind: Kind): Step & { kind: Kind } {
  const step = plan.steps[index];
  if (step?.kind !== kind) throw new InternalError(`Step ${index} of the plan is no ${kind} step.`);
  return step as Step & { kind: Kind };
}

function deepFreeze<Value>(value: Value): Value {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}

/** What the user has said of the parquet that a job writes. With any of it, no column is copied as it is. */
export interface ParquetSettings {
  readonly compression?: string;
  readonly compressionLevel?: number;
  readonly rowGroupSize?: { readonly rows: number } | { readonly bytes: number };
}
