// The one way in which rows are read. A scan unit is a file, a split of a large file, or a group of small files that
// share a query. Each row's number in the unit is an address, with the index of its member in the high bits.
import { defined } from "../../errors.js";
import {
  extractPages,
  groupsWithin,
  hasKeysOnlyMap,
  writeRawColumns,
  writeWithKeyLists,
} from "../../formats/parquet/index.js";
import {
  provenanceOf,
  rowsIn,
  spanOf,
  type Column,
  type Layout,
  type Partition,
  type Span,
} from "../../plan/partition.js";
import { isFailure, type Failure } from "../../plan/tasks.js";
import { checkUnchanged } from "../context/local-copies.js";
import type { TaskContext } from "../context/task-context.js";
import { addressOf, isWithinSpan } from "../sql/address.js";
import type { FileContext } from "../sql/expressions.js";
import { withLineMarks } from "../sql/line.js";
import { readFiles } from "../sql/parquet-sql.js";
import { itemsOf, placeholders, rawRef, ROW, verdictRef, type Relation } from "../sql/relation.js";
import { overlayJoin, type Verdicts } from "./overlay-join.js";
import { scanLocation, withSource, type Need, type Source } from "./source.js";
import { verifyPages } from "./verify-pages.js";

export interface Opening {
  readonly need: Need;
  /** Only these rows of the scanned file. The unit must have one member. */
  readonly span?: Span | undefined;
  /** The number in the dataset of the first row that the unit still has, for steps that number rows. */
  readonly firstRow?: number;
  readonly verdicts?: Verdicts;
  /** The rows are to be encoded again, so columns that DuckDB would alter must bring their raw values along. */
  readonly withRawColumns?: boolean;
  /** No row goes into any file, so a stream need not give the JSON lines. */
  readonly skipsLines?: boolean;
}

export interface ScanUnit extends FileContext {
  readonly context: TaskContext;
  readonly members: readonly Partition[];
  /** The rows of each member that the scan reads. */
  readonly spans: readonly Span[];
  /** The first member's file, whose columns all have. */
  readonly source: Source;
  /** The members' rows as earlier stages have left them. */
  readonly relation: Relation;
}

type Opened = Omit<ScanUnit, "relation">;

const OUT_OF_STEP = "error('its footer and its data disagree about its number of rows. Write it again.')";

function storedColumns({ file }: Source, { lines }: Layout): Column[] {
  const columns = file.columns.map(({ name }, at) => ({ name, origin: at, stored: at }));
  return lines ? withLineMarks(columns, lines.unparsed) : columns;
}

/** Files for DuckDB to scan, and the number in the source of their first row. */
interface Scan {
  readonly paths: string[];
  readonly first: number;
}

/** Positional aliases keep DuckDB's `file_row_number` apart from a real column of that name. */
function scanSql({ paths, first }: Scan, columns: number, span: Span | undefined): string {
  const aliases = placeholders(columns).join(", ");
  const row =
    paths.length > 1 ? addressOf("file_index", "file_row_number") : `file_row_number${first ? ` + ${first}` : ""}`;
  const within = span ? ` WHERE ${isWithinSpan("file_row_number", [span[0] - first, span[1] - first], 0)}` : "";
  return `(SELECT ${aliases}, ${row} AS n FROM ${readFiles(paths, false)} t(${aliases})${within})`;
}

function streamSql(rows: string, columns: number, span: Span | undefined): string {
  const numbered = `(SELECT *, row_number() OVER () - 1 AS n FROM (${rows}) t(${placeholders(columns).join(", ")}))`;
  return span ? `(FROM ${numbered} WHERE ${isWithinSpan("n", span, 0)})` : numbered;
}

/** To follow FROM: the stored columns under positional names, and the addresses `n`. `others` are the further members. */
async function storedRows(unit: Opened, others: readonly string[], { span, skipsLines }: Opening): Promise<string> {
  const [{ base } = {}, { records, file }] = [defined(unit.members[0]).overlay, unit.source];
  if (base) return scanSql({ paths: [base.path], first: 0 }, base.columns, span);
  if (records) return streamSql(skipsLines ? records.rowsWithoutLines : records.rows, file.columns.length, span);
  const { paths, first } = await scanOf(unit, span);
  return scanSql({ paths: [...paths, ...others], first }, file.columns.length, span);
}

/** The source itself, or a copy of some pages if DuckDB cannot reach it or would decode much else on its way to them. */
async function scanOf({ context, source }: Opened, span: Span | undefined): Promise<Scan> {
  if (hasKeysOnlyMap(source.file)) {
    const path = context.newFile("lists");
    await writeWithKeyLists(path, source);
    return { paths: [path], first: 0 };
  }
  const [group, other] = span ? groupsWithin(source.file, span)[0].rowGroups : [];
  const isDeep =
    span && group && !other && group.rows > rowsIn(span) && group.bytes > context.plan.tuning.largeRowGroupBytes;
  if (!span || !(isDeep || source.isOutOfReach)) return { paths: [source.location], first: 0 };
  const path = context.newFile("pages");
  return { paths: [path], first: await extractPages(path, source, span, context.signal) };
}

/** A scan of a file with the raw values of some columns, for the row groups of a span. */
async function rawScan({ context, source }: Opened, stored: number[], span: Span | undefined): Promise<string> {
  const [file, first] = span ? groupsWithin(source.file, span) : [source.file, 0];
  const path = context.newFile("raw");
  await writeRawColumns(path, { ...source, file }, stored);
  return scanSql({ paths: [path], first }, stored.length, span);
}

/** Joins the overlay and the raw columns to the scan by position. Unlike a hash join, that streams the text in order. */
async function relationOf(unit: Opened, others: readonly string[], opening: Opening): Promise<Relation> {
  const { members, source } = unit;
  const first = defined(members[0]);
  const { columns: own = storedColumns(source, first.layout), base, file } = first.overlay ?? {};
  const { span = first.span, verdicts = { files: [], names: [] }, withRawColumns = false } = opening;
  const isRaw = ({ stored = -1 }: Column): boolean => !base && source.file.columns[stored]?.fidelity === "raw";
  const columns = own.map((column) => ({ ...column, hasRaw: withRawColumns && isRaw(column) }));
  const selected = itemsOf({ columns }).map(({ column: { stored, type }, value: ref }, at) => {
    // Parquet stores such a column as INTEGER, which a function of text would refuse.
    if (!base && first.layout.nullColumns?.includes(source.file.columns[stored ?? -1]?.name ?? ""))
      return `NULL AS ${ref}`;
    const value = stored === undefined ? `overlay.c${at}` : `scan.c${stored}`;
    return `${type === undefined ? value : `CAST(${value} AS ${type})`} AS ${ref}`;
  });
  let from = `${await storedRows(unit, others, { ...opening, span })} scan`;
  // A join by position is right only while the row numbers of its sides agree.
  const agreements: string[] = [];

  const raw = columns.filter(({ hasRaw }) => hasRaw);
  const { storedTypes } = source.records ?? {};
  if (storedTypes) {
    for (const column of raw) {
      const stored = defined(column.stored);
      selected.push(`CAST(scan.c${stored} AS ${defined(storedTypes[stored])}) AS ${rawRef(column)}`);
    }
  } else if (raw.length > 0) {
    const stored = raw.map((column) => defined(column.stored));
    from += ` POSITIONAL JOIN ${await rawScan(unit, stored, span)} raw`;
    selected.push(...raw.map((column, at) => `raw.c${at} AS ${rawRef(column)}`));
    agreements.push("raw.n = scan.n");
  }
  const [answers, hasOverlay] = [file?.answers ?? [], file !== undefined || verdicts.names.length > 0];
  if (hasOverlay) {
    from += ` POSITIONAL JOIN ${overlayJoin(members, unit.spans, verdicts)} overlay`;
    selected.push(...[...verdicts.names.map(verdictRef), ...answers].map((ref) => `overlay.${ref}`));
    agreements.push("overlay.n = scan.n");
  }
  const isAlive = hasOverlay ? "overlay.alive" : "true";
  if (agreements.length > 0)
    from += ` WHERE CASE WHEN ${agreements.join(" AND ")} THEN ${isAlive} ELSE ${OUT_OF_STEP} END`;
  const sql = `SELECT ${selected.join(", ")}, scan.n AS ${ROW} FROM ${from}`;
  return { columns, sql: () => sql, aligned: true, answers, provenance: provenanceOf(first) };
}

/** Opens the members as one unit for `use`, and checks afterwards that no file has changed while it was read. */
export function withUnit<Result>(
  context: TaskContext,
  members: readonly Partition[],
  opening: Opening,
  use: (unit: ScanUnit) => Promise<Result>,
): Promise<Result> {
  const first = defined(members[0]);
  const others = members.slice(1).map(({ source }) => source);
  return withSource(context, first.source, first.span ? "split" : opening.need, async (source) => {
    const locations: string[] = [];
    for (const other of others) locations.push(await scanLocation(context, other, "all"));
    const { span, firstRow = 0 } = opening;
    for (const member of members) await verifyPages(context, member, member.span ? "split" : opening.need, span);
    const unit = { context, members, source, firstRow, spans: span ? [span] : members.map(spanOf) };
    const result = await use({ ...unit, relation: await relationOf(unit, locations, opening) });
    for (const [at, other] of others.entries())
      if (locations[at] === other.location) await checkUnchanged(context, other);
    return result;
  });
}

/** Lends `use` one member's file. Only the first member's footer has been read so far. */
export function withMember<Result>(
  unit: ScanUnit,
  at: number,
  use: (source: Source) => Promise<Result>,
): Promise<Result> {
  return at === 0 ? use(unit.source) : withSource(unit.context, defined(unit.members[at]).source, "all", use);
}

/**
 * Gives each member's outcome of some work on a unit. A query over several files does not say which of them is at
 * fault, so if it fails, the members are tried one by one.
 */
export async function runUnit<Member, Result extends object>(
  context: TaskContext,
  members: readonly Member[],
  work: (members: readonly Member[]) => Promise<readonly Result[]>,
): Promise<readonly (Result | Failure)[]> {
  const together = await context.attempt(() => work(members));
  if (!isFailure(together)) {
    if (members.length > 1) context.countFastPath("shared_scan", members.length);
    return together;
  }
  if (members.length === 1) return [together];
  context.countFallback("scanned_alone", together.failure);
  const outcomes: (Result | Failure)[] = [];
  for (const member of members) outcomes.push(...(await runUnit(context, [member], work)));
  if (!outcomes.some(isFailure))
    context.emit({
      notice: `Some small files were read one by one, since their shared query failed: ${together.failure}`,
    });
  return outcomes;
}
