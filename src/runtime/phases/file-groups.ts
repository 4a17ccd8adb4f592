import type { InputFile } from "../../plan/partition.js";
import type { Failure } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import type { JobFile } from "./attempt.js";
import { fanOut } from "./fan-out.js";

type Group = readonly JobFile[];

/** The fingerprint of a step's work on a group of whole files. */
export function groupKey(step: number, group: Group): string {
  return fingerprint(
    step,
    "files",
    group.map((file) => file.fingerprint),
  );
}

/** Takes groups of whole files through a step. A result with failures is not cached, so a resumed job tries it again. */
export function fanOutGroups<Result extends { readonly failures: readonly unknown[] }>(
  job: Job,
  step: number,
  groups: readonly Group[],
  run: (groups: InputFile[][]) => Promise<readonly (Result | Failure)[]>,
): Promise<[Group, Result | Failure][]> {
  job.reporter.startPass(groups.reduce((sum, { length }) => sum + length, 0));
  return fanOut<Group, Result>(job, {
    items: groups,
    keyOf: (group) => groupKey(step, group),
    batches: { bytesOf: (group) => group.reduce((sum, { file }) => sum + file.size, 0) },
    run: (batch) => run(batch.map((group) => group.map(({ name, file }) => ({ ...file, name })))),
    recordOf: (result) => (result.failures.length === 0 ? result : undefined),
    onCached: (group) => job.reporter.advance(group.length),
  });
}
