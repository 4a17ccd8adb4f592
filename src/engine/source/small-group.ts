// Planning a query costs more than running it on a small file, so neighbours that are alike are scanned together.
// A row's number then has its file's place in the group above it, by which the tally counts each file apart.
import { readLocalParquet, type ParquetFile } from "../../formats/parquet/index.js";
import { originalOf, type Partition } from "../../plan/partition.js";
import type { Placed } from "../../plan/tasks.js";
import { quoteName, quotePath } from "../../sql-text.js";
import { isLocal } from "../../storage/stores.js";
import { checkUnchanged } from "../context/local-copies.js";
import type { TaskContext } from "../context/task-context.js";
import { firstAddress, indexOf, PARTITION_OF_ADDRESS, rowOf } from "../sql/address.js";
import { readFiles } from "../sql/parquet-sql.js";
import { placeholders, ROW, verdictRef, type Relation } from "../sql/relation.js";
import { columnsOf, selectedFrom, whereAligned, type Opening } from "./open-relation.js";
import { scanLocation } from "./source.js";

/** So that row numbers stay exact as doubles, and the SQL short. */
const MOST_FILES = 256;
const STRIDE = firstAddress(1);

type Verdicts = NonNullable<Opening["verdicts"]>;

export interface Member {
  readonly partition: Partition;
  /** Where DuckDB scans it. */
  readonly location: string;
}

export interface Group {
  readonly members: readonly Member[];
  /** The first member's, whose columns all have. The others' footers are read only if they are written. */
  readonly file: ParquetFile;
  readonly relation: Relation;
}

/** Cuts items into runs of small partitions of one shape, which `joins` allows too. The others come out alone. */
export function neighbours<Item>(
  { plan: { tuning } }: TaskContext,
  items: readonly Item[],
  partitionOf: (item: Item) => Partition & Pick<Placed, "isLight">,
  joins: (a: Item, b: Item) => boolean,
): Item[][] {
  const shapeOf = (item: Item): string | undefined => {
    const { source, rows, bytes, changes, span, isLight } = partitionOf(item);
    const isQuick =
      (source.size <= tuning.smallFileBytes && bytes <= tuning.smallUncompressedBytes) ||
      (isLight && isLocal(source.location));
    return tuning.fastPaths && isQuick && rows > 0 && !changes?.base && !span
      ? originalOf(partitionOf(item)).signature + JSON.stringify([changes?.columns, changes?.early])
      : undefined;
  };
  const groups: Item[][] = [];
  let lastShape: string | undefined;
  for (const item of items) {
    const [group, shape] = [groups.at(-1), shapeOf(item)];
    const last = group?.at(-1);
    if (
      group &&
      group.length < MOST_FILES &&
      last !== undefined &&
      shape !== undefined &&
      lastShape === shape &&
      joins(last, item)
    )
      group.push(item);
    else groups.push([item]);
    lastShape = shape;
  }
  return groups;
}

/** As one string: a long list of literals takes DuckDB long to parse. */
export const numbers = (list: readonly unknown[]): string => `CAST('[${list.join()}]' AS BIGINT[])`;

/** SQL for every row number of these members. */
function allRows(members: readonly Member[], isWanted: (member: Member) => boolean): string {
  const ranges = members.flatMap((member, place) =>
    isWanted(member) ? `[${firstAddress(place)}, ${originalOf(member.partition).rows}]` : [],
  );
  return `SELECT unnest(range(r[1], r[1] + r[2])) AS n FROM unnest(CAST('[${ranges.join()}]' AS BIGINT[][])) t(r)`;
}

/** As for one file: the overlays and verdicts, with one row for each scanned row. */
function notesOf(members: readonly Member[], { files: verdictFiles, names: verdicts }: Verdicts): string {
  const paths = [...new Set(members.flatMap(({ partition }) => partition.changes?.overlay ?? []))];
  const selected = ["r.n", paths.length > 0 ? "o.n IS NOT NULL AS alive" : "true AS alive"];
  let joins = "";
  if (paths.length > 0) {
    const { columns = [], early = [] } = members[0]?.partition.changes ?? {};
    if (early.length > 0 || columns.some(({ stored }) => stored === undefined)) selected.push("o.* EXCLUDE (n)");
    const places = members.map(({ partition: { changes } }) =>
      changes?.overlay ? paths.indexOf(changes.overlay) * MOST_FILES + (changes.place ?? 0) : -1,
    );
    const place = `list_position(${numbers(places)}, CAST(file_index AS BIGINT) * ${MOST_FILES} + ${indexOf("n")})`;
    const held = `SELECT * REPLACE (${STRIDE} * (${place} - 1) + ${rowOf("n")} AS n) FROM ${readFiles(paths)}`;
    const whole = places.includes(-1)
      ? ` UNION ALL BY NAME ${allRows(members, ({ partition }) => !partition.changes?.overlay)}`
      : "";
    joins += ` LEFT JOIN (${held}${whole}) o ON o.n = r.n`;
  }
  if (verdicts.length > 0) {
    const indexes = members.map(({ partition }) => partition.index);
    const within = `address >= ${firstAddress(Math.min(...indexes))} AND address < ${firstAddress(Math.max(...indexes) + 1)}`;
    const n = `${STRIDE} * (list_position(${numbers(indexes)}, ${PARTITION_OF_ADDRESS}) - 1) + ${rowOf("address")}`;
    selected.push(...verdicts.map((name) => `v.${quoteName(name)} AS ${verdictRef(name)}`));
    joins += ` LEFT JOIN (FROM ${readFiles(verdictFiles)} WHERE ${within}) v ON ${n} = r.n`;
  }
  return `(SELECT ${selected.join(", ")} FROM (${allRows(members, () => true)}) r${joins} ORDER BY r.n)`;
}

function openGroup(
  members: readonly Member[],
  partition: Partition,
  file: ParquetFile,
  { files: verdictFiles, names: verdicts }: Verdicts,
): Relation {
  const columns = columnsOf(partition, { file });
  const { early = [] } = partition.changes ?? {};
  const aliases = placeholders(file.columns.length).join(", ");
  const files = `read_parquet([${members.map((member) => quotePath(member.location)).join(", ")}], hive_partitioning = false)`;
  const scan = `(SELECT ${aliases}, CAST(file_index AS BIGINT) * ${STRIDE} + file_row_number AS n FROM ${files} t(${aliases})) scan`;
  const hasNotes = verdicts.length > 0 || members.some((member) => member.partition.changes?.overlay);
  const notes = hasNotes
    ? ` POSITIONAL JOIN ${notesOf(members, { files: verdictFiles, names: verdicts })} notes${whereAligned(["notes.n = scan.n"], "notes.alive")}`
    : "";
  const selected = [
    ...selectedFrom(columns),
    ...[...verdicts.map(verdictRef), ...early].map((ref) => `notes.${ref}`),
    `scan.n AS ${ROW}`,
  ];
  return {
    columns,
    sql: () => `SELECT ${selected.join(", ")} FROM ${scan}${notes}`,
    aligned: true,
    intact: false,
    early,
  };
}

/** Whether one scan reads each file of this schema as a scan of its own would, and the writer needs nothing beside it. */
function isPlain({ columns }: ParquetFile, writes: boolean): boolean {
  const names = columns.map(({ name }) => name.toLowerCase());
  return (
    new Set(names).size === names.length &&
    !names.some((name) => ["", "file_index", "file_row_number"].includes(name)) &&
    !(writes && columns.some(({ fidelity }) => fidelity !== "exact"))
  );
}

/** The rows of neighbours as one relation, or nothing if their schema does not allow it. */
export async function openTogether(
  context: TaskContext,
  partitions: readonly Partition[],
  verdicts: Verdicts,
  writes: boolean,
): Promise<Group | undefined> {
  const members: Member[] = [];
  for (const partition of partitions)
    members.push({ partition, location: await scanLocation(context, partition.source, "all") });
  const [first] = members;
  const file = first && (await readLocalParquet(first.location));
  if (!file || !isPlain(file, writes)) return undefined;
  context.emit({ fastPath: "shared_scan" });
  return { members, file, relation: openGroup(members, first.partition, file, verdicts) };
}

/** For after the scan: a file that was read where it lies must not have changed. */
export async function checkMembers(context: TaskContext, members: readonly Member[]): Promise<void> {
  for (const { partition, location } of members)
    if (location === partition.source.location) await checkUnchanged(context, partition.source);
}
