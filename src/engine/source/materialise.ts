import { hasHole, readsWholeFile, type Fragment } from "../../plan/fragment.js";
import type { TaskContext } from "../context/task-context.js";
import { PLACE } from "../sql/expressions.js";
import { refsOf, type Relation } from "../sql/relation.js";

/** Runs a relation into a table, so that it can be read twice. */
export async function materialise(context: TaskContext, relation: Relation): Promise<Relation> {
  const table = context.newTable();
  await context.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS ${relation.sql(sorted)}`);
  return { ...relation, sql: () => `FROM ${table}` };
}

/** Runs the relation into a temporary table, and shows its columns as the views `input` and `input_table`. */
export async function materialiseAsInput(context: TaskContext, relation: Relation): Promise<Relation> {
  const table = await materialise(context, relation);
  const view = (name: string): string =>
    `CREATE OR REPLACE TEMP VIEW ${name} AS SELECT ${refsOf(relation.columns).join(", ")} ${table.sql(false)}`;
  await context.run(`${view("input")};\n${view("input_table")}`);
  return table;
}

/** Gives a relation what these expressions need: the file as a table for a subquery, and the rows' places. */
export async function readyFor(
  context: TaskContext,
  relation: Relation,
  fragments: readonly Fragment[],
): Promise<Relation> {
  const ready = fragments.some(readsWholeFile) ? await materialiseAsInput(context, relation) : relation;
  if (!hasHole(fragments, "rowInFile") && !hasHole(fragments, "rowNumber")) return ready;
  return { ...ready, sql: (sorted) => `SELECT *, row_number() OVER () - 1 AS ${PLACE} FROM (${ready.sql(sorted)})` };
}
