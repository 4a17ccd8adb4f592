// Every choice between a fast path and the plain one. Each is a pure function of the steps' traits, the files' footers
// and the job's settings, so the driver, the workers and `explain` agree. No choice changes a result.
import { defined } from "../errors.js";
import { rowsIn, spanOf, type Partition, type RowRange } from "./partition.js";
import {
  needsScan,
  numbersRows,
  partitioningOf,
  rewritesFiles,
  stepAt,
  traitsIn,
  writesFiles,
  type Plan,
  type Stage,
} from "./plan.js";
import { mergeRanges, tracksProvenance } from "./resize.js";
import { neighbours } from "./splits.js";
import type { StepTraits, Traits } from "./traits.js";

/** A scan unit has at most this many members, so that its row numbers stay exact as doubles and its SQL short. */
export const MOST_MEMBERS = 256;
/** Each row range that is encoded directly ends a row group, so an output must not have many. */
const MOST_DIRECT_RANGES = 8;
/** A stream is one worker's. Decoding a file so that it can be split repays itself only if it gets this many. */
const WORKERS_PER_SPLIT_FILE = 4;

export interface Choice<Value> {
  readonly value: Value;
  readonly reason: string;
}

/**
 * How a stage writes a file.
 * - `judge first` runs the steps on the columns that they read. It then copies the row groups that have lost no row,
 *   and decodes only the others.
 * - `encode first` decodes and encodes all rows in one query, but copies the file after all if it has lost none.
 * - `encode` copies nothing.
 * - `lines` writes the job's output as JSON Lines, without any parquet on the way.
 */
export type WriteMethod = "judge first" | "encode first" | "encode" | "lines";

/**
 * Which files of records are streamed, and so read anew by each stage. DuckDB is fed those that it cannot read as
 * they are stored, which is slower. Files that are not streamed are decoded once. `once` streams all, and surveys only
 * the start of a file whose columns are fixed, so that its one scan is the only pass over it.
 */
export type Streaming = "once" | "all" | "readable" | "none";

/** A partition on its way into a stage. */
export interface ScanInput extends Partition {
  /** The number of its first row in the dataset. */
  readonly firstRow: number;
  /** It has verdicts, or another split of its file has lost rows. */
  readonly expectsLosses: boolean;
}

/** A condition of the next stage, by its step and its index there. */
export type EarlyCondition = readonly [step: number, rule: number];

export interface ScanStrategy {
  /** Whether the partition shares a query with like ones. */
  readonly sharing: Choice<boolean>;
  readonly early?: Choice<readonly EarlyCondition[]>;
  readonly writing?: Choice<WriteMethod>;
  /** Every column is read, so a file in a store is fetched whole. */
  readonly readsAll: boolean;
}

/** A reason against a fast path, if it holds. */
type Obstacle = string | false | undefined;

/** The first of these reasons that holds rules the fast path out. If none does, it is taken. */
function unless(plan: Plan, obstacles: readonly Obstacle[], otherwise: string): Choice<boolean> {
  const reason = plan.tuning.fastPaths ? obstacles.find(Boolean) : "fast paths are switched off";
  return reason ? { value: false, reason } : { value: true, reason: otherwise };
}

/** The first step of a stage of which something can be said, followed by that. */
function stepThat(plan: Plan, stage: Stage, clauseFor: (traits: Traits | StepTraits) => Obstacle): Obstacle {
  const clauses = traitsIn(plan, stage).map(([name, traits]) => ({ name, clause: clauseFor(traits) }));
  return clauses.flatMap(({ name, clause }) => (clause ? `${name} ${clause}` : []))[0];
}

const stepTraits = ({ traits }: Plan, { steps }: Stage): StepTraits[] => steps.flatMap((step) => traits[step] ?? []);

function isSmall({ tuning }: Plan, { source, bytes }: Partition): boolean {
  return source.size <= tuning.smallFileBytes && bytes <= tuning.smallUncompressedBytes;
}

/** The stages that read the same files: those from `first` on, up to the next step that makes new ones. */
function stagesFrom(plan: Plan, first: number): Stage[] {
  const { stages } = plan;
  const last = stages.findIndex(
    (stage, at) => at >= first && (rewritesFiles(stage.end) || partitioningOf(plan, stage)),
  );
  return stages.slice(first, last < 0 ? undefined : last + 1);
}

/** For the files that are opened before the stage `first`. */
export function streaming(
  plan: Plan,
  first: number,
  files: readonly {
    readonly size: number;
    readonly hasRecords: boolean;
    readonly isSlowToDecode?: boolean | undefined;
  }[],
  { workers, rejectsLines }: { readonly workers: number; readonly rejectsLines: boolean },
): Choice<Streaming> {
  const stages = stagesFrom(plan, first);
  const last = defined(stages.at(-1));
  const steps = stages.flatMap((stage) => stage.steps.map((step) => defined(plan.steps[step])));
  const resized = last.end.kind === "resize" ? last.end.step : undefined;
  const isWorthSplitting =
    files.length * (steps.some(({ code }) => code) ? 2 : WORKERS_PER_SPLIT_FILE) <= workers &&
    files.some(({ size, isSlowToDecode }) => size > plan.tuning.largeFileBytes && !isSlowToDecode) &&
    (stages.length > 1 || stepTraits(plan, last).some((own) => own.addsColumns) || steps.some(({ code }) => code));
  const areManySmall = files.length > MOST_MEMBERS && files.every(({ size }) => size <= plan.tuning.smallFileBytes);
  const obstacles = [
    !needsScan(last) && "no step comes before the one that needs all their rows",
    resized !== undefined && tracksProvenance(plan, resized) && "later steps' rejected rows need their provenance",
    resized !== undefined && !files.every(({ hasRecords }) => hasRecords) && "resize merges them with other formats",
    isWorthSplitting && splitting(plan, first, files.length).value && "the workers can then share a few large files",
    areManySmall && stages.length > 1 && "several stages read many small files, which can then share their queries",
  ];
  const { value, reason } = unless(plan, obstacles, "the work folder then gets no copy of the input");
  if (!value) return { value: "none", reason };
  const needsCounts = plan.stages.length > 1 || numbersRows(plan, last) || last.enough !== undefined;
  if (last.end.kind === "write" && !needsCounts && !rejectsLines) return { value: "once", reason };
  const losesRows = stepTraits(plan, defined(stages[0])).some(({ dropsRows }) => dropsRows);
  if (stages.length === 1 || losesRows || resized !== undefined) return { value: "all", reason };
  return { value: "readable", reason: "a later stage needs every row again, and any other file is slow to decode" };
}

/** Whether large files are split for the stages from `first` on, up to the next step that makes new files. */
export function splitting(plan: Plan, first: number, files: number): Choice<boolean> {
  const stages = stagesFrom(plan, first);
  const end = stages.at(-1)?.end;
  const limit = end?.kind === "resize" ? stepAt(plan, end.step, "resize").limit : undefined;
  const obstacles = [
    !limit && !needsScan(stages.at(-1)) && "the next step takes whole files",
    ...stages.map((stage) => stepThat(plan, stage, ({ needsFile }) => needsFile)),
    plan.rejects && "rejected rows are written for each file",
    limit && "measure" in limit && limit.measure === "disk" && "resize measures how whole files compress",
    files > plan.tuning.manyFiles && "there are many files",
  ];
  return unless(plan, obstacles, "each row can be taken alone");
}

/** Whether a stage's conditions were answered early, so that the stage need not read the partition's text. */
export function isAnswered(plan: Plan, stage: Stage, { overlay }: Partition): boolean {
  return Boolean(overlay?.file?.answers.length) && stepTraits(plan, stage).every((own) => !own.addsColumns);
}

function fileObstacles(
  { rows, span, source, overlay, provenance, layout }: Partition,
  isRewritten: boolean,
): Obstacle[] {
  return [
    span !== undefined && "it is a split",
    source.survey && "it is streamed",
    rows === 0 && "it has no row",
    (overlay?.base !== undefined || (provenance !== undefined && "path" in provenance)) &&
      "its rows are not an input's",
    layout.hasAwkwardNames && "DuckDB would mix up the names of its columns",
    isRewritten && layout.hasInexactTypes && "DuckDB would alter one of its types",
  ];
}

function sharing(plan: Plan, stage: Stage, partition: Partition): Choice<boolean> {
  const isLight = isAnswered(plan, stage, partition) && !partition.source.location.includes("://");
  const obstacles = [
    stepThat(plan, stage, ({ needsFile, uses }) => needsFile ?? (uses.includes("fileName") && "uses the file's name")),
    stepThat(plan, stage, (own) => "callsJavaScript" in own && own.callsJavaScript && "is called for each file"),
    ...fileObstacles(partition, writesFiles(stage) || plan.rejects),
    !isLight && !isSmall(plan, partition) && "it is not small",
  ];
  return unless(plan, obstacles, isLight ? "its text is not read" : "planning a query costs more than reading it");
}

/**
 * A stage that only judges rows, between an exchange and a count or resize, would decode the text once more just for
 * its conditions. So the stage before it, which has the text at hand for its keys, evaluates them too.
 */
function earlyConditions(plan: Plan, stage: Stage, isWorthwhile: boolean): ScanStrategy["early"] {
  const next = plan.stages[plan.stages.indexOf(stage) + 1];
  if (stage.end.kind !== "exchange" || !next || writesFiles(next) || next.end.kind === "exchange") return undefined;
  const conditions: EarlyCondition[] = [];
  for (const step of next.steps) {
    const traits = plan.traits[step];
    if (!traits || traits.addsColumns) break;
    for (const [rule, { needsFile, isCostly, readsWholeRow, uses, paths }] of traits.conditions.entries())
      if (!needsFile && !isCostly && !readsWholeRow && paths.length === 0 && uses.every((use) => use === "column"))
        conditions.push([step, rule]);
    if (traits.dropsColumns) break;
  }
  const obstacles = [
    conditions.length === 0 && "no condition there is cheap and of one row",
    plan.rejects && "rejected rows need the text anyway",
    plan.steps.some(({ code }) => code) && "a step's JavaScript must not get rows that an exchange removes",
    stepTraits(plan, stage).some((own) => own.replacesRows) && "a step replaces the rows",
    !isWorthwhile && "decoding a small file again costs less",
  ];
  const { value, reason } = unless(plan, obstacles, "the next stage then need not read the text");
  return { value: value ? conditions : [], reason };
}

function writing(plan: Plan, stage: Stage, input: ScanInput, isShared: boolean): Choice<WriteMethod> {
  const { layout, overlay, expectsLosses } = input;
  const traits = stepTraits(plan, stage);
  const isComputed =
    traits.some((own) => own.addsColumns) || overlay?.columns.some(({ stored }) => stored === undefined);
  const isFinal = stage.end.kind === "write" && !plan.isSingleFile && !partitioningOf(plan, stage);
  const isOutput = isFinal && !input.span && !isShared && layout.lines;
  if (isOutput && plan.tuning.fastPaths) return { value: "lines", reason: "its rows have their lines" };
  const obstacles = [
    partitioningOf(plan, stage) && "its rows go into several folders",
    input.source.survey && "it is streamed",
    layout.lines && "its lines are kept up to date",
    Object.values(plan.parquet).some((setting) => setting !== undefined) && "the job sets how parquet is written",
    (overlay?.base !== undefined || traits.some((own) => own.replacesRows)) && "a step replaces the rows",
    isComputed && layout.hasTinyRowGroups && "its row groups are too small to add columns to",
  ];
  const mayCopy = unless(plan, obstacles, "");
  if (!mayCopy.value) return { value: "encode", reason: mayCopy.reason };

  const judge = (reason: string): Choice<WriteMethod> => ({ value: "judge first", reason });
  const isIntact = input.rows === rowsIn(spanOf(input));
  const droppers = traits.filter((own) => own.dropsRows);
  const readsLittle = traits.every(({ words }) => !layout.heavyColumns.some((name) => words.includes(name)));
  if (isIntact && droppers.length === 0 && !(layout.cutsRowGroup && expectsLosses)) return judge("no step drops a row");
  const isCheap = readsLittle || input.bytes <= plan.tuning.smallUncompressedBytes;
  if (layout.rowGroups > 1 && !layout.hasTinyRowGroups && isCheap)
    return judge("that reads little, and some of its row groups may lose no row");
  // A member of a shared scan that does lose rows needs a query of its own, so there a loss must be unlikely.
  const isSpared = isShared ? isIntact && droppers.every((own) => own.keys) : readsLittle && !layout.cutsRowGroup;
  if (layout.rowGroups === 1 && isSpared && !expectsLosses) return judge("that reads little, and it may lose no row");
  return { value: "encode first", reason: "judging first would probably decode it twice" };
}

/** What a stage does with a partition. `isAlone` says that it has no like neighbour to share a query with. */
export function scanStrategy(plan: Plan, stage: Stage, input: ScanInput, isAlone: boolean): ScanStrategy {
  const wanted = sharing(plan, stage, input);
  const own = wanted.value && isAlone ? { value: false, reason: "its task has no like neighbour" } : wanted;
  // Each task of resize would read a stream from its start, so the rows that are left of one go into a work file.
  const writes = writesFiles(stage) || (stage.end.kind === "resize" && input.source.survey !== undefined);
  return {
    sharing: own,
    early: earlyConditions(plan, stage, !input.overlay?.base && (own.value || !isSmall(plan, input))),
    writing: writes ? writing(plan, stage, input, own.value) : undefined,
    readsAll: own.value || (writes && !input.overlay?.base && !stepTraits(plan, stage).some((step) => step.dropsRows)),
  };
}

/** Equal for partitions that one query can read. */
function shapeOf({ layout, overlay, provenance }: Partition): string {
  return JSON.stringify([
    layout.signature,
    layout.nullColumns,
    layout.lines,
    overlay?.columns,
    overlay?.file?.answers,
    provenance !== undefined,
  ]);
}

/** Cuts a task's partitions into scan units: groups that share a query, and single partitions. */
export function scanUnits(plan: Plan, stage: Stage, inputs: readonly ScanInput[]): ScanInput[][] {
  const isNumbered = numbersRows(plan, stage);
  const kinds = new Map<string | number, ScanInput[]>();
  for (const input of inputs) {
    const { sharing: choice, writing: method } = scanStrategy(plan, stage, input, false);
    const kind = choice.value ? `${shapeOf(input)} ${method?.value ?? ""}` : input.index;
    (kinds.get(kind) ?? defined(kinds.set(kind, []).get(kind))).push(input);
  }
  // A unit numbers its rows from one first number, so its members must then follow each other in the dataset.
  const continues = (input: ScanInput, last: ScanInput, size: number): boolean =>
    size < MOST_MEMBERS && (!isNumbered || last.firstRow + last.rows === input.firstRow);
  return [...kinds.values()].flatMap((alike) => neighbours(alike, continues));
}

/** Cuts the row ranges that resize loads into a table into scan units, in order. */
export function resizeUnits(plan: Plan, ranges: readonly RowRange[]): RowRange[][] {
  const mayShare = ({ partition, rows }: RowRange): boolean =>
    rows === partition.rows && isSmall(plan, partition) && unless(plan, fileObstacles(partition, true), "").value;
  const continues = (range: RowRange, last: RowRange, size: number): boolean =>
    size < MOST_MEMBERS && mayShare(range) && mayShare(last) && shapeOf(range.partition) === shapeOf(last.partition);
  return neighbours(ranges, continues);
}

/** Whether one task of resize encodes its outputs straight from their inputs, and not by way of a table. */
export function directResize(plan: Plan, step: number, outputs: readonly (readonly RowRange[])[]): Choice<boolean> {
  const ranges = mergeRanges(outputs.flat());
  const obstacles = [
    plan.parquet.rowGroupSize && "the job sets the size of row groups",
    tracksProvenance(plan, step) && "later steps' rejected rows need their provenance",
    ranges.some(({ partition }) => isSmall(plan, partition)) && "some inputs are small",
    outputs.length > ranges.length && "several outputs would each decode the same input",
    outputs.some((own) => own.length > MOST_DIRECT_RANGES) && "an output has rows of many inputs",
  ];
  return unless(plan, obstacles, "each output has rows of a few large inputs");
}

/** Whether copying the stored columns of rows that are encoded already is worth encoding the computed ones again. */
export function repaysCopying({ tuning }: Plan, storedBytes: number, encodedBytes: number): boolean {
  return encodedBytes <= tuning.smallUncompressedBytes || storedBytes >= tuning.heavyColumnShare * encodedBytes;
}
