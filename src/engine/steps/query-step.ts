import { defined, InputError } from "../../errors.js";
import type { ParquetFile } from "../../formats/parquet/index.js";
import { stepAt } from "../../plan/plan.js";
import { subquery } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import { resultColumns, typeNames } from "../duckdb/column-types.js";
import { materialiseAsInput } from "../source/materialise.js";
import { fill } from "../sql/expressions.js";
import {
  isLine,
  itemsOf,
  placeholders,
  refsOf,
  ROW,
  selectList,
  sqlNamesOf,
  type LiveColumn,
  type Relation,
} from "../sql/relation.js";
import type { StepCall } from "./step-call.js";
import { nameFor } from "./step-columns.js";

/**
 * The columns of a step that replaces the rows. One with the name and the DuckDB type of an input column gets that
 * column's exact type back, such as its time zone, where its values allow it.
 */
export function inheritTypes(
  context: TaskContext,
  step: string,
  names: readonly string[],
  types: readonly string[],
  input: readonly { column: LiveColumn; name: string | undefined; type: string | undefined }[],
  file: ParquetFile | undefined,
): LiveColumn[] {
  return names.map((name, at) => {
    const { column, type } = input.find((candidate) => candidate.name === name) ?? {};
    const typed = file?.columns[column?.origin ?? -1];
    if (!column || !typed || type !== types[at]) return { name: column?.name ?? name };
    if (typed.fidelity === "exact") return { name: column.name, origin: column.origin, isNullable: true };
    // A value from a JSON line is written from there again.
    if (column.key === undefined)
      context.emit({
        notice: `The column "${column.name}" becomes DuckDB's ${type ?? ""} in ${step}, which may hold less.`,
      });
    return { name: column.name };
  });
}

/** The columns of a query over the view `input`. */
export async function queryColumns(
  context: TaskContext,
  step: string,
  query: string,
  input: readonly LiveColumn[],
  file: ParquetFile | undefined,
): Promise<LiveColumn[]> {
  const names = (await resultColumns(context.database, query)).map(({ name }) => name);
  const twice = names.find((name, at) => names.indexOf(name) < at);
  if (twice !== undefined) throw new InputError(`${step} gives two columns named "${twice}". Rename or exclude one.`);
  const [inputNames, inputTypes] = [sqlNamesOf(input), await typeNames(context.database, "FROM input")];
  const before = input.map((column, at) => ({ column, name: inputNames[at], type: inputTypes[at] }));
  return inheritTypes(context, step, names, await typeNames(context.database, `FROM ${query}`), before, file);
}

/** A relation over a table whose columns have positional names. */
export function tableRelation(table: string, columns: readonly LiveColumn[]): Relation {
  const list = refsOf(columns).map((ref, at) => `c${at} AS ${ref}`);
  return {
    columns,
    sql: () => `SELECT ${list.join(", ")}, rowid AS ${ROW} FROM ${table}`,
    aligned: false,
  };
}

function renamed(input: Relation, from: string, to: string): Relation {
  const items = itemsOf(input).map((item) =>
    item.column.name === from ? { ...item, column: { ...item.column, name: to } } : item,
  );
  const sql = (sorted: boolean): string => `SELECT ${selectList(items)} FROM (${input.sql(sorted)})`;
  return { ...input, answers: [], columns: items.map(({ column }) => column), sql };
}

export async function applyQueryStep(call: StepCall, given: Relation): Promise<Relation> {
  const { context, unit: file } = call;
  const step = stepAt(context.plan, call.index, "query");
  // A query may spell the text's name anywhere, so it gets the text under the name that it expects.
  const { name: expected = "", namesResult = false } = step.text ?? {};
  const actual = nameFor(step, expected, given.columns);
  const input = actual === expected ? given : renamed(given, actual, expected);
  await materialiseAsInput(context, input);
  const started = performance.now();
  const query = subquery(fill(step.query, input, file));
  const columns = await queryColumns(
    context,
    step.name,
    query,
    input.columns.filter((column) => !isLine(column)),
    file.source.file,
  );
  const table = context.newTable();
  await context.run(`CREATE TEMP TABLE ${table} AS FROM ${query} t(${placeholders(columns.length).join(", ")})`);
  const sizes = { rowsIn: await context.database.count("input"), rowsOut: await context.database.count(table) };
  Object.assign(defined(call.statistics[0]), sizes, { seconds: (performance.now() - started) / 1000 });
  const isRestored = !namesResult && !columns.some(({ name }) => name === actual);
  const restored = columns.map((column) =>
    isRestored && column.name === expected ? { ...column, name: actual } : column,
  );
  return tableRelation(table, restored);
}
