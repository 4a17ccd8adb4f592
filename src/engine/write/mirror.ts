// Plans the segments of an output that mirrors one source, from the spans of it that a stage has kept.
import { defined } from "../../errors.js";
import { rowsIn, totalRows, type Partition, type Span, type WrittenFile } from "../../plan/partition.js";
import { neighbours } from "../../plan/splits.js";
import type { Concatenation, KeptSpan } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { withSource, type Source } from "../source/source.js";
import { isWithinSpan } from "../sql/address.js";
import { readFiles, writable } from "../sql/parquet-sql.js";
import { placeholders } from "../sql/relation.js";
import { rowGroupSpans, type CopiedRows } from "./copy.js";
import { writeOutput, type Segment } from "./output.js";

export interface MirroredSpan extends KeptSpan {
  /** Its overlay has the columns as the stage leaves them. */
  readonly partition: Partition;
  /** Rows that are still in a table of this task, which is quicker to read than any file. */
  readonly table?: { readonly name: string; readonly member: number; readonly segment?: Segment };
}

export const isIntact = ({ span, rows }: KeptSpan): boolean => rows === rowsIn(span);
export const spanOver = (spans: readonly KeptSpan[]): Span => [
  defined(spans[0]).span[0],
  defined(spans.at(-1)).span[1],
];
const overlap = (a: Span, b: Span): number => Math.max(0, Math.min(a[1], b[1]) - Math.max(a[0], b[0]));

/** To follow FROM: a kept span's computed columns under positional names and its addresses `n`, with its member there. */
function computedRows({ partition, span, encoded, table }: MirroredSpan): [from: string, member: number] {
  const { columns, file } = defined(partition.overlay);
  if (table) return [table.name, table.member];
  if (!encoded) return [readFiles([defined(file).path]), defined(file).member];
  const scan = `${readFiles([encoded.location])} t(${placeholders(columns.length).join(", ")})`;
  return [`(SELECT *, file_row_number + ${span[0]} AS n FROM ${scan})`, 0];
}

function computedIn(spans: readonly MirroredSpan[]): CopiedRows["computedIn"] {
  return (wanted) => {
    const sources = spans.filter(({ span }) => overlap(span, wanted) > 0);
    const queries = sources.map((own) => {
      const list = defined(own.partition.overlay).columns.flatMap(({ stored, type }, at) =>
        stored === undefined ? `${writable(type ? `CAST(c${at} AS ${type})` : `c${at}`, type)} AS c${at}` : [],
      );
      const [from, member] = computedRows(own);
      return `${list.join(", ")} FROM ${from} WHERE ${isWithinSpan("n", wanted, member)}`;
    });
    if (queries.length === 1) return `SELECT ${queries.join()}`;
    // DuckDB may run the branches of a union in any order.
    return `SELECT * EXCLUDE (n) FROM (${queries.map((query) => `SELECT n, ${query}`).join(" UNION ALL ")}) ORDER BY n`;
  };
}

function encodedSegment({ partition, span, rows, encoded, table }: MirroredSpan): Segment {
  return encoded ? { kind: "file", file: encoded } : (table?.segment ?? { kind: "scan", partition, span, rows });
}

/** The spans are in order, and those without rows may be missing. A row group is copied whole or not at all. */
export function mirrorSegments(source: Source, spans: readonly MirroredSpan[]): Segment[] {
  const intact = spans.filter((own) => own.mayCopy && own.rows > 0 && isIntact(own));
  const isCovered = (group: Span): boolean =>
    intact.reduce((sum, { span }) => sum + overlap(span, group), 0) === rowsIn(group);
  const copied = new Set(intact.filter(({ span }) => rowGroupSpans(source, span).every(isCovered)));
  const withRows = spans.filter(({ rows }) => rows > 0);
  // An output without rows is still written once, for its columns.
  const groups = neighbours(
    withRows.length > 0 ? withRows : spans.slice(0, 1),
    (own, last) => copied.has(own) && copied.has(last) && last.span[1] === own.span[0],
  );
  return groups.map((group) => {
    const [first, otherwise] = [defined(group[0]), group.map(encodedSegment)];
    if (!copied.has(first)) return encodedSegment(first);
    const { columns } = defined(first.partition.overlay);
    return { kind: "copy", source, span: spanOver(group), columns, computedIn: computedIn(group), otherwise };
  });
}

/** Makes one output of what several tasks have written or kept. */
export function writeConcatenation(context: TaskContext, output: Concatenation): Promise<WrittenFile> {
  if ("files" in output)
    return writeOutput(
      context,
      output.files.map((file) => ({ kind: "file", file })),
      totalRows(output.files),
    );
  const spans = output.splits.flatMap(({ partition, spans: own }) => own.map((span) => ({ ...span, partition })));
  return withSource(context, defined(output.splits[0]).partition.source, "split", (source) =>
    writeOutput(context, mirrorSegments(source, spans), totalRows(spans)),
  );
}
