import { noCounts } from "../plan/counts.js";
import type { Named, RowStep } from "../plan/step.js";
import { ARROW_BATCH, readArrow } from "./arrow/index.js";
import { fill, type Whereabouts } from "./expressions.js";
import { ROW, type Relation } from "./relation.js";
import { KEEP } from "./row-step.js";
import type { Workbench } from "./workbench.js";

/** Shows a step's `observe` some values of all the rows that it has judged, and whether each stays. */
export async function observeRows(
  bench: Workbench,
  step: RowStep,
  observed: readonly Named[],
  judged: Relation,
  { file, isTrial }: { file: Whereabouts; isTrial: boolean },
): Promise<void> {
  const list = [...observed.map(({ value }) => `(${fill(value, judged, file)})`), KEEP];
  // Not temporary: the stream has a connection of its own.
  const table = bench.newTable();
  await bench.run(`CREATE TABLE ${table} AS SELECT ${list.join(", ")} FROM (${judged.sql(false)}) ORDER BY ${ROW}`);
  if (isTrial) return;
  const code = bench.codeOf(step);
  const call = await code.callFor(file.name, noCounts());
  const names = [...observed.map(({ name }) => name), "kept"];
  const tables = readArrow(bench.database, `FROM ${table}`, { names, ...ARROW_BATCH });
  try {
    const run = (): Promise<void> | undefined => code.definition.observe?.run(tables, call);
    await code.results(run, () => true).next();
  } finally {
    await tables.return(undefined);
  }
}
