// What is done to a relation so that it can be counted, read twice, or looked at as a whole.
import type { StepStatistics } from "../../plan/statistics.js";
import type { Traits } from "../../plan/traits.js";
import type { TaskContext } from "../context/task-context.js";
import { helpersOf, POSITION } from "../sql/expressions.js";
import { HELPER, visibleItems, type Relation } from "../sql/relation.js";

/** Reports the rows as they are read, counts them into `statistics` by member, and starts the first step's clock. */
export function withProgress(
  context: TaskContext,
  relation: Relation,
  statistics: readonly StepStatistics[] = [],
): Relation {
  const call = context.meters.add({ statistics, onRows: (rows) => context.emit({ rows }) });
  const flag = `${HELPER}read`;
  const sql = (sorted: boolean): string =>
    `SELECT * EXCLUDE (${flag}) FROM (SELECT *, ${call} AS ${flag} FROM (${relation.sql(sorted)})) WHERE ${flag}`;
  return { ...relation, sql };
}

/** Runs a relation into a table, so that it can be read twice. */
export async function materialise(context: TaskContext, relation: Relation): Promise<Relation> {
  const table = context.newTable();
  await context.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS ${relation.sql(sorted)}`);
  return { ...relation, sql: () => `FROM ${table}` };
}

/** Runs a relation into a table, and shows its columns as the views `input` and `input_table`. */
export async function materialiseAsInput(context: TaskContext, relation: Relation): Promise<Relation> {
  const table = await materialise(context, relation);
  const list = visibleItems(relation).map(({ value }) => value);
  const view = (name: string): string =>
    `CREATE OR REPLACE TEMP VIEW ${name} AS SELECT ${list.join(", ") || "NULL"} ${table.sql(false)}`;
  await context.run(`${view("input")};\n${view("input_table")}`);
  return table;
}

/** Gives a relation what SQL of these traits needs: the file as a table for a subquery, and each row's position. */
export async function readyFor(context: TaskContext, relation: Relation, traits: Traits): Promise<Relation> {
  const ready = traits.readsInput ? await materialiseAsInput(context, relation) : relation;
  if (!helpersOf(traits).includes(POSITION)) return ready;
  return { ...ready, sql: (sorted) => `SELECT *, row_number() OVER () - 1 AS ${POSITION} FROM (${ready.sql(sorted)})` };
}
