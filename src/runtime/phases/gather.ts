import { partName } from "../../plan/names.js";
import { totalRows } from "../../plan/partition.js";
import { stepAt } from "../../plan/plan.js";
import { noStatistics, untracedNotice } from "../../plan/statistics.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Attempt, JobFile, PartitionFlow } from "./attempt.js";
import { once } from "./fan-out.js";

/** Runs one query over all the partitions, and gives the files of its result in order. */
export async function gatherPhase(attempt: Attempt, step: number, { partitions }: PartitionFlow): Promise<JobFile[]> {
  const { executor, inputs, reporter } = attempt.job;
  // What a query makes of no rows, such as a count of 0, is no result of inputs that have all failed.
  if (partitions.length === 0 && inputs.files.every(({ name }) => attempt.hasFailed([name]))) return [];
  const key = fingerprint(
    attempt.job.fingerprint,
    step,
    partitions.map((partition) => partition.fingerprint),
  );
  const started = performance.now();
  const rowsIn = totalRows(partitions);
  reporter.startPass(rowsIn);
  const { written, failures = [] } = await once(attempt.job, key, () =>
    executor.run({ kind: "gather", step, partitions }),
  );
  for (const { failure, ...partition } of failures) attempt.fail(attempt.inputsOf(partition), failure);
  reporter.advance(rowsIn);
  const { rejects, steps } = attempt.job.plan;
  if (rejects && totalRows(written) < rowsIn) reporter.notice(untracedNotice(steps[step]?.name ?? ""));
  const seconds = (performance.now() - started) / 1000;
  attempt.count(step, [{ ...noStatistics(), files: partitions.length, rowsIn, rowsOut: totalRows(written), seconds }]);
  const { csv } = stepAt(attempt.job.plan, step, "gather");
  return written.map((file, part) => ({
    name: csv ?? partName(part),
    order: part,
    // Only a table has rows.
    file: csv ? { ...file, rows: undefined } : file,
    inputs: [],
    fingerprint: fingerprint(key, part),
  }));
}
