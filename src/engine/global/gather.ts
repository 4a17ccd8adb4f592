import { readdirSync, statSync } from "node:fs";
import { aboutFile, defined, messageOf, rethrowBug, UsageError } from "../../errors.js";
import { readLocalParquet, type ParquetFile } from "../../formats/parquet/index.js";
import { totalRows, type Partition, type WrittenFile } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { checkRows } from "../../plan/statistics.js";
import type { GatherStep } from "../../plan/step.js";
import type { Failure, Task, TaskResult } from "../../plan/tasks.js";
import { nameAmong, TEXT_NAMES } from "../../plan/text-column.js";
import { ignoresFurtherColumns } from "../../plan/traits.js";
import { quoteName, quoteText, subquery } from "../../sql-text.js";
import { isLocal } from "../../storage/stores.js";
import { checkUnchanged } from "../context/local-copies.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { scanLocation, withSource } from "../source/source.js";
import { localUnion, unionOf } from "../source/union-scan.js";
import { findColumn, requireColumn } from "../sql/column-paths.js";
import { fill } from "../sql/expressions.js";
import { currentLine, lostLinesNotice, withLineMarks, withLineOf } from "../sql/line.js";
import { parquetOptions, readFiles, rowGroupRows, writable } from "../sql/parquet-sql.js";
import {
  HELPER,
  isLine,
  itemsOf,
  placeholders,
  refsOf,
  type Item,
  type LiveColumn,
  type Relation,
} from "../sql/relation.js";
import { isValueFault, stepError } from "../sql/sql-errors.js";
import { queryColumns } from "../steps/query-step.js";
import { withShapes, withStepColumns } from "../steps/step-columns.js";
import { finishFile } from "../write/encode.js";

const PART_BYTES = 256 << 20;
const PLAIN_GROUP_ROWS = 8192;
const QUERY_FAULT = /^(Parser|Binder|Catalog|Conversion|Out of \w+|INTERRUPT) Error/;
/** The one column of an input that has no known column, since a view needs one. */
const NO_COLUMN = `${HELPER}none`;

/** What the view `input` holds. */
interface Input {
  readonly columns: readonly LiveColumn[];
  /** The first file, which gives the result its exact types and its metadata. */
  readonly file?: ParquetFile;
  /** The files have their JSON lines, whether or not the view shows them. */
  readonly hasLines?: boolean;
}

const createView = (context: TaskContext, name: string, query: string): Promise<number> =>
  context.run(`CREATE OR REPLACE TEMP VIEW ${quoteName(name)} AS ${query}`);

/** A side of a join that has no file has no known column either, so it borrows the keys of the other side. */
const keysOf = (step: GatherStep, view: string): string =>
  `SELECT ${step.requires.map(quoteName).join(", ")} FROM ${quoteName(view)} LIMIT 0`;

async function viewFiles(context: TaskContext, index: number, partitions: readonly Partition[]): Promise<Input> {
  const files = new Map<string | null, ParquetFile>();
  const paths: string[] = [];
  for (const { signature, source } of partitions) {
    // Fetched whole: one failed request in DuckDB would fail the query over all of them.
    paths.push(await scanLocation(context, source, "all"));
    if (!files.has(signature))
      files.set(signature, await withSource(context, source, "all", ({ file }) => Promise.resolve(file)));
  }
  const { scan, names } = unionOf(
    paths,
    [...files.values()].map(({ columns }) => columns),
  );
  const labelled = [...files.values()].flatMap(({ columns }) => columns.filter(({ classLabels }) => classLabels));
  for (const { name, classLabels } of labelled) {
    if (labelled.some((column) => column.name === name && column.classLabels !== classLabels))
      context.emit({
        notice: `The files differ in the class labels of "${name}", so one number there now stands for several classes. Give them the same labels first, or run each kind alone.`,
      });
  }
  const texts = [...files.values()].map(({ columns }) =>
    TEXT_NAMES.filter((own) => columns.some(({ name }) => name === own)).join(),
  );
  if (
    TEXT_NAMES.every((name) => texts.includes(name)) &&
    context.plan.steps.slice(index + 1).some(({ text }) => text?.orElse)
  )
    context.emit({
      notice: `Some files have "text" and others "contents". After ${context.plan.steps[index]?.name ?? ""} they have both, so a later step finds no text in some rows. Put that step first.`,
    });
  const [file, other] = files.values();
  const step = stepAt(context.plan, index, "gather");
  const all = names.map((name, at): LiveColumn => (other ? { name } : { name, origin: at }));
  const items = itemsOf({ columns: context.plan.lines ? withLineMarks(all) : all });
  const carriesLines = step.keepsColumns ?? ignoresFurtherColumns(step.query);
  const shown = items.filter(({ column }) => carriesLines || !isLine(column));
  const [columns, list] = [shown.map(({ column }) => column), shown.map(({ value }) => value).join(", ")];
  const sql = (): string => `SELECT ${list} FROM (${withOneText(step, scan, names, [...files.values()])})`;
  const rows = await withStepColumns(context, index, { columns, sql });
  return {
    file,
    columns: await viewWithKeys(context, "input", step, rows),
    hasLines: items.some(({ column }) => isLine(column)),
  };
}

/** Where some files have the text under one usual name and some under the other, the step gets it under its own. */
function withOneText(
  { text }: GatherStep,
  scan: string,
  names: readonly string[],
  files: readonly ParquetFile[],
): string {
  const { name = "", orElse = "" } = text ?? {};
  const isMixed = text && names.includes(name) && files.some(({ columns }) => nameAmong(text, columns) !== name);
  return isMixed
    ? `SELECT * REPLACE (coalesce(${quoteName(name)}, ${quoteName(orElse)}) AS ${quoteName(name)}) FROM ${scan}`
    : `FROM ${scan}`;
}

/** Makes a view of one side of a join. A key that is a path into a nested column becomes a column of that name. */
async function viewWithKeys(
  context: TaskContext,
  view: string,
  step: GatherStep,
  { columns, sql }: Pick<Relation, "columns" | "sql">,
): Promise<LiveColumn[]> {
  const paths = step.others.length > 0 ? step.requires.filter((key) => !columns.some(({ name }) => name === key)) : [];
  const keys = paths.map((key) => `, ${requireColumn(key, columns).value} AS ${quoteName(key)}`);
  await createView(context, view, keys.length > 0 ? `SELECT *${keys.join("")} FROM (${sql(false)})` : sql(false));
  return [...columns, ...paths.map((name) => ({ name }))];
}

/** Without a file, `input` is empty, and has only the columns that the query is known to need. */
async function viewNothing(context: TaskContext, step: GatherStep): Promise<Input> {
  const named = step.query.flatMap((part) => (typeof part === "object" && part.hole === "column" ? part.name : []));
  const columns = [...new Set([...step.requires, ...named])].map((name) => ({ name }));
  const other = step.others.find(({ files }) => files.length > 0);
  const nulls = (columns.length > 0 ? refsOf(columns) : [NO_COLUMN]).map((ref) => `NULL AS ${ref}`);
  await createView(context, "input", other ? keysOf(step, other.name) : `SELECT ${nulls.join(", ")} LIMIT 0`);
  return { columns };
}

/** On a cluster, the other dataset's job may have left its files in a store. */
async function localCopy(context: TaskContext, location: string): Promise<string> {
  const found = await context.stores.stat(location);
  if (typeof found !== "object")
    throw new UsageError("A worker cannot see the dataset to join. Give a workFolder that all workers share.");
  return scanLocation(context, { location, size: found.size, version: "" }, "all");
}

async function viewOthers(context: TaskContext, step: GatherStep): Promise<void> {
  for (const { name, files } of step.others.filter((other) => other.files.length > 0)) {
    const { scan, names } = await localUnion(await Promise.all(files.map((file) => localCopy(context, file))));
    const all = { columns: names.map((own) => ({ name: own })), sql: () => `FROM ${scan}` };
    const rows = await withShapes(context.database, all, step.requires);
    const missing = step.requires.find((key) => !findColumn(key, rows.columns));
    if (missing !== undefined)
      throw new UsageError(`The dataset to join has no column "${missing}". Its columns: ${names.join(", ")}.`);
    await viewWithKeys(context, name, step, rows);
  }
}

async function writeParts(
  context: TaskContext,
  step: GatherStep,
  input: Input,
  groupRows: number,
): Promise<WrittenFile[]> {
  const query = subquery(fill(step.query, input, { members: [], firstRow: 0 }));
  const columns = await queryColumns(context, step.name, query, input.columns, input.file);
  const types = await typeNames(context.database, `FROM ${query}`);
  const names = placeholders(columns.length);
  const isReal = (_: unknown, at: number): boolean => columns[at]?.name !== NO_COLUMN;
  const items = withLineOf(input.columns, columns).map((column, at) => ({ column, value: defined(names[at]) }));
  if (input.hasLines && !items.some(({ column }) => isLine(column)))
    context.emit({ notice: lostLinesNotice(step.name) });
  // A shuffle changes no row, so its lines are up to date.
  const isEdited = ({ column }: Item): boolean => isLine(column) && step.seed === undefined;
  const list = items
    .map(
      (item, at) => `${isEdited(item) ? currentLine(items, types) : writable(item.value, types[at])} AS ${item.value}`,
    )
    .filter(isReal)
    .join(", ");
  if (list === "") return [];
  const folder = context.newFile("parts");
  const options = `${parquetOptions(groupRows, context.plan.parquet)}, FILE_SIZE_BYTES ${PART_BYTES}, FILENAME_PATTERN '{i}', FILE_EXTENSION 'part'`;
  const limit = step.limit === undefined ? "" : ` LIMIT ${step.limit}`;
  await context.run(
    `COPY (SELECT ${list} FROM ${query} t(${names.join(", ")})${limit}) TO ${quoteText(folder)} (${options})`,
  );
  const written: WrittenFile[] = [];
  for (const part of readdirSync(folder).sort((a, b) => parseInt(a) - parseInt(b))) {
    const path = `${folder}/${part}`;
    written.push(
      await finishFile(context, path, { file: input.file ?? (await readLocalParquet(path)) }, columns.filter(isReal)),
    );
  }
  return written;
}

async function writeCsv(
  context: TaskContext,
  step: GatherStep,
  input: Input,
): Promise<TaskResult<"gather">["written"]> {
  const query = subquery(fill(step.query, input, { members: [], firstRow: 0 }));
  const location = context.newFile("output");
  const options = String.raw`FORMAT csv, HEADER false, NEW_LINE '\r\n', USE_TMP_FILE false`;
  const rows = await context.run(`COPY (FROM ${query}) TO ${quoteText(location)} (${options})`);
  return rows > 0 ? [{ location, size: statSync(location).size, version: "", rows }] : [];
}

/** DuckDB does not say which file of a scan is at fault. */
async function findUnusable(
  context: TaskContext,
  partitions: readonly Partition[],
): Promise<(Failure & { index: number })[]> {
  const found = [];
  for (const { index, source } of partitions) {
    try {
      await withSource(context, source, "all", ({ location }) =>
        context.run(`SELECT max(hash(COLUMNS(*))) FROM ${readFiles([location])}`),
      );
    } catch (error) {
      found.push({ index, ...context.failureOf(error) });
    }
  }
  return found;
}

/**
 * Runs a query over all of a dataset's files at once, in one DuckDB that spills to disk. Given a file, it gives at
 * least one.
 */
export async function gather(
  context: TaskContext,
  { step: index, partitions }: Task<"gather">,
): Promise<TaskResult<"gather">> {
  const step = stepAt(context.plan, index, "gather");
  const [first] = partitions;
  let input: Input = { columns: [] };
  try {
    await viewOthers(context, step);
    input = await (first ? viewFiles(context, index, partitions) : viewNothing(context, step));
    for (const { name, files } of step.others)
      if (files.length === 0) await createView(context, name, keysOf(step, "input"));
    const bytes = partitions.reduce((sum, partition) => sum + partition.bytes, 0);
    if (step.seed !== undefined) await (await import("./shuffle.js")).shuffleInput(context, step.seed, bytes);
    const written = await (step.csv
      ? writeCsv(context, step, input)
      : writeParts(context, step, input, first ? rowGroupRows(first, context.plan.parquet) : PLAIN_GROUP_ROWS));
    if (step.seed !== undefined) checkRows("from a shuffle", totalRows(partitions), totalRows(written));
    for (const { source } of partitions) if (isLocal(source.location)) await checkUnchanged(context, source);
    return { written: first ? written : written.filter(({ rows }) => rows > 0) };
  } catch (error) {
    rethrowBug(error);
    if (error instanceof UsageError) throw error;
    const failures = QUERY_FAULT.test(messageOf(error)) ? [] : await findUnusable(context, partitions);
    if (failures.length > 0) return { written: [], failures };
    if (isValueFault(error)) throw new Error(stepError(step, error, input.columns).message);
    if (first || step.others.length > 0 || !messageOf(error).startsWith("Binder Error"))
      throw new UsageError(aboutFile("The dataset", stepError(step, error, input.columns).message));
    context.emit({
      notice: `${step.name} gives nothing: no row reached it, so the columns that it uses are not known.`,
    });
    return { written: [] };
  }
}
