import { UsageError } from "../errors.js";
import { hasHole, render } from "../plan/fragment.js";
import { rowFragments, type Named, type RowStep, type Step } from "../plan/step.js";
import type { ByName, TransformDefinition } from "./definition.js";
import type { OptionSchema, OptionValues } from "./option-schema.js";
import { fragmentOf, isSql, type Sql } from "./sql.js";

export function entriesOf<Value>(named: ByName<Value> | undefined): (readonly [string, Value])[] {
  if (isSql(named)) throw new UsageError("Expected SQL by name, as in { long_enough: sql`…` }, but got bare SQL.");
  if (named === undefined) return [];
  return Symbol.iterator in named ? [...named] : Object.entries(named);
}

export function namedSql(named: ByName<Sql> | undefined): Named[] {
  return entriesOf(named).map(([name, value]) => ({ name, value: fragmentOf(value) }));
}

/** Turns a definition and its options into the plain data that a plan holds. */
export function planStep<Schema extends OptionSchema, Shared>(
  definition: TransformDefinition<Schema, Shared>,
  options: OptionValues<Schema>,
  shared: Shared,
): Step {
  const ask = <Result>(part?: (options: OptionValues<Schema>, shared: Shared) => Result): Result | undefined =>
    part?.(options, shared);
  const macros = ask(definition.macros);
  const noHole = (): never => {
    throw new UsageError("A macro cannot refer to a column, a verdict, a row or a file. Give it a parameter.");
  };
  const common = {
    name: definition.name,
    requires: [...(ask(definition.requires) ?? [])],
    macros: macros ? [render(fragmentOf(macros), noHole)] : [],
  };
  if (definition.query) return { ...common, kind: "query", query: fragmentOf(definition.query(options, shared)) };
  if (definition.regroup) {
    const limit = { ...definition.regroup(options, shared) };
    if (!("rows" in limit ? Number.isInteger(limit.rows) && limit.rows > 0 : limit.bytes > 0)) {
      throw new UsageError("regroup must give a whole number of rows, or bytes, above 0.");
    }
    return { ...common, kind: "regroup", limit };
  }

  const global = ask(definition.global);
  const label = ask(definition.label);
  const rules = namedSql(ask(definition.keep));
  const step: RowStep = {
    ...common,
    kind: "rows",
    exchange: global && {
      key: fragmentOf(global.key),
      values: namedSql(global.values),
      decide: fragmentOf(global.decide),
    },
    columns: entriesOf(ask(definition.columns)).map(([name, column]) =>
      typeof column === "object" && "keepOldAs" in column
        ? { name, value: fragmentOf(column.value), keepOldAs: column.keepOldAs }
        : { name, value: fragmentOf(column) },
    ),
    counters: namedSql(ask(definition.counters)),
    keep:
      rules.length > 0
        ? { mode: ask(definition.keepMode) ?? "all", rules, label: label && fragmentOf(label) }
        : undefined,
    drop: [...(ask(definition.drop) ?? [])],
  };
  checkRowStep(step);
  return step;
}

function checkRowStep(step: RowStep): void {
  const twice = step.columns.find(({ name }, at) => step.columns.findIndex((other) => other.name === name) < at);
  if (twice) throw new UsageError(`It would add two columns named "${twice.name}". Give them different names.`);
  if (!step.exchange && hasHole(rowFragments(step), "verdict")) {
    throw new UsageError("sql.verdict needs a `global` part that decides.");
  }
  const reserved = step.exchange?.values.find(({ name }) => /^(address|key)$/i.test(name));
  if (reserved) throw new UsageError(`The table keys has a column "${reserved.name}" already. Rename the value.`);
}
