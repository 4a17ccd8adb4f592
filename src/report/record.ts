// What the report takes from metadata.json.
import { UsageError } from "../errors.js";
import { METADATA_FORMAT } from "../runtime/results/metadata.js";

export interface StepRecord {
  readonly name: string;
  readonly rows_in: number;
  readonly rows_out: number;
  readonly removed: Readonly<Record<string, number>>;
  readonly seconds: number;
}

export interface JobRecord {
  readonly "job details": { readonly start_time: string; readonly status: string };
  readonly job_input_params: { readonly num_processors: number; readonly files_to_use: readonly string[] };
  readonly job_output_stats: Readonly<
    Record<`${"source" | "result"}_${"files" | "size" | "doc_count"}` | "processing_time", number>
  >;
  readonly source: { readonly name: string };
  readonly target: { readonly name: string };
  readonly rejected?: { readonly name: string };
  readonly steps: readonly StepRecord[];
  readonly failures: readonly { readonly file: string; readonly message: string }[];
  readonly notices: readonly string[];
  readonly error?: string;
  readonly "dpk-sql": { readonly format: number; readonly version: string };
}

export function recordOf(bytes: Uint8Array, path: string): JobRecord {
  let record: Partial<JobRecord> | null;
  try {
    record = JSON.parse(new TextDecoder().decode(bytes)) as typeof record;
  } catch {
    throw new UsageError(`${path} is damaged. Run the job again, or put the newest file of _dpk/runs/ in its place.`);
  }
  const { "dpk-sql": writer, steps, failures, notices, source, target, ...rest } = record ?? {};
  if (writer && writer.format > METADATA_FORMAT)
    throw new UsageError(`${path} is from dpk-sql ${writer.version}, which is later than this one. Upgrade.`);
  const objects = [writer, source, target, rest["job details"], rest.job_input_params, rest.job_output_stats];
  if (!objects.every(Boolean) || ![steps, failures, notices].every(Array.isArray))
    throw new UsageError(`${path} is not the record of a job of dpk-sql. Name such a job's output folder.`);
  return record as JobRecord;
}
