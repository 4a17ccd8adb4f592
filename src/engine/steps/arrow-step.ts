import { Table } from "apache-arrow";
import { isRecordBatch, isTable, tableOfColumns } from "../../arrow-values.js";
import type { Results } from "../../authoring/code-parts.js";
import { defined } from "../../errors.js";
import type { ArrowStep } from "../../plan/step.js";
import { nameAmong } from "../../plan/text-column.js";
import { ARROW_BATCH, readArrow } from "../arrow/index.js";
import { typeNames } from "../duckdb/column-types.js";
import type { Database } from "../duckdb/database.js";
import { findColumn, rebuilt, requireColumn } from "../sql/column-paths.js";
import { fileNameOf } from "../sql/expressions.js";
import { HELPER, itemsOf, selectList, visibleItems, type Item, type Relation } from "../sql/relation.js";
import { stepFailure } from "../sql/sql-errors.js";
import { ArrowCollector } from "../write/arrow-collector.js";
import { inheritTypes, tableRelation } from "./query-step.js";
import type { StepCall } from "./step-call.js";
import { nameFor } from "./step-columns.js";

function tableOf(result: unknown): Table {
  if (isTable(result)) return result;
  if (isRecordBatch(result)) return new Table(result);
  if (Object.prototype.toString.call(result) === "[object Object]")
    return tableOfColumns(Object.entries(result as object), "double");
  const kind = Array.isArray(result) ? "an array" : `a ${typeof result}`;
  throw new Error(`It gave ${kind}, where an Arrow table, or arrays by column name, are expected.`);
}

/** A value inside a nested column is handed over as a column of its path's name. */
function itemFor(name: string, { columns }: Relation): Item {
  const { item, path, value } = requireColumn(name, columns);
  return path.length > 0 ? { column: { name }, value } : item;
}

/** All the columns, and the text too if it lies inside one of them. */
function withTextPath({ text }: ArrowStep, input: Relation): Item[] {
  const own = text && itemFor(nameAmong(text, input.columns), input);
  return [...visibleItems(input), ...(own && !input.columns.includes(own.column) ? [own] : [])];
}

/**
 * Takes a relation through an author's function, between two in-memory tables. Gives nothing if the function gave no
 * table, and so no columns.
 */
export async function applyArrowStep(own: StepCall, step: ArrowStep, input: Relation): Promise<Relation | undefined> {
  const [{ context, unit: file }, statistics] = [own, defined(own.statistics[0])];
  const code = context.codeOf(step);
  const { addColumns, transform, flush, end } = code.definition.arrow ?? {};
  const actual = (name: string): string => nameFor(step, name, input.columns);
  const read = step.reads?.map((name) => itemFor(actual(name), input)) ?? withTextPath(step, input);
  // Not temporary: the stream has a connection of its own.
  const taken = context.newTable();
  const refs = read.map((_, at) => `${HELPER}given${at}`);
  const list = addColumns ? "*" : read.map(({ value }, at) => `${value} AS ${refs[at] ?? ""}`).join(", ");
  await context.runMetered((sorted) => `CREATE TABLE ${taken} AS SELECT ${list} FROM (${input.sql(sorted)})`);

  const general = await code.callFor(fileNameOf(file), statistics);
  // The author's code finds the text under the name that its option has for this file.
  const { option, name: text = "" } = step.text ?? {};
  const call =
    option === undefined || actual(text) === text
      ? general
      : { ...general, options: { ...general.options, [option]: actual(text) } };
  if (!context.isDryRun) context.emit({ activity: `${fileNameOf(file)}, in the code of ${step.name}` });
  const started = performance.now();
  const collector = new ArrowCollector(context.database, context.newTable());
  const collect = async (run: () => Results<unknown>): Promise<void> => {
    for await (const result of code.results(
      run,
      (value) => addColumns !== undefined || isTable(value) || isRecordBatch(value),
    )) {
      context.signal.throwIfAborted();
      await collector.add(tableOf(result));
    }
  };
  const query = `SELECT ${(addColumns ? read.map(({ value }) => value) : refs).join(", ")} FROM ${taken}`;
  const limits =
    step.batch === "file"
      ? { batchBytes: Infinity, batchRows: Infinity }
      : { ...ARROW_BATCH, batchRows: step.batch ?? ARROW_BATCH.batchRows };
  let names: string[] | undefined;
  try {
    for await (const table of readArrow(context.database, query, {
      names: read.map(({ column }) => column.name),
      ...limits,
    })) {
      if (table.numRows === 0) break;
      const before = collector.rows;
      context.emit({ rows: 0 });
      statistics.rowsIn += table.numRows;
      await collect(() => (addColumns ?? transform)?.(table, call));
      if (addColumns && collector.rows - before !== table.numRows) {
        throw new Error(
          `addColumns got ${table.numRows} rows and gave ${collector.rows - before}. To change the rows, use transform.`,
        );
      }
    }
    for (const hook of statistics.rowsIn > 0 ? [flush, end] : []) await collect(() => hook?.(call));
    names = step.types
      ? await collector.castTo(
          step.types.map(([name, type]) => [collector.names?.includes(name) ? name : actual(name), type]),
        )
      : collector.names;
  } catch (error) {
    if (flush) await code.close().catch(() => undefined);
    throw stepFailure(step, error);
  }
  Object.assign(statistics, { rowsOut: collector.rows, seconds: (performance.now() - started) / 1000 });

  const { table } = collector;
  if (!names) return undefined;
  for (const name of step.types || file.members[0]?.span ? [] : collector.incomplete)
    context.emit({
      notice: `${step.name} gives "${name}" only NULL or empty lists in some files, so its type there is a guess. Declare it in the transform's \`types\`.`,
    });
  if (addColumns) {
    const own = step.types
      ? undefined
      : { types: (input.inferred?.types ?? "") + collector.types, isComplete: collector.incomplete.length === 0 };
    return { ...withAdded(step, input, taken, table, names), inferred: own ?? input.inferred };
  }
  const types = await typeNames(context.database, query);
  const before = read.map(({ column }, at) => ({ column, name: column.name, type: types[at] }));
  await context.database.run(`DROP TABLE ${taken}`);
  const given = await restoreTextTypes(
    context.database,
    table,
    names.map((name) => before.find((column) => column.name === name)?.type),
  );
  return tableRelation(table, inheritTypes(context, step.name, names, given, before, file.source.file));
}

/** Arrow holds UUIDs and JSON as text. A column gets its earlier type back if no value changes. Gives the types. */
async function restoreTextTypes(
  database: Database,
  table: string,
  earlier: readonly (string | undefined)[],
): Promise<string[]> {
  const types = await typeNames(database, `FROM ${table}`);
  for (const [at, type] of types.entries()) {
    const wanted = earlier[at] ?? type;
    if (wanted === type || wanted.replace(/\b(UUID|JSON)\b/g, "VARCHAR") !== type) continue;
    const changed = await database.rows(
      `SELECT 1 FROM ${table} WHERE CAST(TRY_CAST(c${at} AS ${wanted}) AS ${type}) IS DISTINCT FROM c${at} LIMIT 1`,
    );
    if (changed.length > 0) continue;
    await database.run(`ALTER TABLE ${table} ALTER c${at} TYPE ${wanted}`);
    types[at] = wanted;
  }
  return types;
}

function withAdded(step: ArrowStep, input: Relation, taken: string, added: string, names: readonly string[]): Relation {
  const given = names.map((name, at) => ({ column: { name }, value: `${HELPER}a${at}` }));
  // A result with the name of a text that lies inside a nested column takes that text's place.
  const text = given.find(({ column }) => column.name === step.text?.name);
  const nested = text && findColumn(text.column.name, input.columns);
  const isInside = text !== undefined && nested !== undefined && nested.path.length > 0;
  const kept = itemsOf(input)
    .filter(({ column }) => !names.includes(column.name))
    .map((item) =>
      isInside && item.column === nested.item.column
        ? { column: { name: item.column.name }, value: defined(rebuilt(text.column.name, nested, text.value)) }
        : item,
    );
  const own = given.filter((item) => !isInside || item !== text);
  const items = step.addsFirst ? [...own, ...kept] : [...kept, ...own];
  const aliases = names.map((_, at) => `${HELPER}a${at}`).join(", ");
  const sql = `SELECT ${selectList(items)} FROM ${taken} POSITIONAL JOIN ${added} added(${aliases})`;
  return { ...input, answers: [], columns: items.map(({ column }) => column), sql: () => sql };
}
