import { defined, UsageError } from "../../errors.js";
import { noStatistics, untracedNotice } from "../../plan/statistics.js";
import type { ArrowStep, RowStep, Step } from "../../plan/step.js";
import { resultColumns } from "../duckdb/column-types.js";
import { removalBy, writeRejected } from "../rejected/rejected-rows.js";
import { materialise } from "../source/materialise.js";
import { fileNameOf } from "../sql/expressions.js";
import { inputOf } from "../sql/provenance.js";
import { isLine, type Relation } from "../sql/relation.js";
import { stepError } from "../sql/sql-errors.js";
import { applyQueryStep } from "./query-step.js";
import { judgeRows, keptRows } from "./row-step.js";
import type { StepCall } from "./step-call.js";
import { bindsEarly, withStepColumns } from "./step-columns.js";

/** The rows that a step has judged pass through a table if its code observes them, or if the removed ones are written. */
async function applyRows(call: StepCall, step: RowStep, input: Relation): Promise<Relation> {
  const { context, unit, statistics, onRejected } = call;
  const rejects = context.plan.rejects && step.keep !== undefined;
  let judged = await judgeRows(call, step, input);
  if (rejects || step.observed) judged = await materialise(context, judged);
  if (step.observed) await (await import("./observe.js")).observeRows(call, step, judged);
  const counts = statistics.map(({ rowsIn: taken, rowsOut }) => taken - rowsOut);
  if (rejects) await writeRejected(unit, judged, { ...removalBy(step, judged, unit), counts }, onRejected);
  return keptRows(call, step, judged);
}

async function applyArrow(call: StepCall, step: ArrowStep, input: Relation): Promise<Relation | undefined> {
  const { applyArrowStep } = await import("./arrow-step.js");
  if (!step.judge) return applyArrowStep(call, step, input);
  // The step adds columns and then keeps rows by them. Its rows are counted once, where they are judged.
  const first = noStatistics();
  const widened = await applyArrowStep({ ...call, statistics: [first] }, step, input);
  defined(call.statistics[0]).earlier = { seconds: first.seconds, counters: first.counters };
  return widened && applyRows(call, step.judge, widened);
}

/** A query or an Arrow function gives a new table, and does not say which rows it has dropped. */
async function applyReplacing(call: StepCall, step: Step, given: Relation): Promise<Relation | undefined> {
  const { context, unit, traits, onRejected } = call;
  const { rejects } = context.plan;
  const hasLines = given.columns.some(isLine);
  const input = rejects || hasLines ? await materialise(context, given) : given;
  const output = await (step.kind === "arrow" ? applyArrow(call, step, input) : applyQueryStep(call, input));
  const { traceRows } = rejects ? await import("../rejected/trace-rows.js") : {};
  const traced = await traceRows?.(unit, input, output, traits.repeatsRows);
  const { rowsIn: taken, rowsOut } = defined(call.statistics[0]);
  if (traced) await writeRejected(unit, input, { ...traced, step: step.name }, onRejected);
  else if (rejects && taken > (traits.repeatsRows ? 0 : rowsOut)) context.emit({ notice: untracedNotice(step.name) });
  const provenance = traced?.provenance ?? { input: inputOf(fileNameOf(unit), input.provenance) };
  const { withLinesOf } = hasLines ? await import("./restore-lines.js") : {};
  return output && { ...((await withLinesOf?.(call, input, output)) ?? output), provenance };
}

/** Takes a relation through one step of a stage. Gives nothing if the step gave no table, and so no columns. */
export async function applyStep(call: StepCall, given: Relation): Promise<Relation | undefined> {
  const { plan, database } = call.context;
  const step = defined(plan.steps[call.index]);
  try {
    const input = await withStepColumns(call.context, call.index, given, call.unit);
    let output: Relation | undefined;
    if (step.kind === "rows") output = await applyRows(call, step, input);
    else if (step.kind === "arrow" && step.keepsRows) output = await applyArrow(call, step, input);
    else output = await applyReplacing(call, step, input);
    // Binding the SQL at once makes an error name its step.
    if (output && bindsEarly(call.context, call.index)) await resultColumns(database, output.sql(false));
    return output;
  } catch (error) {
    throw error instanceof UsageError ? error : stepError(step, error, given.columns);
  }
}
