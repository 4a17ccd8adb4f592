import { noStatistics } from "../../plan/statistics.js";
import type { RowStep } from "../../plan/step.js";
import { ARROW_BATCH, readArrow } from "../arrow/index.js";
import { fileNameOf, fill } from "../sql/expressions.js";
import { KEEP, ROW, type Relation } from "../sql/relation.js";
import type { StepCall } from "./step-call.js";

/** Shows a step's `observe` some values of all the rows that it has judged, and whether each stays. */
export async function observeRows({ context, unit: file }: StepCall, step: RowStep, judged: Relation): Promise<void> {
  const { observed = [] } = step;
  const list = [...observed.map(({ value }) => `(${fill(value, judged, file)})`), KEEP];
  // Not temporary: the stream has a connection of its own.
  const table = context.newTable();
  await context.run(`CREATE TABLE ${table} AS SELECT ${list.join(", ")} FROM (${judged.sql(false)}) ORDER BY ${ROW}`);
  if (context.isDryRun) return;
  const code = context.codeOf(step);
  const call = await code.callFor(fileNameOf(file), noStatistics());
  const names = [...observed.map(({ name }) => name), "kept"];
  const tables = readArrow(context.database, `FROM ${table}`, { names, ...ARROW_BATCH });
  try {
    const run = (): Promise<void> | undefined => code.definition.observe?.run(tables, call);
    await code.results(run, () => true).next();
  } finally {
    await tables.return(undefined);
  }
}
