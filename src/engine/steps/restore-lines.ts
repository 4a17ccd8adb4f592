import { defined } from "../../errors.js";
import { matchRows } from "../rejected/trace-rows.js";
import { lostLinesNotice } from "../sql/line.js";
import { isLine, itemsOf, refsOf, ROW, type Relation } from "../sql/relation.js";
import { tableRelation } from "./query-step.js";
import type { StepCall } from "./step-call.js";

/**
 * Gives the rows of a query or an Arrow function the JSON lines of the rows that they were made of, so that the values
 * which the step has left alone keep their text. The input must be materialised.
 */
export async function withLinesOf({ context, index }: StepCall, input: Relation, output: Relation): Promise<Relation> {
  const { table: origins, isComplete } = await matchRows(context, input, output);
  if (!isComplete) context.emit({ notice: lostLinesNotice(defined(context.plan.steps[index]).name) });
  const { column, value } = defined(itemsOf(input).find((item) => isLine(item.column)));
  const [table, refs] = [context.newTable(), refsOf(output.columns)];
  await context.run(`CREATE TEMP TABLE ${table} AS
    SELECT ${refs.map((ref, at) => `made.${ref} AS c${at}`).join(", ")}, taken.${value} AS c${refs.length}
    FROM (${output.sql(false)}) made JOIN ${origins} origins ON origins.n = made.${ROW}
      LEFT JOIN (${input.sql(false)}) taken ON taken.${ROW} = origins.was
    ORDER BY made.${ROW}`);
  const line = { ...defined(column.line), isSelected: true };
  return tableRelation(table, [...output.columns, { name: column.name, line }]);
}
