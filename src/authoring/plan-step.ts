import { UsageError } from "../errors.js";
import { hasHole, render, type Fragment } from "../plan/fragment.js";
import type { Ingestion } from "../plan/ingestion.js";
import {
  rowFragments,
  type Code,
  type Exchange,
  type Named,
  type PlannedResource,
  type RowStep,
  type Step,
} from "../plan/step.js";
import { suggest } from "../suggest.js";
import type { AnyDefinition, GlobalSteps } from "./definition.js";
import { fragmentOf, isSql, type ByName, type Sql } from "./sql.js";
import { bindText, textOf, type TextChoice } from "./text-option.js";

type Options = Readonly<Record<string, unknown>>;
type Common = Pick<Step, "name" | "origin" | "requires" | "macros" | "resources" | "code">;

/** A definition with all that its parts are called with. */
export interface Prepared {
  readonly definition: AnyDefinition;
  readonly options: Options;
  readonly shared: unknown;
  readonly resources: readonly PlannedResource[];
  readonly code: Code | undefined;
  readonly text: TextChoice;
}

export function entriesOf<Value>(named: ByName<Value> | undefined): (readonly [string, Value])[] {
  if (isSql(named)) throw new UsageError("Expected SQL by name, as in { long_enough: sql`…` }, but got bare SQL.");
  if (named === undefined) return [];
  return Symbol.iterator in named ? [...named] : Object.entries(named);
}

export function namedSql(named: ByName<Sql> | undefined, compile = fragmentOf): Named[] {
  return entriesOf(named).map(([name, value]) => ({ name, value: compile(value) }));
}

/** Turns an author's SQL into a fragment, with each resource's table and the text's name in their places. */
function compiler({ resources, text }: Prepared): (value: Sql) => Fragment {
  const tables = new Map(resources.flatMap(({ name, as, table }) => (as === "table" ? [[name, table]] : [])));
  return (value) =>
    fragmentOf(value).map((part) => {
      if (typeof part === "string") return part;
      if (part.hole !== "resource") return bindText(part, text);
      const table = tables.get(part.name);
      if (table === undefined)
        throw new UsageError(`It declares no resource "${part.name}" as a table.${suggest(part.name, tables.keys())}`);
      return table;
    });
}

/** Turns a definition and its options into the plain data that a plan holds. */
export function planStep(prepared: Prepared): Step {
  const step = stepOfKind(prepared);
  return { ...step, text: textOf(step, prepared.text) };
}

function stepOfKind(prepared: Prepared): Step {
  const { definition, options, shared, resources, code } = prepared;
  const { name, arrow, binary, folder } = definition;
  const compile = compiler(prepared);
  const noHole = (): never => {
    throw new UsageError("A macro cannot refer to a column, a verdict, a row or a file. Give it a parameter.");
  };
  const macros = definition.macros ? [render(compile(definition.macros(options, shared)), noHole)] : [];
  const common: Common = {
    name,
    requires: [...(definition.requires?.(options, shared) ?? [])],
    origin: definition.module?.endsWith(".sql") ? decodeURIComponent(definition.module.replace(/.*\//, "")) : undefined,
    macros,
    resources,
    code,
  };

  if (binary ?? folder) return { ...common, kind: "files", per: (folder ?? binary?.flush) ? "folder" : "file" };
  if (definition.ingest)
    return { ...common, kind: "files", per: "file", ingestion: ingestionOf(definition.ingest, options) };
  if (arrow) {
    const reads = arrow.reads && [...new Set(arrow.reads(options))];
    if (reads?.length === 0) throw new UsageError("`reads` must name a column.");
    const requires = [...common.requires, ...(reads ?? [])];
    const { batch, addsFirst } = arrow;
    const types = arrow.types && entriesOf(arrow.types(options));
    if (types && (types.length === 0 || types.some(([, type]) => typeof type !== "string")))
      throw new UsageError('`types` must give a SQL type for each column, as in { tags: "VARCHAR[]" }.');
    const judge = definition.keep && checked(rowStep({ name, requires: [], macros: [] }, prepared, compile));
    const [keepsRows, seesEnd] = [arrow.addColumns !== undefined, arrow.end && true];
    return { ...common, kind: "arrow", requires, reads, types, batch, addsFirst, keepsRows, seesEnd, judge };
  }
  if (definition.query) {
    const [step, csv] = [
      queryStep(common, compile(definition.query(options, shared)), definition.scope),
      definition.csv?.(options, shared),
    ];
    if (csv !== undefined && !/^[^/\\]+\.csv$/.test(csv))
      throw new UsageError('`csv` must give a name like "words.csv".');
    return step.kind === "gather" ? { ...step, csv } : step;
  }
  if (definition.shuffle) {
    const seed = String(definition.shuffle(options, shared));
    return { ...common, kind: "gather", query: ["FROM input"], others: [], seed };
  }
  if (definition.regroup) {
    const limit = { ...definition.regroup(options, shared) };
    if (!("rows" in limit ? Number.isInteger(limit.rows) && limit.rows > 0 : limit.bytes > 0)) {
      throw new UsageError("regroup must give a whole number of rows, or bytes, above 0.");
    }
    return { ...common, kind: "resize", limit };
  }
  return checked(rowStep(common, prepared, compile));
}

function ingestionOf(ingest: NonNullable<AnyDefinition["ingest"]>, options: Options): Ingestion {
  const columns = entriesOf(ingest.schema(options));
  const names = columns.map(([name]) => name.toLowerCase());
  const [twice] = columns.find(([name], at) => name === "" || names.indexOf(name.toLowerCase()) < at) ?? [];
  if (twice !== undefined) throw new UsageError(`Its columns need names of their own, unlike "${twice}".`);
  if (columns.length === 0 || columns.some(([, type]) => !["VARCHAR", "BLOB", "BIGINT", "DOUBLE"].includes(type)))
    throw new UsageError("Its schema needs columns, each a VARCHAR, BLOB, BIGINT or DOUBLE.");
  const { per, documents } = ingest.output?.(options) ?? { per: "input" };
  if (documents !== undefined && !(Number.isInteger(documents) && documents > 0))
    throw new UsageError("`documents` must be a whole number above 0.");
  return { columns, archives: [...(ingest.archives ?? [])], per, documents };
}

export function queryStep(common: Common, query: Fragment, scope: "file" | "dataset" = "file"): Step {
  const holes =
    scope === "file"
      ? (["rowNumber", "rowInFile", "verdict"] as const)
      : (["rowNumber", "rowInFile", "verdict", "fileName"] as const);
  const hole = holes.find((kind) => hasHole([query], kind));
  if (hole) throw new UsageError(`sql.${hole} has no meaning in this query. Add it as a column in an earlier step.`);
  return scope === "file" ? { ...common, kind: "query", query } : { ...common, kind: "gather", query, others: [] };
}

function exchangeOf(
  { key, values, rounds, decide, index, list }: GlobalSteps,
  compile: (value: Sql) => Fragment,
): Exchange {
  const wrong = entriesOf(rounds).find(([name]) => !/^(?!keys$)[a-z][a-z\d_]*$/.test(name));
  if (wrong) throw new UsageError(`A round's name is a lower-case word other than keys, unlike "${wrong[0]}".`);
  // An empty name, as an unset variable gives, stands for no index and not for the working directory.
  const [read, save] = [index?.read || undefined, index?.save || undefined];
  return {
    key: compile(key),
    values: namedSql(values, compile),
    rounds: namedSql(rounds, compile),
    decide: compile(decide),
    index:
      index && (read ?? save) !== undefined ? { ...index, read, save, entries: compile(index.entries) } : undefined,
    list: list && { path: list.path, query: compile(list.query) },
  };
}

function rowStep(
  common: Common,
  { definition, options, shared, text }: Prepared,
  compile: (value: Sql) => Fragment,
): RowStep {
  const ask = <Result>(part?: (options: Options, shared: unknown) => Result): Result | undefined =>
    part?.(options, shared);
  const [global, label, countBy] = [ask(definition.global), ask(definition.label), ask(definition.countBy)];
  const rules = namedSql(ask(definition.keep), compile);
  const [mode = "all", details] = [ask(definition.keepMode), namedSql(ask(definition.rejected), compile)];
  const [observed, foldersBy] = [definition.observe?.values(options), ask(definition.folders)];
  return {
    ...common,
    kind: "rows",
    exchange: global && exchangeOf(global, compile),
    columns: entriesOf(ask(definition.columns)).map(([name, column]) => {
      if (typeof column !== "object" || !("value" in column)) return { name, value: compile(column) };
      const value = compile(column.value);
      return "replacesText" in column ? { name: text.ofJob ?? name, value, inPlace: true } : { ...column, name, value };
    }),
    counters: namedSql(ask(definition.counters), compile),
    countBy: countBy && compile(countBy),
    keep: rules.length > 0 ? { mode, rules, label: label && compile(label), details } : undefined,
    drop: [...(ask(definition.drop) ?? [])],
    select: ask(definition.select)?.slice(),
    observed: observed && namedSql(observed, compile),
    layout: definition.encode ? "encoded" : foldersBy === undefined ? undefined : { foldersBy },
  };
}

export function checked(step: RowStep): RowStep {
  for (const names of [step.columns.map(({ name }) => name), step.select ?? []]) {
    const twice = names.find((name, at) => names.indexOf(name) < at);
    if (twice !== undefined)
      throw new UsageError(`It would give two columns named "${twice}". Give them different names.`);
  }
  if (!step.exchange && hasHole(rowFragments(step), "verdict"))
    throw new UsageError("sql.verdict needs a `global` part that decides.");
  const reserved = step.exchange?.values.find(({ name }) => /^(address|key|provenance|file_index)$/i.test(name));
  if (reserved) throw new UsageError(`The table keys has a column "${reserved.name}" already. Rename the value.`);
  return step;
}
