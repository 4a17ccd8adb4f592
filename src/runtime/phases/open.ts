import { createHash } from "node:crypto";
import { aboutFile, UsageError } from "../../errors.js";
import { outputName } from "../../plan/names.js";
import type { Partition, Provenance } from "../../plan/partition.js";
import { takesSplits } from "../../plan/splits.js";
import { isFailure, type Failure, type Inspected } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import type { Job } from "../job/job.js";
import type { JobFile } from "./attempt.js";
import { fanOut, settleAll } from "./fan-out.js";

/** Beyond this the driver's memory comes first: files are not split, and their footers are not remembered. */
const MANY_FILES = 20_000;
const FILES_AT_ONCE = 100_000;

/** Decoding a file is real work, and reading a footer is the same at any size. */
const inspectionBytes = ({ name, file }: JobFile): number => (/\.parquet$/i.test(name) ? 0 : file.size);

export function inputFiles(job: Job): JobFile[] {
  return job.inputs.files.map((file, order) => ({
    name: file.name,
    order,
    file,
    inputs: [file.name],
    isInput: true,
    fingerprint: fingerprint(job.fingerprint, file.name, file.size, file.version),
  }));
}

/** Of the job with all its inputs. */
export function inputsFingerprint(job: Job): string {
  const all = createHash("sha256").update(job.fingerprint);
  for (const { name, size, version } of job.inputs.files) all.update(JSON.stringify([name, size, version]));
  return all.digest("base64url");
}

function provenanceOf({ file, inputs: [input, other] }: JobFile): Provenance {
  return file.provenance ?? { input: other === undefined ? (input ?? null) : null };
}

/** Loads the resource tables that the workers share. */
export async function shareTables({ executor, plan }: Job): Promise<void> {
  const resources = plan.steps
    .flatMap((step) => step.resources ?? [])
    .filter(({ as, scope }) => as === "table" && scope === "job");
  await settleAll(
    executor,
    resources.map((resource) => executor.run({ kind: "resource", resource })),
  );
}

async function* inspected(job: Job, files: readonly JobFile[]): AsyncGenerator<[JobFile, Inspected | Failure]> {
  for (let from = 0; from < files.length; from += FILES_AT_ONCE) {
    yield* await fanOut<JobFile, Inspected>(job, {
      items: files.slice(from, from + FILES_AT_ONCE),
      keyOf: (file) => fingerprint(file.fingerprint, "inspect"),
      batches: { bytesOf: inspectionBytes },
      run: (batch) => job.executor.run({ kind: "inspect", files: batch.map(({ name, file }) => ({ ...file, name })) }),
      recordOf: (result) => (files.length <= MANY_FILES || result.encoded !== undefined ? result : undefined),
      // Stored with the next work: a wrong call may yet show, and that must leave nothing.
      deliver: () => Promise.resolve(),
    });
  }
}

/**
 * Makes a partition of each wanted file that can be read, or of each of its parts if the stage allows. The others come
 * back with their cause. `owners` has each partition's file, by its index.
 */
export async function inspectFiles(
  job: Job,
  stage: number,
  files: readonly JobFile[],
  isWanted: (file: JobFile) => boolean,
): Promise<{ partitions: Partition[]; owners: JobFile[]; unreadable: [JobFile, string][]; rejected: JobFile[] }> {
  const rejected: JobFile[] = [];
  const partitions: Partition[] = [];
  const unreadable: [JobFile, string][] = [];
  const owners: JobFile[] = [];
  const splits = files.length <= MANY_FILES && takesSplits(job.plan, stage);
  for await (const [output, outcome] of inspected(job, files.filter(isWanted))) {
    if (isFailure(outcome)) {
      unreadable.push([output, outcome.failure]);
      continue;
    }
    const { encoded, parts, rows, bytes, notices = [], badLines } = outcome;
    // What can be shared is: a job may have a million of these.
    const previous = partitions.at(-1)?.signature;
    const signature = outcome.signature === previous ? previous : outcome.signature;
    if (badLines) rejected.push({ ...output, name: `read/${outputName(output.name)}`, file: badLines });
    for (const clause of notices) job.reporter.noticeAbout(output.name, clause);
    const { location, size, version } = output.file;
    const source = output.isInput && encoded === undefined ? output.file : { location, size, version, encoded };
    const whole = {
      index: owners.length,
      name: output.name,
      source,
      rows,
      bytes,
      signature,
      fingerprint: output.fingerprint,
    };
    const own: Partition = output.isInput ? whole : { ...whole, provenance: provenanceOf(output) };
    const pieces = (splits ? parts : undefined)?.map(({ span, bytes: size }, at) => ({
      ...own,
      ...{ index: own.index + at, span, rows: span[1] - span[0], bytes: size },
      fingerprint: fingerprint(own.fingerprint, span),
    }));
    if (pieces) job.reporter.countFastPath("split_file");
    for (const partition of pieces ?? [own]) {
      partitions.push(partition);
      owners.push(output);
    }
  }
  return { partitions, owners, unreadable, rejected };
}

export interface DryRun {
  /** The partitions on which the plan cannot run, with the cause. */
  readonly unfit: readonly [Partition, string][];
  /** By stage, for the first schema on which it can. */
  readonly statements: readonly (readonly string[])[];
}

/** Tries the plan, from a stage on, once for each schema. If it can run on none, the call is wrong. */
export async function dryRun(
  { executor, reporter }: Job,
  stage: number,
  partitions: readonly Partition[],
): Promise<DryRun> {
  const withRows = partitions.filter(({ rows }) => rows > 0);
  const samples = new Map<string, Partition>();
  for (const partition of withRows) if (!samples.has(partition.signature)) samples.set(partition.signature, partition);
  const tried = [...samples].map(
    async ([signature, partition]) => [signature, await executor.run({ kind: "dryRun", stage, partition })] as const,
  );
  const results = new Map(await settleAll(executor, tried));

  const unfit = withRows.flatMap((partition): [Partition, string][] => {
    const result = results.get(partition.signature);
    return result && isFailure(result) ? [[partition, result.failure]] : [];
  });
  const [first] = unfit;
  if (first && unfit.length === withRows.length) {
    const [{ name }, cause] = first;
    if (stage > 0) throw new UsageError(aboutFile("The result so far", cause));
    throw new UsageError(
      reporter.about(name, cause) + (unfit.length > 1 ? " The job can run on none of the files." : ""),
    );
  }
  const fit = [...results.values()].find((result) => "statements" in result);
  return { unfit, statements: fit?.statements ?? [] };
}
