// The dataframe's verbs, each as the step that does it.
import { checked, entriesOf, namedSql, queryStep } from "../authoring/plan-step.js";
import { asSql, fragmentOf, isSql, sql, type ByName, type Sql } from "../authoring/sql.js";
import type { JobStep } from "../authoring/step.js";
import { UsageError } from "../errors.js";
import type { GatherStep, RowStep, Step } from "../plan/step.js";
import { surelyReadsOtherRows } from "../plan/traits.js";

const PLACE = sql.id("__dpk_order");
const OTHER_PLACE = sql.id("__dpk_other_order");
/** The inputs with their rows' places, by which ties are broken, so that a result never depends on memory. */
const NUMBERED = sql`(SELECT *, row_number() OVER () AS ${PLACE} FROM input)`;
const JOINS = ["inner", "left", "right", "full", "semi", "anti"] as const;

export type JoinKind = (typeof JOINS)[number];

function plainStep(step: Step): JobStep {
  return {
    name: step.name,
    parameters: {},
    secrets: [],
    prepare: () => Promise.resolve(step),
    statistics: () => Promise.resolve({}),
  };
}

function rowStep(name: string, parts: Partial<RowStep>): JobStep {
  return plainStep(
    checked({ kind: "rows", name, requires: [], macros: [], columns: [], counters: [], drop: [], ...parts }),
  );
}

function keepStep(name: string, reason: string, condition: Sql, parts: Partial<RowStep> = {}): JobStep {
  return rowStep(name, { keep: { mode: "all", rules: [{ name: reason, value: fragmentOf(condition) }] }, ...parts });
}

function names(verb: string, given: readonly unknown[], least: number): string[] {
  if (given.length >= least && given.every((name) => typeof name === "string")) return [...given];
  throw new UsageError(`${verb} takes the names of columns, as in ${verb}("url").`);
}

export function query(name: string, text: Sql, scope: "file" | "dataset", parts: Partial<GatherStep> = {}): JobStep {
  return plainStep({ ...queryStep({ name, requires: [], macros: [] }, fragmentOf(text), scope), ...parts } as Step);
}

/** Refuses SQL that looks at other rows. A row step sees one file, so it would give each file's own answer in silence. */
export function ofOneRow(verb: string, value: Sql): Sql {
  if (!surelyReadsOtherRows(fragmentOf(value))) return value;
  throw new UsageError(
    `${verb} works on one row at a time. For a window or a subquery on input, use the dataset's sql(), which sees all files.`,
  );
}

export const where = (condition: Sql): JobStep => keepStep("where", "condition not met", condition);
export const drop = (columns: readonly string[]): JobStep => rowStep("drop", { drop: names("drop", columns, 0) });
export const select = (columns: readonly string[]): JobStep =>
  rowStep("select", { select: names("select", columns, 1) });
export const withColumns = (columns: ByName<Sql>): JobStep => rowStep("with_columns", { columns: namedSql(columns) });

export function limit(rows: number): JobStep {
  if (!Number.isSafeInteger(rows) || rows < 0) throw new UsageError(`limit takes a whole number of rows, not ${rows}.`);
  return keepStep("limit", "past the limit", sql`${sql.rowNumber} < ${rows}`, { head: rows });
}

export function sample(fraction: number, seed: number): JobStep {
  if (!(fraction >= 0 && fraction <= 1)) throw new UsageError(`sample takes a share from 0 to 1, not ${fraction}.`);
  // MD5, because DuckDB's own hash may change from one version to the next.
  const draw = sql`md5_number_lower(concat(${String(seed)}, ':', ${sql.rowInFile}, ':', ${sql.fileName})) >> 11`;
  return keepStep("sample", "not drawn", sql`(${draw}) < ${Math.round(fraction * 2 ** 53)}`);
}

/** A column as text, in which a number is spelt alike whatever its type in the file: 1, 1.0 and 1.00 as 1. */
function comparable(name: string): Sql {
  const text = sql`CAST(${sql.column(name)} AS VARCHAR)`;
  return sql`CASE WHEN regexp_full_match(typeof(${sql.column(name)}), 'DOUBLE|FLOAT|DECIMAL\(\d+,\d+\)')
    THEN regexp_replace(${text}, '^-(0)\.0$|^(-?\d+)(?:\.0*|(\.\d*[1-9])0*)$', '\1\2\3') ELSE ${text} END`;
}

export function distinct(columns: readonly string[]): JobStep {
  if (names("distinct", columns, 0).length === 0) {
    const first = sql`SELECT * EXCLUDE (${PLACE}), min(${PLACE}) AS ${PLACE} FROM ${NUMBERED} GROUP BY ALL`;
    return query("distinct", sql`SELECT * EXCLUDE (${PLACE}) FROM (${first}) ORDER BY ${PLACE}`, "dataset");
  }
  // A digest goes through the exchange, never the text. JSON keeps ("ab", "c") apart from ("a", "bc").
  const key = sql`unhex(hex_digest(json_array(${sql.join(columns.map(comparable))}), 'sha256'))`;
  const decide = sql`SELECT address, true AS repeats FROM keys QUALIFY address > min(address) OVER (PARTITION BY key)`;
  const exchange = { key: fragmentOf(key), values: [], decide: fragmentOf(decide) };
  return keepStep("distinct", "duplicate", sql`${sql.verdict("repeats")} IS NULL`, { exchange });
}

export function orderBy(keys: readonly (string | Sql)[]): JobStep {
  if (keys.length === 0) throw new UsageError('orderBy takes columns or SQL, as in orderBy("url", sql`score DESC`).');
  const terms = sql.join([...keys.map((key) => (isSql(key) ? key : sql.column(key))), PLACE]);
  return query("order_by", sql`SELECT * EXCLUDE (${PLACE}) FROM ${NUMBERED} ORDER BY ${terms}`, "dataset", {
    keepsColumns: true,
  });
}

export function aggregate(columns: readonly string[], aggregates: ByName<Sql>): JobStep {
  const keys = names("groupBy", columns, 0).map((name) => sql.column(name));
  const named = columns.map((name) =>
    name.includes(".") ? sql`${sql.column(name)} AS ${sql.id(name)}` : sql.column(name),
  );
  const values = entriesOf(aggregates).map(([name, value]) => sql`(${asSql(value)}) AS ${sql.id(name)}`);
  const grouping = keys.length > 0 ? sql` GROUP BY ${sql.join(keys)} ORDER BY ${sql.join(keys)}` : sql``;
  return query("group_by", sql`SELECT ${sql.join([...named, ...values])} FROM input${grouping}`, "dataset");
}

export function join(on: readonly string[], how: JoinKind): (files: readonly string[]) => JobStep {
  if (!JOINS.includes(how)) throw new UsageError(`A join is one of ${JOINS.join(", ")}, not ${how}.`);
  const using = sql.join(names("join", on, 1).map(sql.id));
  const places = how === "semi" || how === "anti" ? PLACE : sql`${PLACE}, ${OTHER_PLACE}`;
  const other = sql`(SELECT *, row_number() OVER () AS ${OTHER_PLACE} FROM other) other`;
  const text = sql`SELECT * EXCLUDE (${places}) FROM ${NUMBERED} input ${sql.raw(how)} JOIN ${other} USING (${using}) ORDER BY ${places}`;
  return (files) =>
    query("join", text, "dataset", { requires: on, keepsColumns: true, others: [{ name: "other", files }] });
}

export function describe(): JobStep {
  const text = sql`
    SELECT column_name AS "column", column_type AS "type", count AS "rows", CAST(null_percentage AS DOUBLE) AS "nullPercent",
      approx_unique AS "approximateDistinct", left(min, 100) AS min, left(max, 100) AS max, TRY_CAST(avg AS DOUBLE) AS mean
    FROM (SUMMARIZE input) WHERE column_name <> '__dpk_none'`;
  return query("describe", text, "dataset");
}
