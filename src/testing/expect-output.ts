// Each function runs a real job, and throws if its result differs.
import { AssertionError } from "node:assert";
import { mkdir, mkdtemp, readFile, rename, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Table } from "apache-arrow";
import { isTable, tableOfRows } from "../arrow-values.js";
import type { Step } from "../authoring/step.js";
import { fromArrow, read } from "../dataset/dataset.js";
import { checkKeys, RUN_KEYS } from "../dataset/known-keys.js";
import { sortByPath } from "../path-order.js";
import { readOutput, writeInput } from "../runtime/driver/caller-tables.js";
import type { RunOptions } from "../runtime/job/runtime.js";
import type { JobResult } from "../runtime/results/job-result.js";
import { Stores } from "../storage/stores.js";
import { differingRows, differingStatistics } from "./difference.js";

type Rows = readonly object[] | Table;
/** By their paths: text, bytes, or the rows of a parquet file. */
type Files = Readonly<Record<string, string | Uint8Array | Rows>>;
type Steps = Step | readonly Step[];
/** A file as it is compared: a table's rows, or any other's bytes. */
type Contents = readonly unknown[] | Uint8Array;

interface Expectation<Input, Expected> extends RunOptions {
  readonly input: Input;
  readonly expected: Expected;
  /** Keys of `job_output_stats` with their values. Other keys are not compared. */
  readonly statistics?: Readonly<Record<string, unknown>>;
}

async function inScratch<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), "dpk-sql-test-"));
  return use(folder).finally(() => rm(folder, { recursive: true, force: true }));
}

async function writeFiles(files: Files, scratch: string): Promise<string> {
  for (const [name, contents] of Object.entries(files)) {
    const path = join(scratch, "in", name);
    await mkdir(dirname(path), { recursive: true });
    if (typeof contents === "string" || ArrayBuffer.isView(contents)) await new Stores().write(path, contents);
    else {
      const written = await writeInput(
        isTable(contents) ? contents : tableOfRows(contents, "integers if whole"),
        scratch,
      );
      // No rows in an array means no columns, which parquet cannot hold; and no step sees a file without rows.
      await rename(written, written.endsWith(".parquet") ? path : `${path}.jsonl`);
    }
  }
  return join(scratch, "in");
}

async function rowsOf(rows: Rows): Promise<readonly unknown[]> {
  return isTable(rows) ? fromArrow(rows).toArray({ workers: 1 }) : rows;
}

async function contentsOf(path: string): Promise<Contents> {
  return path.endsWith(".parquet") ? readOutput(path) : readFile(path);
}

function differingContents(actual: Contents, expected: Contents): string[] {
  if (Array.isArray(actual) && Array.isArray(expected)) return differingRows(actual, expected);
  if (Array.isArray(actual) || Array.isArray(expected)) return ["One is a table, and the other is not."];
  const [got, wanted] = [Buffer.from(actual as Uint8Array), Buffer.from(expected as Uint8Array)];
  if (got.equals(wanted)) return [];
  const lines = differingRows(got.toString().split("\n"), wanted.toString().split("\n"), "line");
  return lines.length > 0
    ? lines
    : [`The bytes differ from byte ${got.findIndex((byte, at) => byte !== wanted[at])} on.`];
}

async function differingFiles(
  output: string,
  { outputs }: JobResult,
  expected: ReadonlyMap<string, Contents>,
): Promise<string[]> {
  const names = outputs.map(({ name }) => name);
  const lines = [...expected.keys()].flatMap((name) => (names.includes(name) ? [] : `${name} was not written.`));
  for (const name of names) {
    const wanted = expected.get(name);
    const [first, ...rest] = wanted
      ? differingContents(await contentsOf(join(output, name)), wanted)
      : ["It was not expected."];
    if (first !== undefined) lines.push(`${name}: ${first}`, ...rest);
  }
  return lines;
}

async function expectResult<Input, Expected>(
  steps: Steps,
  expectation: Expectation<Input, Expected>,
  prepare: (scratch: string) => Promise<string>,
  compare: (output: string, result: JobResult) => Promise<string[]>,
): Promise<JobResult> {
  checkKeys("An expectation", expectation, ["input", "expected", "statistics", ...RUN_KEYS]);
  const options: RunOptions = Object.fromEntries(
    Object.entries(expectation).filter(([key]) => (RUN_KEYS as string[]).includes(key)),
  );
  return inScratch(async (scratch) => {
    const output = join(scratch, "out");
    const result = await read(await prepare(scratch))
      .pipe(...[steps].flat())
      .write(output, { onEvent: () => undefined, ...options });
    const lines = result.ok
      ? [...(await compare(output, result)), ...differingStatistics(result.statistics, expectation.statistics)]
      : result.failures.map(({ message }) => message.replace(`${join(scratch, "in")}/`, ""));
    if (lines.length > 0) throw new AssertionError({ message: lines.join("\n") });
    return result;
  });
}

/** Checks the rows that steps make of some rows, in order. */
export async function expectRows(steps: Steps, expectation: Expectation<Rows, Rows>): Promise<JobResult> {
  const compare = async (output: string, { outputs }: JobResult): Promise<string[]> => {
    // In the order of the rows, rows_10 comes after rows_9, and the leftover rows_0 after rows.
    const names = outputs
      .map(({ name }) => name.replace(/\.parquet$/, ""))
      .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
    const tables = await Promise.all(names.map((name) => readOutput(join(output, `${name}.parquet`))));
    return differingRows(tables.flat(), await rowsOf(expectation.expected));
  };
  return expectResult(
    steps,
    expectation,
    (scratch) => writeFiles({ "rows.parquet": expectation.input }, scratch),
    compare,
  );
}

/** Checks the files that steps make of some files: their names, and their bytes or rows. */
export async function expectFiles(steps: Steps, expectation: Expectation<Files, Files>): Promise<JobResult> {
  const expected = new Map<string, Contents>();
  for (const [name, contents] of Object.entries(expectation.expected)) {
    expected.set(
      name,
      typeof contents === "string"
        ? Buffer.from(contents)
        : ArrayBuffer.isView(contents)
          ? contents
          : await rowsOf(contents),
    );
  }
  return expectResult(
    steps,
    expectation,
    (scratch) => writeFiles(expectation.input, scratch),
    (output, result) => differingFiles(output, result, expected),
  );
}

/** Checks a whole job against an expected folder, whose metadata.json, `_dpk/` and files without rows are left out. */
export async function expectJob(steps: Steps, expectation: Expectation<string, string>): Promise<JobResult> {
  const { files } = await new Stores().list(expectation.expected, { skip: (location) => location.endsWith("/_dpk") });
  const expected = new Map<string, Contents>();
  for (const { name } of sortByPath(files, (file) => file.name)) {
    const contents = name === "metadata.json" ? [] : await contentsOf(join(expectation.expected, name));
    if (!Array.isArray(contents) || contents.length > 0) expected.set(name, contents);
  }
  return expectResult(
    steps,
    expectation,
    () => Promise.resolve(expectation.input),
    (output, result) => differingFiles(output, result, expected),
  );
}
