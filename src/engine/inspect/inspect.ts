import { InputError } from "../../errors.js";
import { groupsWithin, hasKeysOnlyMap, type ParquetFile } from "../../formats/parquet/index.js";
import { formatOf, FORMATS } from "../../formats/registry.js";
import { rowsIn, type InputFile, type Layout, type SourceFile } from "../../plan/partition.js";
import type { Plan } from "../../plan/plan.js";
import { splitsOf } from "../../plan/splits.js";
import type { Inspected } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { bytesOfColumns, summaryOf, withSource } from "../source/source.js";
import { rowGroupRows } from "../sql/parquet-sql.js";
import { BadLines } from "./bad-lines.js";

/** An archive may have a notice for each member. */
const MOST_NOTICES = 5;
/** Every split reads a nested column from its row group's start, so a group is cut only if such columns are this small. */
const MOST_NESTED_SHARE = 0.1;

/** How a file is read as a table. */
export function sourceOf({ name, location, size, version }: InputFile): SourceFile {
  const format = formatOf(name);
  if (!format) throw new InputError(`it is none of ${FORMATS.flatMap(({ extensions }) => extensions).join(", ")}.`);
  return { location, size, version, encoded: format.decoder && name };
}

function layoutOf({ tuning }: Plan, file: ParquetFile): Layout {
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
  };
}

function tableOf(plan: Plan, file: ParquetFile): Inspected["table"] {
  const [summary, layout] = [summaryOf(file), layoutOf(plan, file)];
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

/** Reads a file's footer. One of another format is first decoded, once, into parquet. */
export async function inspect(context: TaskContext, input: InputFile, mayReject = false): Promise<Inspected> {
  const source = sourceOf(input);
  const { encoded } = source;
  const said: string[] = [];
  const notice = (clause: string): void => {
    if (said.length < MOST_NOTICES && !said.includes(clause)) said.push(clause);
  };
  const bad = mayReject && context.reading.badLines === "reject" ? new BadLines(context, input.name) : undefined;
  const hasRows =
    encoded === undefined || (await context.copies.decodeAnew({ ...source, encoded }, { notice, reject: bad?.add }));
  const badLines = await bad?.write();
  if (badLines) said.push(`bad lines rejected: ${badLines.rows}.`);
  const table = hasRows
    ? await withSource(context, source, "footer", ({ file }) => Promise.resolve(tableOf(context.plan, file)))
    : undefined;
  return { encoded, table, badLines, notices: said.length > 0 ? said : undefined };
}
