import { UsageError } from "../errors.js";
import type { WriteOptions } from "../runtime/driver/write-job.js";
import { OUTPUT_OPTIONS } from "../runtime/job/output-options.js";
import { INPUT_OPTIONS, READ_OPTIONS } from "../runtime/job/read-options.js";
import type { RunOptions } from "../runtime/job/runtime.js";
import type { Selection } from "../runtime/job/selection.js";
import { suggest } from "../suggest.js";

export const SELECTION_KEYS = [
  ...(["extensions", "dataSets", "maxFiles", "samples", "store"] satisfies (keyof Selection)[]),
  ...Object.keys(INPUT_OPTIONS),
  ...Object.keys(READ_OPTIONS),
];
export const RUN_KEYS = [
  "workers",
  "memory",
  "workFolder",
  "runtime",
  "s3",
  "httpfs",
  "stores",
  "signal",
  "onEvent",
  "verbose",
] satisfies (keyof RunOptions)[];
export const WRITE_KEYS = [
  ...RUN_KEYS,
  ...Object.keys(OUTPUT_OPTIONS),
  ...(["prune", "resume", "rejected", "store", "pipelineId", "jobId", "codeLocation"] satisfies (keyof WriteOptions)[]),
];

/** A misspelt option is an error in plain JavaScript too. */
export function checkKeys<Options extends object>(owner: string, options: Options, known: readonly string[]): Options {
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return options;
  throw new UsageError(
    `${owner} has no option "${unknown}".${suggest(unknown, known)} Its options: ${known.join(", ")}.`,
  );
}
