// The end of a stage that writes: which of a partition's rows are rewritten, and which are left to be copied.
import { render } from "../../plan/fragment.js";
import type { Overlay, Partition, Span, WrittenFile } from "../../plan/partition.js";
import { rowFragments, type Step } from "../../plan/step.js";
import type { Placed, Run } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { holdRelation } from "../scan/hold.js";
import { openRelation, rowsIn, spanOf } from "../source/open-relation.js";
import { summaryOf, type Source } from "../source/source.js";
import type { FileContext } from "../sql/expressions.js";
import { copyTo, readFiles } from "../sql/parquet-sql.js";
import { placeholders, type Relation } from "../sql/relation.js";
import { rewrite } from "./encode.js";
import { canSplice, groupSpans, hasTinyGroups } from "./splice.js";

/** Up to here, decoding twice costs little. */
const SMALL_BYTES = 4 << 20;
const HEAVY_SHARE = 0.25;

type File = FileContext & { readonly source: Source; readonly partition: Placed };

export interface Runs {
  readonly rows: number;
  readonly runs: readonly Run[];
  /** With the computed columns of the intact runs. */
  readonly changes?: Overlay;
}

/** Whether the steps name none of the columns that make up most of the file. A wrong answer costs only time. */
function readLittle(steps: readonly Step[], { file }: Source): boolean {
  const fragments = steps.flatMap((step) => (step.kind === "rows" ? rowFragments(step) : []));
  const text = fragments.map((fragment) => render(fragment, (hole) => ("name" in hole ? hole.name : ""))).join(" ");
  const bytesOf = (at: number): number => file.rowGroups.reduce((sum, group) => sum + (group.columnBytes[at] ?? 0), 0);
  const { bytes } = summaryOf(file);
  return file.columns.every(
    ({ name }, at) => bytesOf(at) <= HEAVY_SHARE * bytes || !text.toLowerCase().includes(name.toLowerCase()),
  );
}

/** Writes the rows that a held partition has in a span. */
export async function rewriteSpan(
  context: TaskContext,
  partition: Partition,
  source: Source,
  span: Span,
): Promise<Run> {
  const relation = await openRelation(context, partition, source, { range: span, carry: true });
  return { span, isIntact: false, written: await rewrite(context, relation, source, rowsIn(span)) };
}

/** Runs the steps without writing, and then rewrites only the row groups that have lost rows. */
async function judgeFirst(context: TaskContext, relation: Relation, file: File): Promise<Runs> {
  const { source } = file;
  const { partition } = await holdRelation(context, relation, file, { isChanged: true, next: undefined });
  const [span, { rows, changes }] = [spanOf(partition, source), partition];
  if (rows === rowsIn(span) || !changes?.overlay) return { rows, changes, runs: [{ span, isIntact: true }] };
  const groups = groupSpans(source, span);
  const starts = `SELECT unnest([${groups.map(([from]) => from).join(", ")}]) AS start`;
  const counts = await context.database.rows<{ start: number; kept: number }>(
    `SELECT start, count(*) AS kept FROM ${readFiles([changes.overlay])} ASOF JOIN (${starts}) ON n >= start GROUP BY start`,
  );
  const kept = new Map(counts.map((count) => [count.start, count.kept]));
  const merged: { span: Span; isIntact: boolean }[] = [];
  for (const group of groups) {
    const [last, isIntact] = [merged.at(-1), kept.get(group[0]) === rowsIn(group)];
    if (last?.isIntact === isIntact) last.span = [last.span[0], group[1]];
    else merged.push({ span: group, isIntact });
  }
  const runs: Run[] = [];
  for (const run of merged) runs.push(run.isIntact ? run : await rewriteSpan(context, partition, source, run.span));
  return { rows, changes, runs };
}

/** Copying the few stored columns would mean encoding the large computed ones twice more. */
function isMostlyComputed({ columns }: Relation, { file }: Source, written: WrittenFile): boolean {
  const stored = columns.flatMap((column) =>
    file.rowGroups.map((group) => group.columnBytes[column.stored ?? -1] ?? 0),
  );
  const copied = (stored.reduce((sum, bytes) => sum + bytes, 0) * written.rows) / file.rows;
  return written.bytes > SMALL_BYTES && copied < HEAVY_SHARE * written.bytes;
}

/** Decodes once. If it turns out that no row is lost, the rows may be copied after all. */
async function rewriteFirst(context: TaskContext, relation: Relation, file: File, mayCopy: boolean): Promise<Runs> {
  const span = spanOf(file.partition, file.source);
  const written = await rewrite(context, relation, file.source, relation.aligned ? rowsIn(span) : Infinity);
  const { rows } = written;
  if (!mayCopy || rows !== rowsIn(span) || isMostlyComputed(relation, file.source, written))
    return { rows, runs: [{ span, isIntact: false, written }] };
  const columns = relation.columns.map(({ name, origin, isNullable, stored }) => ({
    name,
    origin,
    isNullable,
    stored,
  }));
  const names = placeholders(columns.length);
  const computed = names.filter((_, at) => columns[at]?.stored === undefined).join(", ");
  const overlay = computed === "" ? undefined : context.newFile("overlay");
  const scan = `${readFiles([written.location])} t(${names.join(", ")})`;
  if (overlay) await context.run(copyTo(overlay, `SELECT file_row_number + ${span[0]} AS n, ${computed} FROM ${scan}`));
  return { rows, changes: { columns, overlay }, runs: [{ span, isIntact: true, written }] };
}

export function writeRuns(
  context: TaskContext,
  steps: readonly Step[],
  relation: Relation,
  file: File,
  isDryRun: boolean,
): Promise<Runs> {
  const { partition, source } = file;
  const span = spanOf(partition, source);
  const mayCopy =
    !isDryRun && relation.aligned && !partition.changes?.base && canSplice(context, relation.columns, source);
  const groups = groupSpans(source, span);
  const isWhole = groups[0]?.[0] === span[0] && groups.at(-1)?.[1] === span[1];
  const isCheap = partition.bytes <= SMALL_BYTES || readLittle(steps, source);
  const repays =
    groups.length > 1
      ? isCheap && !hasTinyGroups(context, source)
      : isWhole && readLittle(steps, source) && !partition.expectsLosses;
  const isKnown = relation.intact && (isWhole || !partition.expectsLosses);
  return mayCopy && (isKnown || repays)
    ? judgeFirst(context, relation, file)
    : rewriteFirst(context, relation, file, mayCopy);
}
