import { tmpdir } from "node:os";
import type { Table } from "apache-arrow";
import type { JobStep } from "../authoring/step.js";
import { writeInput } from "../runtime/driver/caller-tables.js";
import { collectJob, type Collected } from "../runtime/driver/collect-job.js";
import type { JobRequest, RunOptions } from "../runtime/job/runtime.js";
import type { JobSelection } from "../runtime/job/selection.js";
import { createWorkFolder } from "../runtime/machine/work-folder.js";
import { isLocal } from "../storage/stores.js";

/** A step that needs the files of another dataset, which is run first. */
export interface Join {
  readonly other: Recipe;
  readonly stepFor: (files: readonly string[]) => JobStep;
}

/** All that a dataset is: where its rows come from, and what is to be done to them. */
export interface Recipe {
  readonly source:
    { readonly input: string; readonly selection: JobSelection } | { readonly table: () => Promise<Table> };
  readonly steps: readonly (JobStep | Join)[];
}

/** Lends `use` a job's request, for as long as the files that it names exist. */
export async function withRequest<Result>(
  { source, steps }: Recipe,
  options: RunOptions,
  use: (request: JobRequest) => Promise<Result>,
): Promise<Result> {
  const at = steps.findIndex((step) => "other" in step);
  const join = steps[at];
  if (join && "other" in join) {
    return collect(join.other, options, ({ files }) => {
      const step = join.stepFor(files.map(({ location }) => location));
      return withRequest({ source, steps: steps.with(at, step) }, options, use);
    });
  }
  const ready = steps as readonly JobStep[];
  if ("input" in source) return use({ ...source, steps: ready });
  const { workFolder = tmpdir() } = options;
  const folder = await createWorkFolder(isLocal(workFolder) ? workFolder : tmpdir());
  try {
    await writeInput(await source.table(), folder.path);
    return await use({ input: folder.path, selection: {}, steps: ready, prefix: "" });
  } finally {
    await folder.remove();
  }
}

export function collect<Result>(
  recipe: Recipe,
  options: RunOptions,
  use: (files: Collected) => Promise<Result>,
): Promise<Result> {
  return withRequest(recipe, options, (request) => collectJob(request, options, use));
}

/** Turns a lender of a generator into a generator. What was lent is given back when the iteration ends, however it does. */
export async function* borrowed<Item>(
  lend: (use: (items: AsyncIterable<Item>) => Promise<void>) => Promise<void>,
): AsyncGenerator<Item> {
  let release = (): void => undefined;
  let lending = Promise.resolve();
  const items = await new Promise<AsyncIterable<Item>>((resolve, reject) => {
    lending = lend(
      (lent) =>
        new Promise((done) => {
          release = done;
          resolve(lent);
        }),
    );
    lending.catch(reject);
  });
  try {
    yield* items;
  } finally {
    release();
    await lending;
  }
}
