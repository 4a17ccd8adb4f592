// Has the workers find out what each file holds: from its footer, by a survey of its records, or by decoding it.
import { defined } from "../../errors.js";
import { formatOf } from "../../formats/registry.js";
import { completerOf } from "../../plan/shards.js";
import { streaming, type Choice, type Streaming } from "../../plan/strategy.js";
import { isFailure, type Failure, type Inspected } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import type { JobFile } from "./attempt.js";
import { fanOut } from "./fan-out.js";

const FILES_AT_ONCE = 100_000;

type Outcome = [JobFile, Inspected | Failure];

export const hasRecords = (name: string): boolean => formatOf(name)?.surveyor !== undefined;

export function streamingOf(
  { plan, executor, reading }: Job,
  stage: number,
  files: readonly JobFile[],
): Choice<Streaming> {
  if (!files.some(({ name }) => hasRecords(name))) return { value: "none", reason: "no file has records" };
  return streaming(
    plan,
    stage,
    files.map(({ name, file }) => ({
      size: file.size,
      hasRecords: hasRecords(name),
      isSlowToDecode: formatOf(name)?.isSlowToDecode,
    })),
    { workers: executor.slots, rejectsLines: reading.badLines === "reject" },
  );
}

function inspectAll(
  job: Job,
  files: readonly JobFile[],
  streams: Streaming,
  cachesFooters: boolean,
): Promise<Outcome[]> {
  return fanOut<JobFile, Inspected>(job, {
    items: files,
    keyOf: ({ fingerprint: own, file }) => fingerprint(own, "inspect", streams, file.fields),
    // Going through a file is real work, and reading a footer is the same at any size.
    batches: { bytesOf: ({ name, file }) => (/\.parquet$/i.test(name) ? 0 : file.size) },
    run: (batch) =>
      job.executor.run({ kind: "inspect", streams, files: batch.map(({ name, file }) => ({ ...file, name })) }),
    recordOf: (result) => (cachesFooters || result.encoded !== undefined ? result : undefined),
    // These results are stored with the next phase's, since a wrong call may yet show, and that must leave nothing.
    deliver: () => Promise.resolve(),
  });
}

/** Inspects those JSON shards again that learn of fields from the others. A streamed one is not read for that. */
async function withShardsCompleted(job: Job, outcomes: Outcome[], streams: Streaming): Promise<Outcome[]> {
  const shards = outcomes.flatMap(([owner, first], at) => {
    if (isFailure(first)) return [];
    const own = first.survey?.fields ?? first.ownFields;
    return own ? { owner, first, own, at } : [];
  });
  const complete = completerOf(
    job.plan,
    shards.map(({ own }) => own),
  );
  const changed = shards.flatMap(({ owner, first, own, at }) => {
    const { fields, lacking = [] } = complete(own) ?? {};
    const notices = lacking.map(
      (key) => `no row has the key ${JSON.stringify(key)}, which other files have. It is read as NULL.`,
    );
    const file = { ...owner, file: { ...owner.file, survey: first.survey, fields } };
    return fields
      ? { file, at, said: { notices: [...(first.notices ?? []), ...notices], badLines: first.badLines } }
      : [];
  });
  const again = await inspectAll(
    job,
    changed.map(({ file }) => file),
    streams,
    true,
  );
  for (const [index, { at, said }] of changed.entries()) {
    const [owner, outcome] = defined(again[index]);
    outcomes[at] = [owner, isFailure(outcome) ? outcome : { ...outcome, ...said }];
  }
  return outcomes;
}

/** For the files that are opened before a stage, in their order. */
export async function* inspected(job: Job, stage: number, files: readonly JobFile[]): AsyncGenerator<Outcome> {
  const streams = streamingOf(job, stage, files).value;
  for (let from = 0; from < files.length; from += FILES_AT_ONCE) {
    const some = files.slice(from, from + FILES_AT_ONCE);
    yield* await withShardsCompleted(
      job,
      await inspectAll(job, some, streams, files.length <= job.plan.tuning.manyFiles),
      streams,
    );
  }
}
