// Planning a query costs more than running it on a small file, so neighbours that are alike are scanned together.
// A row's number then has its file's place in the group above it, by which the tally counts each file apart.
import type { Partition } from "../plan/task.js";
import { quoteName, quotePath } from "../sql-text.js";
import { firstAddress, PARTITION_OF_ADDRESS, rowOf } from "./address.js";
import { checkUnchanged, isSmall } from "./copies.js";
import { columnsOf, selectedFrom, verdictRef, whereAligned, type Opening } from "./open-relation.js";
import { placeholders, ROW, type Relation } from "./relation.js";
import { readFiles, withSource, type Source } from "./source.js";
import type { Workbench } from "./workbench.js";

/** Uncompressed. A group's rows are held in a table, which a task's size bounds. */
const MOST_BYTES = 4 << 20;
/** So that row numbers stay exact as doubles, and the SQL short. */
const MOST_FILES = 256;
const STRIDE = firstAddress(1);

type Verdicts = NonNullable<Opening["verdicts"]>;

export interface Member {
  readonly partition: Partition;
  readonly source: Source;
}

/** Cuts items into runs of small partitions of one shape, which `joins` allows too. The others come out alone. */
export function neighbours<Item>(
  items: readonly Item[],
  partitionOf: (item: Item) => Partition,
  joins: (a: Item, b: Item) => boolean,
): Item[][] {
  const shapeOf = (item: Item): string | undefined => {
    const { source, rows, bytes, signature, changes } = partitionOf(item);
    return isSmall(source) && rows > 0 && bytes <= MOST_BYTES && !changes?.base
      ? signature + JSON.stringify(changes?.columns)
      : undefined;
  };
  const groups: Item[][] = [];
  for (const item of items) {
    const [group, shape] = [groups.at(-1), shapeOf(item)];
    const last = group?.at(-1);
    if (
      group &&
      group.length < MOST_FILES &&
      last !== undefined &&
      shape !== undefined &&
      shapeOf(last) === shape &&
      joins(last, item)
    )
      group.push(item);
    else groups.push([item]);
  }
  return groups;
}

/** SQL for every row number of these members. */
function allRows(members: readonly Member[], isWanted: (member: Member) => boolean): string {
  const ranges = members.flatMap((member, place) =>
    isWanted(member) ? `[${firstAddress(place)}, ${member.source.file.rows}]` : [],
  );
  return `SELECT unnest(range(r[1], r[1] + r[2])) AS n FROM unnest(CAST([${ranges.join(", ")}] AS BIGINT[][])) t(r)`;
}

/** As for one file: the overlays and verdicts, with one row for each scanned row. */
function notesOf(members: readonly Member[], { files: verdictFiles, names: verdicts }: Verdicts): string {
  const overlays = members.flatMap(({ partition }, place) =>
    partition.changes?.overlay ? { path: partition.changes.overlay, place } : [],
  );
  const selected = ["r.n", overlays.length > 0 ? "o.n IS NOT NULL AS alive" : "true AS alive"];
  let joins = "";
  if (overlays.length > 0) {
    if (members[0]?.partition.changes?.columns.some(({ stored }) => stored === undefined))
      selected.push("o.* EXCLUDE (n)");
    const n = `n + ${STRIDE} * [${overlays.map(({ place }) => place).join(", ")}][CAST(file_index AS BIGINT) + 1]`;
    const held = `SELECT * REPLACE (${n} AS n) FROM ${readFiles(overlays.map(({ path }) => path))}`;
    const whole =
      overlays.length < members.length
        ? ` UNION ALL ${allRows(members, ({ partition }) => !partition.changes?.overlay)}`
        : "";
    joins += ` LEFT JOIN (${held}${whole}) o ON o.n = r.n`;
  }
  if (verdicts.length > 0) {
    const indexes = members.map(({ partition }) => partition.index);
    const within = `address >= ${firstAddress(Math.min(...indexes))} AND address < ${firstAddress(Math.max(...indexes) + 1)}`;
    const n = `${STRIDE} * (list_position([${indexes.join(", ")}], ${PARTITION_OF_ADDRESS}) - 1) + ${rowOf("address")}`;
    selected.push(...verdicts.map((name) => `v.${quoteName(name)} AS ${verdictRef(name)}`));
    joins += ` LEFT JOIN (FROM ${readFiles(verdictFiles)} WHERE ${within}) v ON ${n} = r.n`;
  }
  return `(SELECT ${selected.join(", ")} FROM (${allRows(members, () => true)}) r${joins} ORDER BY r.n)`;
}

function openGroup(
  members: readonly Member[],
  { partition, source }: Member,
  { files: verdictFiles, names: verdicts }: Verdicts,
): Relation {
  const columns = columnsOf(partition, source);
  const aliases = placeholders(source.file.columns.length).join(", ");
  const files = `read_parquet([${members.map((member) => quotePath(member.source.location)).join(", ")}], hive_partitioning = false)`;
  const scan = `(SELECT ${aliases}, CAST(file_index AS BIGINT) * ${STRIDE} + file_row_number AS n FROM ${files} t(${aliases})) scan`;
  const hasNotes = verdicts.length > 0 || members.some((member) => member.partition.changes?.overlay);
  const notes = hasNotes
    ? ` POSITIONAL JOIN ${notesOf(members, { files: verdictFiles, names: verdicts })} notes${whereAligned(["notes.n = scan.n"], "notes.alive")}`
    : "";
  const selected = [
    ...selectedFrom(columns),
    ...verdicts.map((name) => `notes.${verdictRef(name)}`),
    `scan.n AS ${ROW}`,
  ];
  return { columns, sql: () => `SELECT ${selected.join(", ")} FROM ${scan}${notes}`, aligned: true, intact: false };
}

/** Whether one scan reads each of the files as a scan of its own would, and the writer needs nothing beside it. */
function areAlike(members: readonly Member[], writes: boolean): boolean {
  const shapes = members.map(({ source }) =>
    JSON.stringify(source.file.columns.map(({ name, signature }) => [name, signature])),
  );
  const names = members[0]?.source.file.columns.map(({ name }) => name.toLowerCase()) ?? [];
  const isPlain =
    new Set(names).size === names.length && !names.some((name) => ["", "file_index", "file_row_number"].includes(name));
  return (
    isPlain &&
    new Set(shapes).size === 1 &&
    !(writes && members.some(({ source }) => source.file.columns.some(({ passage }) => passage !== "exact")))
  );
}

/** The rows of neighbours as one relation, or nothing if they turn out not to be alike enough. */
export async function openTogether(
  bench: Workbench,
  partitions: readonly Partition[],
  verdicts: Verdicts,
  writes: boolean,
): Promise<{ members: Member[]; relation: Relation } | undefined> {
  const members: Member[] = [];
  for (const partition of partitions) {
    members.push({
      partition,
      source: await withSource(bench, partition.source, "footer", (source) => Promise.resolve(source)),
    });
  }
  const [first] = members;
  return first && areAlike(members, writes) ? { members, relation: openGroup(members, first, verdicts) } : undefined;
}

/** For after the scan: a file that was read where it lies must not have changed. */
export async function checkMembers(bench: Workbench, members: readonly Member[]): Promise<void> {
  for (const { partition, source } of members)
    if (source.location === partition.source.location) await checkUnchanged(bench, partition.source);
}
