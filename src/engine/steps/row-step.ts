import { InputError } from "../../errors.js";
import type { Fragment } from "../../plan/fragment.js";
import type { StepStatistics } from "../../plan/statistics.js";
import { rowFragments, type Named, type RowStep } from "../../plan/step.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { earlyRef, WHOLE_ROW } from "../scan/early-rules.js";
import { readyFor } from "../source/materialise.js";
import { fill, helpersOf, sortIf, type FileContext } from "../sql/expressions.js";
import {
  HELPER,
  itemsOf,
  KEEP,
  refsOf,
  requireColumns,
  ROW,
  ruleRef,
  selectList,
  type Item,
  type LiveColumn,
  type Relation,
} from "../sql/relation.js";

/**
 * Wraps a row step round a relation. Nothing runs yet, unless the step has a subquery on the file. `onJudged` gets all
 * the rows, with {@link KEEP}, and gives them back.
 */
export async function applyRowStep(
  context: TaskContext,
  step: RowStep,
  input: Relation,
  file: FileContext,
  counts: readonly StepStatistics[],
  onJudged?: (judged: Relation) => Promise<Relation>,
): Promise<Relation> {
  const ready = await readyFor(context, input, rowFragments(step));
  const widened = await withExactTypes(context, step, ready, addColumns(step, ready, file));
  const judged = meter(context, step, widened, file, counts);
  return narrow(step, onJudged ? await onJudged(judged) : judged);
}

/** A text that is rewritten in place keeps its column's exact type. */
async function withExactTypes(
  context: TaskContext,
  step: RowStep,
  input: Relation,
  output: Relation,
): Promise<Relation> {
  if (!step.columns.some(({ inPlace }) => inPlace)) return output;
  const textsIn = async ({ columns, sql }: Relation): Promise<LiveColumn[]> => {
    const types = await typeNames(context.database, `SELECT ${refsOf(columns).join(", ")} FROM (${sql(false)})`);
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

function addColumns(step: RowStep, input: Relation, file: FileContext): Relation {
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
  const list = [selectList(items), ...helpersOf(rowFragments(step))].join(", ");
  return {
    ...input,
    early: [],
    columns: items.map(({ column }) => column),
    sql: (sorted) => `SELECT ${list} FROM (${input.sql(sorted)}) input_table`,
  };
}

/** Evaluates the conditions and counters, and lets the tally say which rows stay. */
function meter(
  context: TaskContext,
  step: RowStep,
  input: Relation,
  file: FileContext,
  counts: readonly StepStatistics[],
): Relation {
  const { mode = "all", rules = [], label } = step.keep ?? {};
  const condition = (fragment: Fragment, rule: number): string => {
    const early = earlyRef(context.plan.steps.indexOf(step), rule);
    if (input.early?.includes(early)) return early;
    const text = fill(fragment, input, file);
    if (!WHOLE_ROW.test(text)) return `CAST((${text}) AS BOOLEAN)`;
    const row = refsOf(input.columns).map((ref) => `input_table.${ref}`);
    return `EXISTS (FROM (SELECT ${row.join(", ")}) input_table WHERE ${text})`;
  };
  const numbers = [
    ...rules.map(({ value }, rule) => condition(value, rule)),
    ...step.counters.map(({ value }) => `(${fill(value, input, file)})`),
  ].map((value, at) => ({ ref: ruleRef(at), value: `coalesce(CAST(${value} AS DOUBLE), 0)` }));
  const texts = Object.entries({ label, group: step.countBy }).flatMap(([name, text]) =>
    text ? { name, ref: HELPER + name, value: `CAST((${fill(text, input, file)}) AS VARCHAR)` } : [],
  );
  const evaluated = [...texts, ...numbers].map(({ ref, value }) => `${value} AS ${ref}`);

  const counters = step.counters.map(({ name }) => name);
  const refs = numbers.map(({ ref }) => ref);
  const call = context.meters.call(
    { step: step.name, counts, mode, rules: rules.length, counters },
    ROW,
    refs,
    Object.fromEntries(texts.map(({ name, ref }) => [name, ref])),
  );
  return {
    ...input,
    intact: input.intact && rules.length === 0,
    sql: (sorted) =>
      `SELECT *, ${call} AS ${KEEP} FROM (SELECT ${["*", ...evaluated].join(", ")} FROM (${input.sql(sorted)}) input_table${sortIf(sorted)})`,
  };
}

function narrow(step: RowStep, input: Relation): Relation {
  requireColumns([...step.drop, ...(step.select ?? [])], input.columns);
  const all = itemsOf(input).filter(({ column }) => !step.drop.includes(column.name));
  const items = step.select?.flatMap((name) => all.filter(({ column }) => column.name === name)) ?? all;
  if (items.length === 0) throw new InputError(`${step.name} would leave it no column. Keep at least one.`);
  return {
    ...input,
    columns: items.map(({ column }) => column),
    sql: (sorted) =>
      `SELECT ${[selectList(items), ...(input.early ?? [])].join(", ")} FROM (${input.sql(sorted)}) WHERE ${KEEP}`,
  };
}
