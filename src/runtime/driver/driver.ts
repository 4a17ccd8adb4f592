// The driver's loop. It takes the dataset through the plan's phases, and never holds a row itself.
import { InternalError } from "../../errors.js";
import { passesOf, phasesOf, type Phase } from "../../plan/phases.js";
import type { Job } from "../job/job.js";
import { Attempt, filesIn, type Flow, type JobFile, type Outcome, type Sink } from "../phases/attempt.js";
import { exchangePhase } from "../phases/exchange.js";
import { filesPhase } from "../phases/files.js";
import { gatherPhase } from "../phases/gather.js";
import { inputFiles, openPhase, shareTables } from "../phases/open.js";
import { resizePhase } from "../phases/resize.js";
import { scanPhase } from "../phases/scan.js";
import { unitePhase } from "../phases/unite.js";

/** One restart gets past any number of bad inputs, so more in one phase mean that each restart fails another. */
const MOST_RESTARTS_PER_PHASE = 5;

async function runPhase(attempt: Attempt, phase: Phase, flow: Flow): Promise<Flow> {
  if (phase.kind === "open") return openPhase(attempt, phase.stage, filesIn(attempt, flow));
  if (phase.kind === "files") return finished(attempt, await filesPhase(attempt, phase.step, filesIn(attempt, flow)));
  if (phase.kind === "unite") return finished(attempt, await unitePhase(attempt, flow));
  if (flow.kind === "files") throw new InternalError(`The phase ${phase.kind} got files that were not opened.`);
  if (phase.kind === "scan") return scanPhase(attempt, phase.stage, flow);
  if (phase.kind === "exchange") return exchangePhase(attempt, phase.step, flow);
  attempt.hasStateAcrossFiles = true;
  if (phase.kind === "resize") return resizePhase(attempt, phase.step, flow);
  return finished(attempt, await gatherPhase(attempt, phase.step, flow));
}

/** Delivers the files of a phase that knows their names only at its end. */
async function finished(attempt: Attempt, made: readonly JobFile[]): Promise<Flow> {
  const files = made.filter(({ inputs }) => !attempt.hasFailed(inputs));
  if (!attempt.restart) attempt.reserve(files);
  await attempt.deliver(files);
  return { kind: "files", files };
}

/** Gives the phase in which the attempt ended. */
async function runPhases(attempt: Attempt, phases: readonly Phase[]): Promise<Phase | undefined> {
  let flow: Flow = { kind: "files", files: inputFiles(attempt.job) };
  for (const phase of phases) {
    attempt.isLastPhase = phase === phases.at(-1);
    flow = await runPhase(attempt, phase, flow);
    if (attempt.restart !== undefined || attempt.hasStopped) return phase;
  }
  return phases.at(-1);
}

function tooManyRestarts({ reporter }: Job): Error {
  return new Error(
    `The job ends here: it has started again ${MOST_RESTARTS_PER_PHASE} times without the inputs that failed, and each time ` +
      "another one failed. That happens when a bad row has copies, of which the next survives once the first is left out. " +
      `Mend those rows, or the step that fails on them. The last: ${[...reporter.failures.values()].at(-1)?.message ?? ""}`,
  );
}

/** Runs the plan over the job's inputs, and hands the files that it makes to the sink. */
export async function drive(job: Job, sink: Sink): Promise<Outcome> {
  const { plan, reporter, inputs, executor } = job;
  const [phases, wholeFiles] = [phasesOf(plan), new Set<string>()];
  const restarts: (Phase | undefined)[] = [];
  const totalBytes = inputs.files.reduce((sum, { size }) => sum + size, 0);
  await shareTables(job);
  for (;;) {
    const attempt = new Attempt(job, sink, wholeFiles);
    reporter.startJob(passesOf(plan), totalBytes);
    const last = await runPhases(attempt, phases);
    for (const { name, cause } of inputs.unreadable) reporter.fail(name, cause, true);
    if (attempt.restart === undefined) {
      for (const finish of attempt.afterwards) await finish();
      const closed = plan.steps.some(({ code }) => code) ? await executor.runOnEach({ kind: "close" }) : [];
      const { statistics, hasStopped } = attempt;
      const tables =
        attempt.tables?.map(({ name, sourceRows: rows }) => ({ name, rows })) ??
        inputs.files.map(({ name }) => ({ name }));
      const errors = [...new Set(closed.flatMap((result) => result.errors))];
      return { read: tables.filter(({ name }) => !reporter.failures.has(name)), statistics, hasStopped, errors };
    }
    sink.retract();
    sink.rejected?.retract();
    if (restarts.filter((phase) => phase === last).length === MOST_RESTARTS_PER_PHASE) throw tooManyRestarts(job);
    reporter.restarts = restarts.push(last);
    reporter.notice(`Restart ${restarts.length}, which redoes only what has changed: ${attempt.restart}.`);
  }
}
