import { defined, InputError } from "../../errors.js";
import type { Named, RowStep } from "../../plan/step.js";
import { typeNames } from "../duckdb/column-types.js";
import { readyFor } from "../source/materialise.js";
import { findColumn, rebuilt, requireColumn, type Found } from "../sql/column-paths.js";
import { fill, helpersOf, probesOf, sortIf } from "../sql/expressions.js";
import {
  answerRef,
  HELPER,
  isLine,
  itemsOf,
  KEEP,
  namesForUser,
  refsOf,
  ruleRef,
  selectList,
  visibleItems,
  type Item,
  type LiveColumn,
  type Relation,
  type Statement,
} from "../sql/relation.js";
import type { StepCall } from "./step-call.js";
import { nameFor, withShapes } from "./step-columns.js";

/**
 * Wraps a row step's columns, conditions and counters round a relation. The result has all the rows, with {@link KEEP}.
 * Nothing runs yet, unless the step has a subquery on the file.
 */
export async function judgeRows(call: StepCall, given: RowStep, input: Relation): Promise<Relation> {
  const columns = given.columns.map((own) =>
    own.inPlace ? { ...own, name: nameFor(given, own.name, input.columns) } : own,
  );
  const step = { ...given, columns };
  const shaped = (relation: Relation): Promise<Relation> =>
    withShapes(call.context.database, relation, call.traits.paths);
  const ready = await readyFor(call.context, await shaped(input), call.traits);
  const widened = await withExactTypes(call, step, ready, addColumns(call, step, ready));
  const values = step.columns.map(({ value }) => `(${fill(value, ready, call.unit)})`);
  return meter(call, step, await shaped(widened), probesOf(call.unit, ready, values));
}

/** A text that is rewritten in place keeps its column's exact type. */
async function withExactTypes(call: StepCall, step: RowStep, input: Relation, output: Relation): Promise<Relation> {
  if (!step.columns.some(({ inPlace }) => inPlace)) return output;
  const textsIn = async ({ columns, sql }: Relation): Promise<LiveColumn[]> => {
    const types = await typeNames(call.context.database, `SELECT ${refsOf(columns).join(", ")} FROM (${sql(false)})`);
    return columns.filter((_, at) => types[at] === "VARCHAR");
  };
  const [before, after] = [await textsIn(input), await textsIn(output)];
  const columns = output.columns.map((column) => {
    const isRewritten =
      after.includes(column) && step.columns.some(({ name, inPlace }) => inPlace && name === column.name);
    return isRewritten
      ? { ...column, isNullable: true, origin: before.find(({ name }) => name === column.name)?.origin }
      : column;
  });
  return { ...output, columns };
}

function addColumns({ traits, unit: file }: StepCall, step: RowStep, input: Relation): Relation {
  if (step.columns.length === 0) return input;
  const taken = new Set([...input.columns, ...step.columns].map(({ name }) => name));
  const itemOf = ({ name, value }: Named): Item => ({ column: { name }, value: `(${fill(value, input, file)})` });
  // A value that is rewritten in place inside a nested column makes that column anew.
  const nested = step.columns.flatMap((own) => {
    const found = own.inPlace ? findColumn(own.name, input.columns) : undefined;
    return found?.path.length ? { own, found } : [];
  });
  const kept = itemsOf(input).flatMap((item) => {
    const [inner, other] = nested.filter(({ found }) => found.item.column === item.column);
    if (other) throw new InputError(`${step.name} cannot rewrite two fields of "${item.column.name}" in one step.`);
    if (inner)
      return {
        column: { name: item.column.name },
        value: defined(rebuilt(inner.own.name, inner.found, itemOf(inner.own).value)),
      };
    const replacement = step.columns.find(({ name }) => name === item.column.name);
    if (!replacement) return item;
    if (replacement.isNew)
      throw new InputError(`it has a column "${replacement.name}" already. Give that of ${step.name} another name.`);
    if (replacement.inPlace) return itemOf(replacement);
    const name = replacement.keepOldAs;
    return name === undefined || taken.has(name) ? [] : { ...item, column: { ...item.column, name } };
  });
  const added = step.columns.filter(
    (own) => !kept.some(({ column }) => column.name === own.name) && !nested.some((inner) => inner.own === own),
  );
  const items = [...kept, ...added.map(itemOf)];
  const list = [selectList(items), ...helpersOf(traits)].join(", ");
  return {
    ...input,
    answers: [],
    columns: items.map(({ column }) => column),
    sql: (sorted) => `SELECT ${list} FROM (${input.sql(sorted)}) input_table`,
  };
}

/** Evaluates the conditions and counters, and lets the step's meter say which rows stay. */
function meter(call: StepCall, step: RowStep, input: Relation, probes: readonly Statement[]): Relation {
  const { context, unit, index, traits, statistics } = call;
  const { mode, rules = [], label } = step.keep ?? {};
  const condition = ({ value }: Named, rule: number): string => {
    if (input.answers?.includes(answerRef(index, rule))) return answerRef(index, rule);
    const text = fill(value, input, unit);
    if (!traits.conditions[rule]?.readsWholeRow) return `CAST((${text}) AS BOOLEAN)`;
    // The row must come without helper columns, and COLUMNS(…) is one condition only in a WHERE clause.
    const row = visibleItems(input).map(({ value: ref }) => `input_table.${ref}`);
    return `EXISTS (FROM (SELECT ${row.join(", ")}) input_table WHERE ${text})`;
  };
  const numbers = [...rules.map(condition), ...step.counters.map(({ value }) => `(${fill(value, input, unit)})`)].map(
    (value, at) => ({ ref: ruleRef(at), value: `coalesce(CAST(${value} AS DOUBLE), 0)` }),
  );
  const texts = Object.entries({ label, group: step.countBy }).flatMap(([name, text]) =>
    text ? { name, ref: HELPER + name, value: `CAST((${fill(text, input, unit)}) AS VARCHAR)` } : [],
  );
  const evaluated = [...texts, ...numbers];
  const values = evaluated.map(({ value }) => value);
  const keep = context.meters.add({
    ...{ step: step.name, statistics, mode },
    rules: rules.map((_, rule) => ruleRef(rule)),
    counters: step.counters.map(({ name }, at) => ({ name, ref: ruleRef(rules.length + at) })),
    ...Object.fromEntries(texts.map(({ name, ref }) => [name, ref])),
    probes: [...probes, ...probesOf(unit, input, values)],
  });
  const list = ["*", ...evaluated.map(({ ref, value }) => `${value} AS ${ref}`)].join(", ");
  const sql: Statement = (sorted) =>
    `SELECT *, ${keep} AS ${KEEP} FROM (SELECT ${list} FROM (${input.sql(sorted)}) input_table${sortIf(sorted)})`;
  return { ...input, sql };
}

/** The relation with these columns, of the rows for which a condition holds. */
function projected(input: Relation, items: readonly Item[], condition: string): Relation {
  const isNew = items.some(({ column }) => !input.columns.includes(column) && !isLine(column));
  const answers = isNew ? [] : (input.answers ?? []);
  const list = [selectList(items), ...answers].join(", ");
  const sql: Statement = (sorted) => `SELECT ${list} FROM (${input.sql(sorted)})${condition}`;
  return { ...input, answers, columns: items.map(({ column }) => column), sql };
}

/** The rows that a step keeps of those that it has judged, with the columns that it keeps. */
export async function keptRows({ context }: StepCall, step: RowStep, input: Relation): Promise<Relation> {
  const find = (name: string): Found & { name: string } => {
    const own = nameFor(step, name, input.columns);
    return { ...requireColumn(own, input.columns), name: own };
  };
  const dropped = step.drop.map(find);
  const isDropped = (column: LiveColumn): boolean =>
    dropped.some(({ item, path }) => item.column === column && path.length === 0);
  const selected = step.select
    ?.map(find)
    .map(({ item, path, name, value }) => (path.length > 0 ? { column: { name }, value } : item));
  const nonEmpty = (items: readonly Item[]): readonly Item[] => {
    if (namesForUser(items.map(({ column }) => column)).length === 0 && (step.select ?? step.drop[0]) !== undefined)
      throw new InputError(`${step.name} would leave it no column. Keep at least one.`);
    return items;
  };
  const line = itemsOf(input).flatMap(({ column, value }) =>
    column.line ? { column: { ...column, line: { ...column.line, isSelected: true } }, value } : [],
  );
  const items = (selected ? [...selected, ...line] : itemsOf(input)).filter(({ column }) => !isDropped(column));
  let kept = projected(input, nonEmpty(items), ` WHERE ${KEEP}`);
  // Each field goes in a query of its own, since the next may be of the same column.
  for (const { name } of dropped.filter(({ path }) => path.length > 0)) {
    kept = await withShapes(context.database, kept, [name]);
    const found = findColumn(name, kept.columns);
    if (!found) continue;
    const value = rebuilt(name, found, undefined);
    const rest = value === undefined ? [] : { column: { name: found.item.column.name }, value };
    kept = projected(
      kept,
      nonEmpty(itemsOf(kept).flatMap((item) => (item.column === found.item.column ? rest : item))),
      "",
    );
  }
  return kept;
}
