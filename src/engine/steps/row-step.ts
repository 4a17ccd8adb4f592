import { InputError } from "../../errors.js";
import type { Named, RowStep } from "../../plan/step.js";
import { typeNames } from "../duckdb/column-types.js";
import { readyFor } from "../source/materialise.js";
import { fill, helpersOf, probesOf, sortIf } from "../sql/expressions.js";
import {
  answerRef,
  HELPER,
  itemsOf,
  KEEP,
  refsOf,
  requireColumns,
  ruleRef,
  selectList,
  type Item,
  type LiveColumn,
  type Relation,
  type Statement,
} from "../sql/relation.js";
import type { StepCall } from "./step-call.js";

/**
 * Wraps a row step's columns, conditions and counters round a relation. The result has all the rows, with {@link KEEP}.
 * Nothing runs yet, unless the step has a subquery on the file.
 */
export async function judgeRows(call: StepCall, step: RowStep, input: Relation): Promise<Relation> {
  const ready = await readyFor(call.context, input, call.traits);
  const widened = await withExactTypes(call, step, ready, addColumns(call, step, ready));
  const values = step.columns.map(({ value }) => `(${fill(value, ready, call.unit)})`);
  return meter(call, step, widened, probesOf(call.unit, ready, values));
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
  const kept = itemsOf(input).flatMap((item) => {
    const replacement = step.columns.find(({ name }) => name === item.column.name);
    if (!replacement) return item;
    if (replacement.isNew)
      throw new InputError(`it has a column "${replacement.name}" already. Give that of ${step.name} another name.`);
    if (replacement.inPlace) return itemOf(replacement);
    const name = replacement.keepOldAs;
    return name === undefined || taken.has(name) ? [] : { ...item, column: { ...item.column, name } };
  });
  const added = step.columns.filter(({ name }) => !kept.some(({ column }) => column.name === name));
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
    const row = refsOf(input.columns).map((ref) => `input_table.${ref}`);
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

/** The rows that a step keeps of those that it has judged, with the columns that it keeps. */
export function keptRows(step: RowStep, input: Relation): Relation {
  requireColumns([...step.drop, ...(step.select ?? [])], input.columns);
  const all = itemsOf(input).filter(({ column }) => !step.drop.includes(column.name));
  const items = step.select?.flatMap((name) => all.filter(({ column }) => column.name === name)) ?? all;
  if (items.length === 0) throw new InputError(`${step.name} would leave it no column. Keep at least one.`);
  return {
    ...input,
    columns: items.map(({ column }) => column),
    sql: (sorted) =>
      `SELECT ${[selectList(items), ...(input.answers ?? [])].join(", ")} FROM (${input.sql(sorted)}) WHERE ${KEEP}`,
  };
}
