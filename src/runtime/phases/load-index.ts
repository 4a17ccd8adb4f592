import type { KeyFile } from "../../plan/tasks.js";
import type { Job } from "../job/job.js";
import type { StoredIndex } from "../job/open-index.js";
import { settleAll } from "./fan-out.js";

/**
 * Makes key files of an index, without the keys of the inputs whose outputs this job replaces. Of the keys that are
 * left, `own` are of this job's inputs too, and `foreign` of others.
 */
async function load(
  job: Job,
  index: StoredIndex,
  names: readonly string[],
): Promise<{ files: KeyFile[]; own: number; foreign: number }> {
  const { executor, inputs, output, reporter } = job;
  const replaced =
    output === undefined ? undefined : { input: reporter.redact(inputs.root), output: reporter.redact(output), names };
  const work = index.files.map(({ rows, ...file }) => executor.run({ kind: "loadIndex", file, rows, replaced }));
  const files = await settleAll(executor, work);
  const own = files.reduce((sum, { ofInputs = 0 }) => sum + ofInputs, 0);
  return { files, own, foreign: files.reduce((sum, { rows }) => sum + rows, 0) - own };
}

/** Gives the keys of the index that a step reads, for a job on the inputs of these names. It tells what will be lost. */
export async function loadIndex(job: Job, step: number, names: readonly string[]): Promise<KeyFile[]> {
  const { source, replaced } = job.indexes.get(step) ?? {};
  const lost = replaced ? (await load(job, replaced, names)).foreign : 0;
  if (replaced && lost > 0) {
    job.reporter.notice(
      `Documents of other inputs in the index ${replaced.folder}: ${lost}. They are lost when this job ends and saves its ` +
        `own there. To add to that index, read it too, with --index.`,
    );
  }
  if (!source) return [];
  const { files, own } = await load(job, source, names);
  if (own > 0) {
    job.reporter.notice(
      `Documents in the index ${source.folder} that came from this job's own input files, into another output folder: ${own}. ` +
        "Unless those files have changed, each is now removed as a copy of itself. To do them again, write into that earlier output folder.",
    );
  }
  return files;
}
