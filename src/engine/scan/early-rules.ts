// A fast path: a stage that only judges and counts rows would decode the text once more just for its conditions. So the
// stage before it, which has the text at hand for its keys, evaluates them too, and the overlay keeps the answers.
import type { Fragment } from "../../plan/fragment.js";
import type { Plan, Stage } from "../../plan/plan.js";
import type { TaskContext } from "../context/task-context.js";
import { resultColumns } from "../duckdb/column-types.js";
import { fill, type FileContext } from "../sql/expressions.js";
import { HELPER, ROW, type Relation } from "../sql/relation.js";

/** A condition on the whole row must not see helper columns, and COLUMNS(…) is one condition only in a WHERE clause. */
export const WHOLE_ROW = /\bcolumns\s*\(|(?<!\b(from|join)\s+"?)\binput_table\b(?!"?\s*\.\s*[\w"])/i;

export interface EarlyRule {
  /** The helper column for its answers. */
  readonly ref: string;
  /** NULL where the condition fails with an error. */
  readonly value: string;
}

export function earlyRef(step: number, rule: number): string {
  return `${HELPER}early${step}_${rule}`;
}

/** The conditions of the next stage that see the columns as this stage leaves them, and nothing else. */
function candidates({ stages, steps, traits, rejects, tuning }: Plan, stage: Stage): { ref: string; rule: Fragment }[] {
  const next = stages[stages.indexOf(stage) + 1];
  // An author's function may be costly, and must not get rows that a step before it removes.
  if (
    stage.end.kind !== "exchange" ||
    !next ||
    rejects ||
    !tuning.fastPaths ||
    !["count", "resize"].includes(next.end.kind) ||
    steps.some(({ code }) => code)
  )
    return [];
  const found = [];
  for (const index of next.steps) {
    const step = steps[index];
    if (step?.kind !== "rows" || step.columns.length > 0) break;
    for (const [at, { value: rule }] of step.keep?.rules.entries() ?? []) {
      const own = traits[index]?.conditions[at];
      const isPlain = own && !own.needsFile && !own.isCostly && own.uses.every((hole) => hole === "column");
      if (isPlain) found.push({ ref: earlyRef(index, at), rule });
    }
    if (step.drop.length > 0 || step.select) break;
  }
  return found;
}

/** What a stage can evaluate ahead. Whatever is wrong with a condition is left for its own step to report. */
export async function earlyRules(
  context: TaskContext,
  stage: Stage,
  relation: Relation,
  file: FileContext,
): Promise<EarlyRule[]> {
  const rules: EarlyRule[] = [];
  for (const { ref, rule } of relation.aligned ? candidates(context.plan, stage) : []) {
    try {
      const text = fill(rule, relation, file);
      if (WHOLE_ROW.test(text) || /\b(over|unnest)\b/i.test(text)) continue;
      // TRY refuses subqueries and volatile functions, which is what is wanted.
      const value = `TRY(coalesce(CAST((${text}) AS BOOLEAN), false))`;
      await resultColumns(context.database, `SELECT ${value}, ${ROW} FROM (${relation.sql(false)}) input_table`);
      rules.push({ ref, value });
      context.emit({ fastPath: "early_condition" });
    } catch {
      context.signal.throwIfAborted();
    }
  }
  return rules;
}

/** The helper columns of a held table that have an answer for every row. */
export async function answered(context: TaskContext, table: string, rules: readonly EarlyRule[]): Promise<string[]> {
  if (rules.length === 0) return [];
  const list = rules.map(({ ref }) => `count(${ref}) = count(*) AS ${ref}`).join(", ");
  const [complete] = await context.database.rows<Record<string, boolean>>(`SELECT ${list} FROM ${table}`);
  return rules.flatMap(({ ref }) => (complete?.[ref] ? ref : []));
}
