import { InputError } from "../../errors.js";
import type { ParquetFile } from "../../formats/parquet/index.js";
import { formatOf, FORMATS } from "../../formats/registry.js";
import type { InputFile, SourceFile } from "../../plan/partition.js";
import { splitsOf, type Split } from "../../plan/splits.js";
import type { Inspected } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { summaryOf, withSource } from "../source/source.js";
import { rowGroupRows } from "../sql/parquet-sql.js";
import { BadLines } from "./bad-lines.js";

/** An archive may have one for each member. */
const MOST_NOTICES = 5;

/** How a file is read as a table. */
export function sourceOf({ name, location, size, version }: InputFile): SourceFile {
  const format = formatOf(name);
  if (!format) throw new InputError(`it is none of ${FORMATS.flatMap(({ extensions }) => extensions).join(", ")}.`);
  return { location, size, version, encoded: format.decoder && name };
}

/** A nested column is read from its row group's start by every part, so it must be a small share of the group. */
const MOST_NESTED_SHARE = 0.1;

function partsIn({ parquet, plan }: TaskContext, file: ParquetFile): Split[] | undefined {
  const groups = file.rowGroups.map(({ rows, bytes, columnBytes }) => {
    const nested = columnBytes.reduce((sum, own, at) => sum + (file.columns[at]?.isFlat ? 0 : own), 0);
    return { rows, bytes, isCuttable: nested <= MOST_NESTED_SHARE * bytes };
  });
  const parts = splitsOf(groups, parquet.rowGroupSize && rowGroupRows(summaryOf(file), parquet), plan.tuning);
  return parts.length > 0 ? parts : undefined;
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
  const found = { encoded, badLines, notices: said.length > 0 ? said : undefined };
  if (!hasRows) return { ...found, rows: 0, bytes: 0, signature: "" };
  return withSource(context, source, "footer", ({ file }) =>
    Promise.resolve({ ...found, ...summaryOf(file), parts: partsIn(context, file) }),
  );
}
