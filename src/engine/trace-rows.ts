// A free query or an Arrow function does not say which rows it drops. So its result is matched with its input, on the
// columns whose values it left as they were.
import type { Lineage, WrittenFile } from "../plan/partition.js";
import { quoteText } from "../sql-text.js";
import { provenanceOf, writeLineage } from "./provenance.js";
import { writeRejected, type Place } from "./rejected.js";
import { itemsOf, ROW, type Relation } from "./relation.js";
import type { Workbench } from "./workbench.js";

const REASON = "not in the result";

/** A table of each row's number and a digest of each of these values. */
async function digests(bench: Workbench, relation: Relation, values: readonly string[]): Promise<string> {
  const table = bench.newTable();
  const list = values.map((value, at) => `, md5(CAST(${value} AS VARCHAR)) AS h${at}`).join("");
  await bench.run(`CREATE TEMP TABLE ${table} AS SELECT ${ROW} AS n${list} FROM (${relation.sql(false)})`);
  return table;
}

/** A table that gives each row of the output, `n`, the input's row `was`; or nothing, if that would be a guess. */
async function match(
  bench: Workbench,
  input: Relation,
  output: Relation,
  repeatsRows: boolean,
): Promise<string | undefined> {
  const [all, given] = [itemsOf(input), itemsOf(output)];
  const values = all.map(({ column }) => given.find((item) => item.column.name === column.name)?.value);
  const before = await digests(
    bench,
    input,
    all.map(({ value }) => value),
  );
  const after = await digests(
    bench,
    output,
    values.map((value) => value ?? "NULL"),
  );
  const isEmpty = async (query: string): Promise<boolean> =>
    (await bench.database.rows(`SELECT 1 FROM (${query}) LIMIT 1`)).length === 0;
  const unchanged = ["0"];
  for (const [at, value] of values.entries()) {
    if (value !== undefined && (await isEmpty(`SELECT h${at} FROM ${after} EXCEPT SELECT h${at} FROM ${before}`)))
      unchanged.push(`h${at}`);
  }
  const ranked = (table: string): string =>
    `(SELECT n, key, row_number() OVER (PARTITION BY key ORDER BY n) AS rank, count(*) OVER (PARTITION BY key) AS copies,
      min(whole) OVER (PARTITION BY key) = max(whole) OVER (PARTITION BY key) AS are_equal
      FROM (SELECT n, to_json(row(${unchanged.join(", ")})) AS key, json_array(*COLUMNS('^h')) AS whole FROM ${table}))`;
  const table = bench.newTable();
  // Rows that are alike in those columns and differ in others can be told apart only by their order, if all are left.
  await bench.run(`CREATE TEMP TABLE ${table} AS SELECT a.n, b.n AS was FROM ${ranked(after)} a LEFT JOIN ${ranked(before)} b
    ON a.key = b.key AND b.rank = least(a.rank, b.copies) AND (b.are_equal OR a.copies = b.copies)`);
  if (!(await isEmpty(`FROM ${table} WHERE was IS NULL`))) return undefined;
  // If one row seems repeated and another dropped, the step may instead have changed the second into a twin of the
  // first, as trim() does. That is ruled out only for a step that visibly makes several new rows of one.
  const rowsIn = `(SELECT count(*) FROM ${before})`;
  const makesRows = repeatsRows && given.length >= unchanged.length;
  const isAmbiguous = `count(DISTINCT was) < least(count(*), ${rowsIn}) AND (${!makesRows} OR count(*) = ${rowsIn})`;
  return (await isEmpty(`SELECT 1 FROM ${table} HAVING ${isAmbiguous}`)) ? table : undefined;
}

/** `input` must be staged. Without an output, the step gave no row. */
export async function traceRows(
  bench: Workbench,
  step: string,
  input: Relation,
  output: Relation | undefined,
  file: Place,
  repeatsRows: boolean,
): Promise<{ lineage?: Lineage; rejected: WrittenFile } | undefined> {
  const why = { step, reason: quoteText(REASON), condition: "true" };
  if (!output) return { rejected: await writeRejected(bench, input, file, why) };
  const table = await match(bench, input, output, repeatsRows);
  if (table === undefined) return undefined;
  const places = `SELECT n AS place, ${provenanceOf(file.name, input.lineage, "was")} AS provenance FROM ${table}`;
  const condition = `${ROW} NOT IN (SELECT was FROM ${table})`;
  return {
    lineage: await writeLineage(bench, places),
    rejected: await writeRejected(bench, input, file, { ...why, condition }),
  };
}
