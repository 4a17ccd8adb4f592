import type { StepSummary } from "../../authoring/definition.js";
import { messageOf } from "../../errors.js";
import { sortByPath } from "../../path-order.js";
import { NO_CONDITION_MET, noStatistics, type StepStatistics } from "../../plan/statistics.js";
import { rowStepOf, type Step } from "../../plan/step.js";
import type { Entry } from "../commit/manifest.js";
import type { Job } from "../job/job.js";
import { redacted } from "../job/reporter.js";
import type { Outcome } from "../phases/attempt.js";

export interface StepReport {
  readonly name: string;
  readonly rowsIn: number;
  readonly rowsOut: number;
  /** The rows removed, by reason. */
  readonly removed: Readonly<Record<string, number>>;
  /** Its own work, summed over the workers. */
  readonly seconds: number;
  readonly statistics: Readonly<Record<string, unknown>>;
}

/** What a job did. */
export interface JobResult {
  /** No input failed. */
  readonly ok: boolean;
  readonly inputs: { readonly total: number; readonly succeeded: number; readonly failed: number };
  /** Each with a sentence, and its path below the input folder: `a.zip/b.pdf` for a member, and empty for a hook. */
  readonly failures: readonly { readonly file: string; readonly message: string }[];
  /** The files written, by their paths below the output folder. */
  readonly outputs: readonly { readonly name: string; readonly rows?: number; readonly size: number }[];
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly steps: readonly StepReport[];
  /** As `job_output_stats` in metadata.json. */
  readonly statistics: Readonly<Record<string, unknown>>;
  readonly notices: readonly string[];
  readonly seconds: number;
}

const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);
const toMilliseconds = (seconds: number): number => Number(seconds.toFixed(3));

function summaryOf(step: Step | undefined, counts: StepStatistics): StepSummary {
  const { keep, counters = [] } = rowStepOf(step) ?? {};
  const byRule = (rows: readonly number[]): Record<string, number> =>
    Object.fromEntries(keep?.rules.map(({ name }, rule) => [name, rows[rule] ?? 0]) ?? []);
  const { files, rowsIn, rowsOut, columnsIn, columnsOut } = counts;
  return {
    ...{ files, rowsIn, rowsOut, columnsIn, columnsOut },
    matched: byRule(counts.matched),
    removed: keep?.mode === "any" ? { [NO_CONDITION_MET]: sum(counts.removed) } : byRule(counts.removed),
    removedLabels: counts.labels,
    ingested: counts.ingested,
    counters: Object.fromEntries([...counters.map(({ name }) => [name, 0] as const), ...counts.counters]),
  };
}

/** Runs each step's `after` hook. Its files are written by now, so a hook that throws fails the job but loses nothing. */
async function stepReports(
  job: Job,
  counts: readonly StepStatistics[],
): Promise<{ steps: StepReport[]; errors: string[] }> {
  const steps: StepReport[] = [];
  const errors: string[] = [];
  const { redact } = job.reporter;
  const failures = Array.from(job.reporter.failures.values(), ({ message }) => message);
  for (const [at, step] of job.steps.entries()) {
    const own = counts[at] ?? noStatistics();
    const summary = summaryOf(job.plan.steps[at], own);
    const given = await step
      .statistics({ ...summary, failures, notice: (message) => job.reporter.notice(message) })
      .catch((error: unknown) => {
        errors.push(redact(`${step.name} failed after the job: ${messageOf(error)}`));
        return {};
      });
    const { rowsIn, rowsOut } = summary;
    const [removed, statistics] = [redacted(summary.removed, redact), redacted(given, redact)];
    steps.push({ name: step.name, rowsIn, rowsOut, removed, seconds: toMilliseconds(own.seconds), statistics });
  }
  return { steps, errors };
}

/** Without an outcome, the job was cut short, and only its files are known. */
export async function resultOf(
  job: Job,
  outcome: Outcome | undefined,
  written: readonly Entry[],
  seconds: number,
): Promise<JobResult> {
  const { inputs, reporter } = job;
  const { steps, errors } = outcome ? await stepReports(job, outcome.statistics) : { steps: [], errors: [] };
  errors.push(...(outcome?.errors ?? []).map(reporter.redact));
  const read = outcome?.read ?? [];
  const failed = sortByPath([...reporter.failures.values()], ({ file }) => file);
  const unreadable = failed.filter(({ isUnreadable }) => isUnreadable).length;
  const failedInputs = failed.filter(({ isMember }) => !isMember).length;
  const rowsIn = sum(read.map(({ rows = 0 }) => rows));
  // Encoded files are no tables, but they hold the last step's rows.
  const isEncoded = rowStepOf(job.plan.steps.at(-1))?.layout === "encoded";
  const rowsOut = isEncoded ? (steps.at(-1)?.rowsOut ?? 0) : sum(written.map(({ rows = 0 }) => rows));
  const general = {
    source_files: inputs.files.length + inputs.wrongType,
    source_size: sum(inputs.files.map(({ size }) => size)),
    result_files: written.length,
    result_size: sum(written.map(({ size }) => size)),
    processing_time: toMilliseconds(seconds),
    source_doc_count: rowsIn,
    result_doc_count: rowsOut,
  };
  const mishaps = Object.entries({
    "skipped empty tables": read.filter(({ rows }) => rows === 0).length,
    "wrong file type": inputs.wrongType,
    failed_reads: unreadable,
    "data access retries": reporter.retries,
    "transform execution exception": failedInputs - unreadable,
    "refused members": failed.length - failedInputs,
  }).filter(([, files]) => files > 0);
  const own = steps
    .flatMap(({ statistics }) => Object.entries(statistics))
    .filter(([key]) => !Object.hasOwn(general, key));
  return {
    ok: outcome !== undefined && failed.length + errors.length === 0,
    inputs: { total: inputs.files.length + inputs.unreadable.length, succeeded: read.length, failed: failedInputs },
    failures: [
      ...failed.map(({ file, message }) => ({ file, message })),
      ...errors.map((message) => ({ file: "", message })),
    ],
    outputs: written.map(({ name, rows, size }) => ({ name, rows, size })),
    rowsIn,
    rowsOut,
    steps,
    statistics: { ...general, ...Object.fromEntries([...mishaps, ...own]) },
    notices: [...reporter.notices],
    seconds: toMilliseconds(seconds),
  };
}
