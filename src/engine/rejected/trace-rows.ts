// A query or an Arrow function does not say which rows it drops. So its result is matched with its input, on the
// columns whose values it left as they were.
import type { Provenance } from "../../plan/partition.js";
import { quoteText } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import type { ScanUnit } from "../source/scan-unit.js";
import { provenanceSql } from "../sql/provenance.js";
import { itemsOf, ROW, visibleItems, type Relation } from "../sql/relation.js";
import { writeProvenance } from "../write/encode.js";
import type { Removal } from "./rejected-rows.js";

const REASON = "not in the result";

/** A table of each row's number and a digest of each of these values. */
async function digests(context: TaskContext, relation: Relation, values: readonly string[]): Promise<string> {
  const table = context.newTable();
  const list = values.map((value, at) => `, md5(CAST(${value} AS VARCHAR)) AS h${at}`).join("");
  await context.run(`CREATE TEMP TABLE ${table} AS SELECT ${ROW} AS n${list} FROM (${relation.sql(false)})`);
  return table;
}

async function isEmpty({ database }: TaskContext, query: string): Promise<boolean> {
  return (await database.rows(`SELECT 1 FROM (${query}) LIMIT 1`)).length === 0;
}

export interface Matches {
  /** It gives each row of the output, `n`, the input's row `was`. That is NULL where it would be a guess. */
  readonly table: string;
  readonly isComplete: boolean;
  /** The output has a column that is not one of the input's, unchanged. */
  readonly hasNewValues: boolean;
}

export async function matchRows(context: TaskContext, input: Relation, output: Relation): Promise<Matches> {
  const [all, given] = [visibleItems(input), itemsOf(output)];
  const values = all.map(({ column }) => given.find((item) => item.column.name === column.name)?.value);
  const [taken, matched] = [all.map(({ value }) => value), values.map((value) => value ?? "NULL")];
  const [before, after] = [await digests(context, input, taken), await digests(context, output, matched)];
  const unchanged = ["0"];
  for (const [at, value] of values.entries()) {
    if (
      value !== undefined &&
      (await isEmpty(context, `SELECT h${at} FROM ${after} EXCEPT SELECT h${at} FROM ${before}`))
    )
      unchanged.push(`h${at}`);
  }
  const ranked = (table: string): string =>
    `(SELECT n, key, row_number() OVER (PARTITION BY key ORDER BY n) AS rank, count(*) OVER (PARTITION BY key) AS copies,
      min(whole) OVER (PARTITION BY key) = max(whole) OVER (PARTITION BY key) AS are_equal
      FROM (SELECT n, to_json(row(${unchanged.join(", ")})) AS key, json_array(*COLUMNS('^h')) AS whole FROM ${table}))`;
  const table = context.newTable();
  // Rows that are alike in those columns and differ in others can be told apart only by their order, if all are left.
  await context.run(`CREATE TEMP TABLE ${table} AS SELECT a.n, b.n AS was FROM ${ranked(after)} a LEFT JOIN ${ranked(before)} b
    ON a.key = b.key AND b.rank = least(a.rank, b.copies) AND (b.are_equal OR a.copies = b.copies)`);
  const isComplete = await isEmpty(context, `FROM ${table} WHERE was IS NULL`);
  return { table, isComplete, hasNewValues: given.length >= unchanged.length };
}

/** Finds the rows that a step has dropped from a materialised input. Without an output, the step gave no row. */
export async function traceRows(
  { context, members }: ScanUnit,
  input: Relation,
  output: Relation | undefined,
  repeatsRows: boolean,
): Promise<(Omit<Removal, "step"> & { provenance?: Provenance }) | undefined> {
  const reason = quoteText(REASON);
  if (!output) return { reason, condition: "true" };
  const { table, isComplete, hasNewValues } = await matchRows(context, input, output);
  // If one row seems repeated and another dropped, the step may instead have changed the second into a twin of the
  // first, as trim() does. That is ruled out only for a step that visibly makes several new rows of one.
  const rowsIn = `(SELECT count(*) FROM (${input.sql(false)}))`;
  const makesRows = repeatsRows && hasNewValues;
  const isAmbiguous = `count(DISTINCT was) < least(count(*), ${rowsIn}) AND (${!makesRows} OR count(*) = ${rowsIn})`;
  if (!isComplete || !(await isEmpty(context, `SELECT 1 FROM ${table} HAVING ${isAmbiguous}`))) return undefined;
  const places = `SELECT n AS place, ${provenanceSql(members, input.provenance, "was")} AS provenance FROM ${table}`;
  return {
    reason,
    condition: `${ROW} NOT IN (SELECT was FROM ${table})`,
    provenance: await writeProvenance(context, places),
  };
}
