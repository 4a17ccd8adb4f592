// Ends a stage by writing an output for each member of a scan unit, by the method that the strategy has chosen.
import { defined } from "../../errors.js";
import { rowsIn, totalRows, type Span } from "../../plan/partition.js";
import { neighbours } from "../../plan/splits.js";
import { checkRows } from "../../plan/statistics.js";
import { repaysCopying, type WriteMethod } from "../../plan/strategy.js";
import type { KeptSpan, ScanOutput } from "../../plan/tasks.js";
import { memberRows } from "../source/overlay-join.js";
import { withMember, type ScanUnit } from "../source/scan-unit.js";
import { bytesOfColumns, type Source } from "../source/source.js";
import { integers } from "../sql/address.js";
import { isLine, type Relation } from "../sql/relation.js";
import { rowGroupSpans } from "../write/copy.js";
import { asOriginal, materialiseOutput } from "../write/encode.js";
import { isIntact, mirrorSegments, spanOver, type MirroredSpan } from "../write/mirror.js";
import { writeOutput } from "../write/output.js";
import { materialiseComputed, savedColumns, saveOverlays } from "./overlay.js";

/** Gives the spans of a member that has kept so many rows, once the unit's query has run. The members come in order. */
type SpansOf = (member: number, source: Source, rows: number) => Promise<MirroredSpan[]>;

/** Cuts a span at its row groups, and merges the neighbours that have all their rows, and those that do not. */
async function byRowGroup({ context }: ScanUnit, groups: readonly Span[], rows: string): Promise<KeptSpan[]> {
  const starts = `SELECT unnest(${integers(groups.map(([from]) => from))}) AS start`;
  const counts = await context.database.rows<{ start: number; kept: number }>(
    `SELECT start, count(*) AS kept FROM ${rows} ASOF JOIN (${starts}) ON n >= start GROUP BY start`,
  );
  const kept = new Map(counts.map((count) => [count.start, count.kept]));
  const all = groups.map((span) => ({ span, rows: kept.get(span[0]) ?? 0, mayCopy: true }));
  const merged = neighbours(all, (own, last) => isIntact(own) === isIntact(last));
  return merged.map((alike) => ({ span: spanOver(alike), rows: totalRows(alike), mayCopy: true }));
}

async function judgeFirst(unit: ScanUnit, relation: Relation): Promise<SpansOf> {
  const computed = await materialiseComputed(unit, relation, { withColumns: true });
  const overlays = await saveOverlays(unit, computed);
  return async (member, source, rows) => {
    checkRows("in a stage's result", rows, defined(computed.statistics[member]).rowsIn);
    const whole = { span: defined(unit.spans[member]), rows, mayCopy: true };
    const groups = isIntact(whole) ? [] : rowGroupSpans(source, whole.span);
    const spans =
      groups.length > 1 ? await byRowGroup(unit, groups, memberRows(computed.table, member, whole.span)) : [whole];
    const partition = { ...defined(unit.members[member]), overlay: overlays[member] };
    return spans.map((own) => ({ ...own, partition, table: { name: computed.table, member } }));
  };
}

async function encodeFirst(unit: ScanUnit, relation: Relation, mayCopy: boolean): Promise<SpansOf> {
  const { context, members, spans, source: first } = unit;
  const [{ columns }, overlay] = [relation, { columns: savedColumns(relation) }];
  const whole = (at: number): Omit<MirroredSpan, "rows"> => ({
    partition: { ...defined(members[at]), overlay },
    span: defined(spans[at]),
    mayCopy,
  });
  if (members.length === 1) {
    const mostRows = relation.aligned && !first.records?.findings ? rowsIn(whole(0).span) : Infinity;
    const encoded = await writeOutput(context, [{ kind: "query", relation, source: first, mostRows }]);
    const storedBytes = (bytesOfColumns(first.file, columns) * encoded.rows) / first.file.rows;
    const repays = repaysCopying(context.plan, storedBytes, encoded.bytes);
    return () => Promise.resolve([{ ...whole(0), rows: encoded.rows, encoded, mayCopy: mayCopy && repays }]);
  }
  const table = await materialiseOutput(context, relation);
  let end = 0;
  return async (member, source, rows) => {
    const [from, original] = [(end += rows) - rows, await asOriginal(source)];
    const segment = { kind: "table", table, from, rows, columns, original } as const;
    return [{ ...whole(member), rows, table: { name: table, member, segment } }];
  };
}

/** A split encodes its spans that have lost rows now, side by side with the other splits, and leaves the rest. */
async function splitOutput({ context, source }: ScanUnit, spans: readonly MirroredSpan[]): Promise<ScanOutput> {
  const kept: KeptSpan[] = [];
  for (const own of spans) {
    const { span, rows, mayCopy } = own;
    const encoded =
      rows > 0 && !isIntact(own) ? await writeOutput(context, mirrorSegments(source, [own])) : own.encoded;
    kept.push({ span, rows, mayCopy, encoded });
  }
  return { kind: "spans", overlay: defined(spans[0]?.partition.overlay), spans: kept };
}

/** `kept` gives the rows that the steps have kept of a member, which is known once the query has run. */
export async function writeUnit(
  unit: ScanUnit,
  relation: Relation,
  method: WriteMethod,
  kept: (member: number) => number,
): Promise<ScanOutput[]> {
  if (method === "lines" && relation.columns.some(isLine)) {
    const { source, overlay } = defined(unit.members[0]);
    const areInputRows = source.encoded !== undefined && relation.aligned && !overlay?.base;
    const file = await (await import("../write/other-formats.js")).writeLines(unit.context, relation, areInputRows);
    checkRows("in an output", kept(0), file.rows);
    return [{ kind: "file", file }];
  }
  const mayCopy =
    method !== "encode" && method !== "lines" && relation.columns.some(({ stored }) => stored !== undefined);
  const spansOf = await (mayCopy && method === "judge first" ? judgeFirst : encodeFirst)(unit, relation, mayCopy);
  const outputs: ScanOutput[] = [];
  for (const [member, { span }] of unit.members.entries()) {
    const write = async (source: Source): Promise<ScanOutput> => {
      const spans = await spansOf(member, source, kept(member));
      checkRows("after a stage's last step", kept(member), totalRows(spans));
      if (span) return splitOutput(unit, spans);
      return { kind: "file", file: await writeOutput(unit.context, mirrorSegments(source, spans), totalRows(spans)) };
    };
    outputs.push(await withMember(unit, member, write));
  }
  return outputs;
}
