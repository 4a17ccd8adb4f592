// Ends a stage by writing each member's rows into Hive folders. The input is scanned once, and each row encoded once.
import { defined, InputError } from "../../errors.js";
import { totalRows } from "../../plan/partition.js";
import { hiveFolder, tooManyFolders, type Partitioning } from "../../plan/partitioning.js";
import { checkRows } from "../../plan/statistics.js";
import type { FolderFile, ScanOutput } from "../../plan/tasks.js";
import { withMember, type ScanUnit } from "../source/scan-unit.js";
import { indexOf } from "../sql/address.js";
import { requireColumn } from "../sql/column-paths.js";
import { itemsOf, ROW, selectList, type Relation, type Statement } from "../sql/relation.js";
import { holdings, withShapes } from "../steps/step-columns.js";
import { GROUP, groupSegments } from "../write/groups.js";
import { writeOutput } from "../write/output.js";

/** Of one name in most file systems, in bytes. */
const LONGEST_NAME = 255;

/** SQL for a column's values as they are spelt in a folder's name. */
function spelling(name: string, { columns }: Relation): string {
  const found = requireColumn(name, columns);
  const [{ value }, shape] = [found, defined(found.shape)];
  if (shape.kind === "struct" || shape.kind === "list" || shape.kind === "map")
    throw new InputError(
      `its column "${name}" holds ${holdings(shape)}, which cannot name a folder. Partition by a plain column, or by a field such as metadata.source.`,
    );
  // A zoned time would otherwise be spelt as the worker's clock shows it.
  if (shape.kind === "scalar" && shape.type === "TIMESTAMP_TZ")
    return `CAST(make_timestamp(epoch_us(${value})) AS VARCHAR) || '+00'`;
  return shape.kind === "json" ? `json_extract_string(${value}, '$')` : `dpk_text(${value})`;
}

/** A group is the rows of one member that have the same values. Its name is a JSON list of the member and the values. */
function readGroup(group: string, { columns }: Partitioning): { member: number; folders: string[] } {
  const [member, ...values] = JSON.parse(group) as [number, ...(string | null)[]];
  const folders = columns.map((column, at) => {
    const folder = hiveFolder(column, values[at] ?? null);
    if (folder.length <= LONGEST_NAME) return folder;
    throw new InputError(
      `a value of its column "${column}" is too long for a folder's name, of ${LONGEST_NAME} bytes. Partition by a shorter one.`,
    );
  });
  return { member, folders };
}

/** `kept` gives the rows that the steps have kept of a member, which is known once the query has run. */
export async function writePartitioned(
  unit: ScanUnit,
  given: Relation,
  partitioning: Partitioning,
  kept: (member: number) => number,
): Promise<ScanOutput[]> {
  const [{ context }, { columns: names, keepsColumns, mostFolders }] = [unit, partitioning];
  const relation = await withShapes(context.database, given, names, names);
  const items = itemsOf(relation).filter(({ column }) => keepsColumns || !names.includes(column.name));
  if (items.length === 0)
    throw new InputError("it has no column but those of its folders. Add --partition-columns keep.");
  const group = `CAST(json_array(${[indexOf(ROW), ...names.map((name) => spelling(name, relation))].join(", ")}) AS VARCHAR)`;
  const sql: Statement = (sorted) => `SELECT ${selectList(items)}, ${group} AS ${GROUP} FROM (${relation.sql(sorted)})`;
  const paths = new Set<string>();
  const segments = await groupSegments(
    unit,
    { ...relation, columns: items.map(({ column }) => column), sql },
    (name) => {
      if (paths.add(readGroup(name, partitioning).folders.join("/")).size > mostFolders)
        throw tooManyFolders(partitioning);
    },
  );

  const groups = Array.from(segments, ([name, segmentsOf]) => ({ ...readGroup(name, partitioning), segmentsOf }));
  const outputs: ScanOutput[] = [];
  for (const member of unit.members.keys()) {
    const files: FolderFile[] = [];
    await withMember(unit, member, async (source) => {
      for (const { folders, segmentsOf } of groups.filter((own) => own.member === member))
        files.push({ folders, file: await writeOutput(context, await segmentsOf(source)) });
    });
    checkRows("in a file's folders", kept(member), totalRows(files.map(({ file }) => file)));
    outputs.push({ kind: "folders", files });
  }
  return outputs;
}
