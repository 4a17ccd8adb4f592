import { UsageError } from "../errors.js";
import { noCounts, untracedNotice, type StepCounts } from "../plan/counts.js";
import { mayChangeRowCount, type ArrowStep, type QueryStep, type RowStep, type Step } from "../plan/step.js";
import type { WrittenFile } from "../plan/partition.js";
import { resultColumns } from "./column-types.js";
import { inputOf } from "./provenance.js";
import { applyQueryStep } from "./query-step.js";
import { staged } from "./expressions.js";
import { writeRemoved, type Place } from "./rejected.js";
import { requireColumns, type Relation } from "./relation.js";
import { applyRowStep } from "./row-step.js";
import { stepError } from "./sql-errors.js";
import type { Workbench } from "./workbench.js";

interface Application {
  readonly file: Place;
  readonly counts: StepCounts;
  /** Binds the SQL at once, so that an error names the step. */
  readonly binds: boolean;
  readonly isTrial: boolean;
  /** Gets the rows that the step removed, if the plan rejects. */
  readonly onRejected: (file: WrittenFile) => void;
}

function applyRows(bench: Workbench, step: RowStep, input: Relation, how: Application): Promise<Relation> {
  const { file, counts } = how;
  const rejects = bench.plan.rejects && step.keep !== undefined;
  const setAside = async (judged: Relation): Promise<Relation> => {
    const all = await staged(bench, judged);
    if (step.observed) await (await import("./observe.js")).observeRows(bench, step, step.observed, all, how);
    if (!rejects) return all;
    const [rejected, removed] = [await writeRemoved(bench, step, all, file), counts.rowsIn - counts.rowsOut];
    if (rejected.rows !== removed) throw new Error(`${removed} rows were removed and ${rejected.rows} rejected.`);
    how.onRejected(rejected);
    return all;
  };
  return applyRowStep(bench, step, input, file, [counts], rejects || step.observed ? setAside : undefined);
}

/** An Arrow step that adds columns, and then keeps rows by them. The rows count once, where they are judged. */
async function applyJudged(
  bench: Workbench,
  { step, judge }: { step: ArrowStep; judge: RowStep },
  input: Relation,
  how: Application,
): Promise<Relation | undefined> {
  const first = noCounts();
  const widened = await (await import("./arrow-step.js")).applyArrowStep(bench, step, input, how.file, first);
  how.counts.earlier = { seconds: first.seconds, counters: first.counters };
  return widened && applyRows(bench, judge, widened, how);
}

async function applyFree(
  bench: Workbench,
  step: ArrowStep | QueryStep,
  given: Relation,
  { file, counts, onRejected }: Application,
): Promise<Relation | undefined> {
  const traces = bench.plan.rejects && mayChangeRowCount(step);
  const input = traces ? await staged(bench, given) : given;
  const output =
    step.kind === "arrow"
      ? await (await import("./arrow-step.js")).applyArrowStep(bench, step, input, file, counts)
      : await applyQueryStep(bench, step, input, file, counts);
  if (!mayChangeRowCount(step)) return output;
  const repeatsRows = bench.plan.traits[bench.plan.steps.indexOf(step)]?.repeatsRows === true;
  const traced = traces
    ? await (await import("./trace-rows.js")).traceRows(bench, step.name, input, output, file, repeatsRows)
    : undefined;
  if (traced) onRejected(traced.rejected);
  else if (traces && counts.rowsIn > (repeatsRows ? 0 : counts.rowsOut))
    bench.emit({ notice: untracedNotice(step.name) });
  return output && { ...output, lineage: traced?.lineage ?? { input: inputOf(file.name, input.lineage) } };
}

/** Takes a relation through one step of a stage. Gives nothing if the step gave no table, and so no columns. */
export async function applyStep(
  bench: Workbench,
  step: Step,
  input: Relation,
  how: Application,
): Promise<Relation | undefined> {
  try {
    requireColumns(step.requires, input.columns);
    if (step.kind === "arrow" && step.judge) return await applyJudged(bench, { step, judge: step.judge }, input, how);
    if (step.kind === "arrow") return await applyFree(bench, step, input, how);
    if (step.kind !== "rows" && step.kind !== "query") throw new Error(`A ${step.kind} step cannot be fused.`);
    const output = await (step.kind === "rows"
      ? applyRows(bench, step, input, how)
      : applyFree(bench, step, input, how));
    if (how.binds && output) await resultColumns(bench.database, output.sql(false));
    return output;
  } catch (error) {
    throw error instanceof UsageError ? error : stepError(step, error, input.columns);
  }
}
