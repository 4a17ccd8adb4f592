import { randomBytes } from "node:crypto";
import { causeOf, messageOf, UsageError } from "../errors.js";
import { below, type Store } from "../storage/store.js";
import { storeOf } from "../storage/stores.js";
import { drive, type Outcome } from "./driver.js";
import { withJob, type JobRequest, type RunOptions } from "./job.js";
import { metadataText, type JobLabels } from "./metadata.js";
import { OutputFolder } from "./output-folder.js";
import { resultOf, type JobResult } from "./report.js";
import { BOOKKEEPING, METADATA } from "./selection.js";

export interface WriteOptions extends RunOptions, JobLabels {
  /** Also remove what earlier jobs wrote for files that are not input now. */
  readonly prune?: boolean;
}

async function resolveOutput(store: Store, output: string, input: string): Promise<string> {
  const folder = await store.resolve(output);
  const found = await store.stat(folder).catch((error: unknown) => {
    throw new UsageError(`The output ${output} cannot be reached: ${causeOf(error)}.`);
  });
  if (typeof found === "object") throw new UsageError(`The output ${output} is a file. Name a folder.`);
  if (folder === (await storeOf(input).resolve(input))) {
    throw new UsageError(
      `The output folder ${output} is the input itself. Choose another, so that no input is overwritten.`,
    );
  }
  return folder;
}

/** Runs a job into an output folder. A bad input is part of the result; a wrong call or an interruption throws. */
export async function writeJob(request: JobRequest, output: string, options: WriteOptions): Promise<JobResult> {
  const started = new Date();
  const store = storeOf(output);
  const folder = await resolveOutput(store, output, request.input);
  const run = `${started.toISOString().replace(/[-:.]/g, "")}-${randomBytes(3).toString("hex")}`;

  return withJob(request, options, { workParent: below(folder, BOOKKEEPING), output: folder }, async (job) => {
    const sink = await OutputFolder.open(job, { store, folder, run, prune: options.prune === true });
    const record = async (outcome?: Outcome, error?: string): Promise<JobResult> => {
      await sink.finish(outcome && new Set(outcome.read.map(({ name }) => name)));
      const result = await resultOf(job, outcome, sink.written, (Date.now() - started.getTime()) / 1000);
      const text = metadataText(job, result, {
        ...options,
        started,
        output: folder,
        selection: request.selection,
        error,
      });
      await store.write(below(folder, `${BOOKKEEPING}/runs/${run}.json`), text);
      await store.write(below(folder, METADATA), text);
      return result;
    };

    const outcome = await drive(job, sink).catch(async (error: unknown) => {
      // The first error is the one to report: if the disk is full, recording it fails too.
      if (!(error instanceof UsageError)) await record(undefined, messageOf(error)).catch(() => undefined);
      throw error;
    });
    return record(outcome);
  });
}
