import { InputError } from "../../errors.js";
import { groupsWithin, hasKeysOnlyMap, mayHaveChecksums, type ParquetFile } from "../../formats/parquet/index.js";
import { formatOf, FORMATS } from "../../formats/registry.js";
import { rowsIn, type InputFile, type Layout, type SourceFile } from "../../plan/partition.js";
import { needsScan, type Plan } from "../../plan/plan.js";
import { splitsOf } from "../../plan/splits.js";
import type { Streaming } from "../../plan/strategy.js";
import type { Inspected } from "../../plan/tasks.js";
import { LINE, NULL_TYPE, type Survey } from "../../survey.js";
import type { Listener } from "../context/local-copies.js";
import type { TaskContext } from "../context/task-context.js";
import { bytesOfColumns, summaryOf, withSource } from "../source/source.js";
import { verifyPages } from "../source/verify-pages.js";
import { rowGroupRows } from "../sql/parquet-sql.js";
import { BadLines } from "./bad-lines.js";

/** An archive may have a notice for each member. */
const MOST_NOTICES = 5;
/** Every split reads a nested column from its row group's start, so a group is cut only if such columns are this small. */
const MOST_NESTED_SHARE = 0.1;

/** DuckDB reads none but these as they are stored, so no other is surveyed just to find that out. */
const MAY_BE_READABLE = /(\.(nd)?jsonl?(\.gz)?|(?<!\.warc|\.wet)\.zstd?)$/i;

/** How a file is read as a table. */
export function sourceOf({ name, location, size, version, survey, fields, isResource }: InputFile): SourceFile {
  const format = formatOf(name);
  if (!format) throw new InputError(`it is none of ${FORMATS.flatMap(({ extensions }) => extensions).join(", ")}.`);
  return { location, size, version, survey, fields, isResource, encoded: format.decoder && name };
}

function layoutOf({ tuning, lines }: Plan, file: ParquetFile, survey: Survey | undefined): Layout {
  const nullColumns = survey?.fields.flatMap(([name, type]) => (type === NULL_TYPE ? name : []));
  const { bytes, signature } = summaryOf(file);
  const names = file.columns.map(({ name }) => name.toLowerCase());
  const isReserved = (name: string): boolean => ["", "file_index", "file_row_number"].includes(name);
  return {
    signature,
    rowGroups: file.rowGroups.filter(({ rows }) => rows > 0).length,
    hasTinyRowGroups: file.rowGroups.length > 4 + file.rows / tuning.tinyRowGroupRows || undefined,
    heavyColumns: names.filter((_, stored) => bytesOfColumns(file, [{ stored }]) > tuning.heavyColumnShare * bytes),
    hasAwkwardNames: new Set(names).size < names.length || names.some(isReserved) || hasKeysOnlyMap(file) || undefined,
    hasInexactTypes: file.columns.some(({ fidelity }) => fidelity !== "exact") || undefined,
    lines: lines && names.includes(LINE) ? { unparsed: survey?.unparsed ?? [] } : undefined,
    nullColumns: nullColumns?.length ? nullColumns : undefined,
  };
}

function tableOf(plan: Plan, file: ParquetFile, survey: Survey | undefined, hasChecksums: boolean): Inspected["table"] {
  const summary = summaryOf(file);
  const layout = { ...layoutOf(plan, file, survey), hasChecksums: hasChecksums || undefined };
  const groups = file.rowGroups.map(({ rows, bytes, columnBytes }) => {
    const nested = columnBytes.reduce((sum, own, at) => sum + (file.columns[at]?.isFlat ? 0 : own), 0);
    return { rows, bytes, isCuttable: nested <= MOST_NESTED_SHARE * bytes };
  });
  const splits = splitsOf(groups, plan.parquet.rowGroupSize && rowGroupRows(summary, plan.parquet), plan.tuning).map(
    (split) => {
      const [{ rows, rowGroups }] = groupsWithin(file, split.span);
      return {
        ...split,
        layout: { ...layout, rowGroups: rowGroups.length, cutsRowGroup: rows > rowsIn(split.span) || undefined },
      };
    },
  );
  return { rows: summary.rows, bytes: summary.bytes, layout, splits: splits.length > 0 ? splits : undefined };
}

/** Gives the survey of a file that is to be streamed, or else decodes it. Gives nothing if it has no row. */
async function prepare(
  context: TaskContext,
  source: SourceFile & { encoded: string },
  streams: Streaming,
  listener: Listener,
): Promise<SourceFile | undefined> {
  const name = source.encoded;
  const mayBeReadable = MAY_BE_READABLE.test(name);
  const streamsAll = streams === "all" || streams === "once";
  const sampleBytes = streams === "once" ? context.plan.tuning.sampleBytes : undefined;
  const surveyor =
    streamsAll || (streams === "readable" && mayBeReadable) ? await formatOf(name)?.surveyor?.() : undefined;
  if (!surveyor) return (await context.copies.decodeAnew(source, listener)) === undefined ? undefined : source;
  const survey = await (
    await import("./survey.js")
  ).surveyFile(context, source, surveyor, { ...listener, mayBeReadable, sampleBytes });
  if (!survey) return undefined;
  listener.onSurvey?.(survey);
  return streamsAll || survey.readable ? { ...source, survey } : source;
}

/** Reads a file's footer. One of another format is first surveyed, or else decoded into parquet. */
export async function inspect(
  context: TaskContext,
  input: InputFile,
  { mayReject = false, streams = "none" }: { readonly mayReject?: boolean; readonly streams?: Streaming } = {},
): Promise<Inspected> {
  const given = sourceOf(input);
  const { encoded, fields } = given;
  const said: string[] = [];
  const notice = (clause: string): void => {
    if (said.length < MOST_NOTICES && !said.includes(clause)) said.push(clause);
  };
  const bad = mayReject && context.reading.badLines === "reject" ? new BadLines(context, input.name) : undefined;
  let own = given.survey;
  const listener = { notice, reject: bad?.add, onSurvey: (survey: Survey) => void (own = survey) };
  const source =
    encoded === undefined || given.survey ? given : await prepare(context, { ...given, encoded }, streams, listener);
  const badLines = await bad?.write();
  if (badLines) said.push(`bad lines rejected: ${badLines.rows}.`);
  const typed = own && { ...own, fields: fields ?? own.fields };
  const table =
    source &&
    (await withSource(context, source, "footer", async ({ file, bytes }) =>
      tableOf(context.plan, file, typed, encoded === undefined && (await mayHaveChecksums(file, bytes))),
    ));
  // A query over the whole dataset hands its files straight to DuckDB, so no scan of ours would verify them.
  const [first] = context.plan.stages;
  if (table && first?.end.kind === "gather" && !needsScan(first))
    await verifyPages(context, { source, layout: table.layout, sourceRows: table.rows }, "all");
  return {
    ...{ encoded, survey: source?.survey, fields, ownFields: source?.survey ? undefined : own?.fields, badLines },
    table: table && source.survey ? { ...table, splits: undefined } : table,
    notices: said.length > 0 ? said : undefined,
  };
}
