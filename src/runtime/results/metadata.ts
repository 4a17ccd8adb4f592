import { availableParallelism, freemem, loadavg, totalmem } from "node:os";
import { jsonText } from "../../json-text.js";
import { packageVersion } from "../../package-files.js";
import { clusterOf, type RuntimeChoice } from "../cluster/engines.js";
import type { Job } from "../job/job.js";
import type { Selection } from "../job/selection.js";
import type { JobResult } from "./job-result.js";

export const METADATA_FORMAT = 1;

/** What DPK copies into metadata.json to say whose job this was. */
export interface JobLabels {
  readonly pipelineId?: string;
  readonly jobId?: string;
  /** With the keys `github`, `commit_hash` and `path`. */
  readonly codeLocation?: Readonly<Record<string, unknown>>;
}

export interface RunRecord extends JobLabels {
  readonly started: Date;
  readonly runtime?: RuntimeChoice;
  readonly resume?: boolean;
  readonly output: string;
  /** The folder for rejected rows. */
  readonly rejected?: string;
  readonly selection: Selection;
  /** What ended the job early. */
  readonly error?: string;
}

function localTime(time: Date): string {
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}

function codeOf({ codeLocation = {} }: JobLabels): Record<string, unknown> {
  const variables = {
    github: "GIT_URL",
    "build-date": "BUILD_DATE",
    commit_hash: "GIT_COMMIT",
    path: "TRANSFORM_PATH",
  };
  const entries = Object.entries(variables).map(([key, variable]): [string, unknown] => {
    const value = process.env[variable] ?? codeLocation[key] ?? "UNDEFINED";
    // A repository's URL often holds a token.
    return [key, typeof value === "string" ? value.replace(/(?<=:\/\/)[^/@]*@/, "") : value];
  });
  return Object.fromEntries(entries);
}

/** The text of metadata.json: DPK's keys in DPK's order, then ours. */
export function metadataText({ steps, inputs, capacity, reporter }: Job, result: JobResult, run: RunRecord): string {
  const round = (value: number, decimals: number): number => Number(value.toFixed(decimals));
  const parameters = steps.flatMap((step) =>
    Object.entries(step.parameters).map(
      ([key, value]) => [steps.length > 1 ? `${step.name}_${key}` : key, value] as const,
    ),
  );
  const { maxFiles = -1, samples = -1, dataSets } = run.selection;
  const metadata = {
    pipeline: run.pipelineId ?? "pipeline_id",
    "job details": {
      "job category": "preprocessing",
      "job name": steps.map(({ name }) => name).join(","),
      "job type": clusterOf(run.runtime)?.engine ?? "pure python",
      "job id": run.jobId ?? "job_id",
      start_time: localTime(run.started),
      end_time: localTime(new Date()),
      status: result.ok ? "success" : "failure",
    },
    code: codeOf(run),
    job_input_params: {
      ...Object.fromEntries(parameters),
      checkpointing: run.resume ?? false,
      max_files: maxFiles,
      random_samples: samples,
      files_to_use: inputs.extensions,
      "data sets": dataSets,
      num_processors: capacity.workers,
    },
    execution_stats: {
      cpus: round(Math.min(100, (100 * (loadavg()[0] ?? 0)) / availableParallelism()), 1),
      gpus: 0,
      memory: round((totalmem() - freemem()) / 2 ** 30, 2),
      object_store: 0,
      "execution time, min": round(result.seconds / 60, 3),
      cluster_start_seconds: capacity.startSeconds && round(capacity.startSeconds, 3),
    },
    job_output_stats: result.statistics,
    source: { name: inputs.folder, type: "path" },
    target: { name: run.output, type: "path" },
    rejected: run.rejected && { name: run.rejected, type: "path" },
    steps: result.steps.map(({ name, rowsIn, rowsOut, removed, seconds, statistics }, at) => ({
      name,
      params: steps[at]?.parameters,
      rows_in: rowsIn,
      rows_out: rowsOut,
      removed,
      seconds,
      stats: statistics,
    })),
    failures: result.failures,
    notices: result.notices,
    error: run.error,
    "dpk-sql": {
      format: METADATA_FORMAT,
      version: packageVersion(),
      fast_paths: reporter.fastPaths,
      fallbacks: reporter.fallbacks,
      restarts: reporter.restarts,
    },
  };
  return `${jsonText(metadata, 2, reporter.redact)}\n`;
}
