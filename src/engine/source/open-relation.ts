import {
  extractPages,
  groupsWithin,
  hasKeysOnlyMap,
  writeRawColumns,
  writeWithKeyLists,
} from "../../formats/parquet/index.js";
import type { Overlay, Partition, Span } from "../../plan/partition.js";
import { quoteName } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { firstAddress } from "../sql/address.js";
import { readFiles } from "../sql/parquet-sql.js";
import { provenanceOf } from "../sql/provenance.js";
import {
  HELPER,
  placeholders,
  rawRef,
  refsOf,
  ROW,
  verdictRef,
  type LiveColumn,
  type Relation,
} from "../sql/relation.js";
import type { Source } from "./source.js";

export interface Opening {
  /** Only these rows of the scanned file. */
  readonly range?: Span;
  readonly verdicts?: { readonly files: readonly string[]; readonly names: readonly string[] };
  /** The rows are to be rewritten, so the raw values of columns that DuckDB would alter must ride along. */
  readonly carry?: boolean;
}

export const spanOf = ({ span }: Partition, { file }: Source): Span => span ?? [0, file.rows];
export const rowsIn = ([from, to]: Span): number => to - from;

export function columnsOf({ changes }: Partition, { file }: Pick<Source, "file">): readonly LiveColumn[] {
  return changes?.columns ?? file.columns.map(({ name }, at) => ({ name, origin: at, stored: at }));
}

/** A file for DuckDB to scan, and the number that its first row goes by. */
interface Scan {
  readonly path: string;
  readonly first: number;
}

/** Positional aliases keep DuckDB's `file_row_number` apart from a real column of that name. */
function scanOf({ path, first }: Scan, columns: number, range: Opening["range"]): string {
  const aliases = placeholders(columns).join(", ");
  const within = range ? ` WHERE file_row_number >= ${range[0] - first} AND file_row_number < ${range[1] - first}` : "";
  return `(SELECT ${aliases}, file_row_number${first ? ` + ${first}` : ""} AS n FROM ${readFiles([path])} t(${aliases})${within})`;
}

/** The source itself, or a copy of a range if DuckDB cannot reach it or would decode much else on the way. */
async function scanFor(context: TaskContext, source: Source, range: Opening["range"]): Promise<Scan> {
  if (hasKeysOnlyMap(source.file)) {
    const path = context.copies.temporary("lists");
    await writeWithKeyLists(path, source);
    return { path, first: 0 };
  }
  if (!range) return { path: source.location, first: 0 };
  const [{ rows, rowGroups }] = groupsWithin(source.file, range);
  const isDeep =
    rows > range[1] - range[0] &&
    rowGroups.length === 1 &&
    rowGroups.some(({ bytes }) => bytes > context.plan.tuning.largeRowGroupBytes);
  if (!isDeep && !source.isOutOfReach) return { path: source.location, first: 0 };
  const path = context.copies.temporary("slice");
  return { path, first: await extractPages(path, source, range, context.signal) };
}

/** A file with the raw values of some columns, for the row groups of a range. */
async function carrierFor(
  context: TaskContext,
  source: Source,
  stored: number[],
  range: Opening["range"],
): Promise<Scan> {
  const [file, first] = range ? groupsWithin(source.file, range) : [source.file, 0];
  const path = context.copies.temporary("raw");
  await writeRawColumns(path, { ...source, file }, stored);
  return { path, first };
}

/** To follow FROM: a partition's own rows of its overlay. */
export function overlayOf({ overlay = "", place }: Overlay): string {
  if (place === undefined) return readFiles([overlay]);
  const [first, end] = [firstAddress(place), firstAddress(place + 1)];
  return `(SELECT * REPLACE (n - ${first} AS n) FROM ${readFiles([overlay])} WHERE n >= ${first} AND n < ${end})`;
}

/** What earlier stages know of each scanned row, one row for each, so that it joins by position. */
function notesOf(partition: Partition, [from, to]: readonly [number, number], verdicts: Opening["verdicts"]): string {
  const overlay = partition.changes?.overlay;
  const selected = ["r.n", overlay ? "o.n IS NOT NULL AS alive" : "true AS alive"];
  let joins = "";
  if (overlay) {
    const { columns, early = [] } = partition.changes;
    if (early.length > 0 || columns.some(({ stored }) => stored === undefined)) selected.push("o.* EXCLUDE (n)");
    joins += ` LEFT JOIN (FROM ${overlayOf(partition.changes)} WHERE n >= ${from} AND n < ${to}) o ON o.n = r.n`;
  }
  if (verdicts?.names.length) {
    const first = firstAddress(partition.index);
    selected.push(...verdicts.names.map((name) => `v.${quoteName(name)} AS ${verdictRef(name)}`));
    const own = `FROM ${readFiles(verdicts.files)} WHERE address >= ${first + BigInt(from)} AND address < ${first + BigInt(to)}`;
    joins += ` LEFT JOIN (${own}) v ON v.address = r.n + ${first}`;
  }
  return `(SELECT ${selected.join(", ")} FROM range(${from}, ${to}) r(n)${joins} ORDER BY r.n)`;
}

/** Each column from where it is: in `scan`, or in `notes`. */
export function selectedFrom(columns: readonly LiveColumn[]): string[] {
  const refs = refsOf(columns);
  return columns.map(({ stored, type }, at) => {
    const value = stored === undefined ? `notes.c${at}` : `scan.c${stored}`;
    return `${type === undefined ? value : `CAST(${value} AS ${type})`} AS ${refs[at] ?? ""}`;
  });
}

/** A join by position is right only while the row numbers of its sides agree. */
export function whereAligned(equalities: readonly string[], isAlive: string): string {
  const otherwise = "error('its footer and its data disagree about its number of rows. Write it again.')";
  return ` WHERE CASE WHEN ${equalities.join(" AND ")} THEN ${isAlive} ELSE ${otherwise} END`;
}

/**
 * A partition's rows as they stand. Earlier results join the scan by position: unlike a hash join, that streams the
 * text and keeps its order.
 */
export async function openRelation(
  context: TaskContext,
  partition: Partition,
  source: Source,
  opening: Opening,
): Promise<Relation> {
  const { base, overlay, early = [] } = partition.changes ?? {};
  const needsCarrier = ({ stored }: LiveColumn): boolean =>
    opening.carry === true && !base && source.file.columns[stored ?? -1]?.fidelity === "raw";
  const columns = columnsOf(partition, source).map((column) => ({ ...column, carried: needsCarrier(column) }));
  const selected = selectedFrom(columns);
  const range = opening.range ?? partition.span;
  const scan = base ? { path: base.path, first: 0 } : await scanFor(context, source, range);
  let from = `${scanOf(scan, base?.columns ?? source.file.columns.length, range)} scan`;
  const aligned: string[] = [];

  const carried = columns.filter((column) => column.carried);
  if (carried.length > 0) {
    const carrier = await carrierFor(
      context,
      source,
      carried.map(({ stored }) => stored ?? -1),
      range,
    );
    selected.push(...carried.map((column, at) => `carrier.c${at} AS ${rawRef(column)}`));
    from += ` POSITIONAL JOIN ${scanOf(carrier, carried.length, range)} carrier`;
    aligned.push("carrier.n = scan.n");
  }
  const verdicts = opening.verdicts?.names ?? [];
  const hasNotes = overlay !== undefined || verdicts.length > 0;
  if (hasNotes) {
    selected.push(...[...verdicts.map(verdictRef), ...early].map((ref) => `notes.${ref}`));
    from += ` POSITIONAL JOIN ${notesOf(partition, range ?? [0, base?.rows ?? source.file.rows], opening.verdicts)} notes`;
    aligned.push("notes.n = scan.n");
  }
  if (aligned.length > 0) from += whereAligned(aligned, hasNotes ? "notes.alive" : "true");
  const sql = `SELECT ${[...selected, `scan.n AS ${ROW}`].join(", ")} FROM ${from}`;
  const intact = !base && !opening.range && partition.rows === rowsIn(spanOf(partition, source));
  return { columns, sql: () => sql, aligned: true, intact, early, provenance: provenanceOf(partition) };
}

/** Reports the rows as they are read, and starts the first step's clock. */
export function withProgress(context: TaskContext, relation: Relation): Relation {
  const onRows = (rows: number): void => context.emit({ rows });
  const call = context.meters.call({ counts: [], mode: "all", rules: 0, counters: [], onRows }, ROW);
  const flag = `${HELPER}read`;
  return {
    ...relation,
    sql: (sorted) =>
      `SELECT * EXCLUDE (${flag}) FROM (SELECT *, ${call} AS ${flag} FROM (${relation.sql(sorted)})) WHERE ${flag}`,
  };
}
