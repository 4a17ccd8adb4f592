import { UsageError } from "../../errors.js";
import type { WrittenFile } from "../../plan/partition.js";
import { noStatistics, untracedNotice, type StepStatistics } from "../../plan/statistics.js";
import { mayChangeRowCount, type ArrowStep, type QueryStep, type RowStep, type Step } from "../../plan/step.js";
import type { TaskContext } from "../context/task-context.js";
import { resultColumns } from "../duckdb/column-types.js";
import { writeRemoved, type Place } from "../rejected/rejected-rows.js";
import { materialise } from "../source/materialise.js";
import { inputOf } from "../sql/provenance.js";
import { requireColumns, type Relation } from "../sql/relation.js";
import { stepError } from "../sql/sql-errors.js";
import { applyQueryStep } from "./query-step.js";
import { applyRowStep } from "./row-step.js";

interface Application {
  readonly file: Place;
  readonly counts: StepStatistics;
  /** Binds the SQL at once, so that an error names the step. */
  readonly binds: boolean;
  readonly isDryRun: boolean;
  /** Gets the rows that the step removed, if the plan rejects. */
  readonly onRejected: (file: WrittenFile) => void;
}

function applyRows(context: TaskContext, step: RowStep, input: Relation, how: Application): Promise<Relation> {
  const { file, counts } = how;
  const rejects = context.plan.rejects && step.keep !== undefined;
  const setAside = async (judged: Relation): Promise<Relation> => {
    const all = await materialise(context, judged);
    if (step.observed) await (await import("./observe.js")).observeRows(context, step, step.observed, all, how);
    if (!rejects) return all;
    const [rejected, removed] = [await writeRemoved(context, step, all, file), counts.rowsIn - counts.rowsOut];
    if (rejected.rows !== removed) throw new Error(`${removed} rows were removed and ${rejected.rows} rejected.`);
    how.onRejected(rejected);
    return all;
  };
  return applyRowStep(context, step, input, file, [counts], rejects || step.observed ? setAside : undefined);
}

/** An Arrow step that adds columns, and then keeps rows by them. The rows count once, where they are judged. */
async function applyJudged(
  context: TaskContext,
  { step, judge }: { step: ArrowStep; judge: RowStep },
  input: Relation,
  how: Application,
): Promise<Relation | undefined> {
  const first = noStatistics();
  const widened = await (await import("./arrow-step.js")).applyArrowStep(context, step, input, how.file, first);
  how.counts.earlier = { seconds: first.seconds, counters: first.counters };
  return widened && applyRows(context, judge, widened, how);
}

async function applyFree(
  context: TaskContext,
  step: ArrowStep | QueryStep,
  given: Relation,
  { file, counts, onRejected }: Application,
): Promise<Relation | undefined> {
  const traces = context.plan.rejects && mayChangeRowCount(step);
  const input = traces ? await materialise(context, given) : given;
  const output =
    step.kind === "arrow"
      ? await (await import("./arrow-step.js")).applyArrowStep(context, step, input, file, counts)
      : await applyQueryStep(context, step, input, file, counts);
  if (!mayChangeRowCount(step)) return output;
  const repeatsRows = context.plan.traits[context.plan.steps.indexOf(step)]?.repeatsRows === true;
  const traced = traces
    ? await (await import("../rejected/trace-rows.js")).traceRows(context, step.name, input, output, file, repeatsRows)
    : undefined;
  if (traced) onRejected(traced.rejected);
  else if (traces && counts.rowsIn > (repeatsRows ? 0 : counts.rowsOut))
    context.emit({ notice: untracedNotice(step.name) });
  return output && { ...output, provenance: traced?.provenance ?? { input: inputOf(file.name, input.provenance) } };
}

/** Takes a relation through one step of a stage. Gives nothing if the step gave no table, and so no columns. */
export async function applyStep(
  context: TaskContext,
  step: Step,
  input: Relation,
  how: Application,
): Promise<Relation | undefined> {
  try {
    requireColumns(step.requires, input.columns);
    if (step.kind === "arrow" && step.judge) return await applyJudged(context, { step, judge: step.judge }, input, how);
    if (step.kind === "arrow") return await applyFree(context, step, input, how);
    if (step.kind !== "rows" && step.kind !== "query") throw new Error(`A ${step.kind} step cannot be fused.`);
    const output = await (step.kind === "rows"
      ? applyRows(context, step, input, how)
      : applyFree(context, step, input, how));
    if (how.binds && output) await resultColumns(context.database, output.sql(false));
    return output;
  } catch (error) {
    throw error instanceof UsageError ? error : stepError(step, error, input.columns);
  }
}
