import { noStatistics } from "../../plan/statistics.js";
import type { Named, RowStep } from "../../plan/step.js";
import { ARROW_BATCH, readArrow } from "../arrow/index.js";
import type { TaskContext } from "../context/task-context.js";
import { fill, type FileContext } from "../sql/expressions.js";
import { KEEP, ROW, type Relation } from "../sql/relation.js";

/** Shows a step's `observe` some values of all the rows that it has judged, and whether each stays. */
export async function observeRows(
  context: TaskContext,
  step: RowStep,
  observed: readonly Named[],
  judged: Relation,
  { file, isDryRun }: { file: FileContext; isDryRun: boolean },
): Promise<void> {
  const list = [...observed.map(({ value }) => `(${fill(value, judged, file)})`), KEEP];
  // Not temporary: the stream has a connection of its own.
  const table = context.newTable();
  await context.run(`CREATE TABLE ${table} AS SELECT ${list.join(", ")} FROM (${judged.sql(false)}) ORDER BY ${ROW}`);
  if (isDryRun) return;
  const code = context.codeOf(step);
  const call = await code.callFor(file.name, noStatistics());
  const names = [...observed.map(({ name }) => name), "kept"];
  const tables = readArrow(context.database, `FROM ${table}`, { names, ...ARROW_BATCH });
  try {
    const run = (): Promise<void> | undefined => code.definition.observe?.run(tables, call);
    await code.results(run, () => true).next();
  } finally {
    await tables.return(undefined);
  }
}
