// Evaluates conditions of the next stage ahead, so that the overlay can keep their answers.
import { defined } from "../../errors.js";
import { stepAt } from "../../plan/plan.js";
import type { EarlyCondition } from "../../plan/strategy.js";
import { resultColumns } from "../duckdb/column-types.js";
import type { ScanUnit } from "../source/scan-unit.js";
import { fill } from "../sql/expressions.js";
import { answerRef, ROW, type Relation } from "../sql/relation.js";
import { failureOf } from "../sql/sql-errors.js";

export interface EarlyAnswer {
  /** The helper column for the answers. */
  readonly ref: string;
  /** NULL where the condition fails with an error. */
  readonly value: string;
}

/** The SQL for those of the conditions that bind. What is wrong with another is left for its own step to report. */
export async function earlyAnswers(
  unit: ScanUnit,
  relation: Relation,
  conditions: readonly EarlyCondition[],
): Promise<EarlyAnswer[]> {
  const { context } = unit;
  const answers: EarlyAnswer[] = [];
  for (const [step, rule] of conditions) {
    try {
      const { value: condition } = defined(stepAt(context.plan, step, "rows").keep?.rules[rule]);
      const value = `TRY(coalesce(CAST((${fill(condition, relation, unit)}) AS BOOLEAN), false))`;
      await resultColumns(context.database, `SELECT ${value}, ${ROW} FROM (${relation.sql(false)}) input_table`);
      answers.push({ ref: answerRef(step, rule), value });
    } catch (error) {
      context.countFallback("condition_not_early", failureOf(error));
    }
  }
  return answers;
}

/** The helper columns that have an answer for every row. A condition may fail on a row that the exchange then removes. */
export async function completeAnswers({ context }: ScanUnit, table: string, answers: EarlyAnswer[]): Promise<string[]> {
  if (answers.length === 0) return [];
  const list = answers.map(({ ref }) => `count(${ref}) = count(*) AS ${ref}`).join(", ");
  const [isComplete] = await context.database.rows<Record<string, boolean>>(`SELECT ${list} FROM ${table}`);
  return answers.flatMap(({ ref }) => {
    if (isComplete?.[ref]) context.countFastPath("early_condition");
    else context.countFallback("condition_not_early", "It fails on some row.");
    return isComplete?.[ref] ? ref : [];
  });
}
