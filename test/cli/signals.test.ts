import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { hostsOf, workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";

const FILES = { "a.parquet": texts("a"), "b.parquet": texts("b"), "c.parquet": texts("c") };
const until = (condition: () => boolean) => vi.waitUntil(condition, { timeout: 30_000, interval: 20 });

const workFolders = (output: string) =>
  existsSync(`${output}/_dpk`) ? readdirSync(`${output}/_dpk`).filter((name) => name.startsWith("dpk-work")) : [];

/** A job that has written its first file and is at work on its second. */
async function jobUnderWay() {
  const job = await workspace(FILES);
  const command = job.start("noop in out --sleep-sec 1 --workers 1");
  await until(() => existsSync(`${job.output}/a.parquet`));
  return { ...job, ...command };
}

test("Ctrl-C exits with 130, and leaves whole files, a record, and no work folder or process", async () => {
  const job = await jobUnderWay();
  process.kill(-job.pid, "SIGINT");
  const { code, stderr } = await job.ended;
  expect({ code, stderr }).toEqual({ code: 130, stderr: expect.stringMatching(/^Interrupted.*\n$/) });
  expect(hostsOf(job.pid)).toEqual([]);
  expect(workFolders(job.output)).toEqual([]);
  const written = await readFolder(job.output);
  expect(FILES).toMatchObject(written);
  expect(job.metadata()).toMatchObject({
    "job details": { status: "failure" },
    job_output_stats: { result_files: Object.keys(written).length },
  });
});

/** A condition that stops for good at one row, and says so with a file. */
const STALL = `
  import { writeFileSync } from "node:fs";
  import { defineTransform, sql } from "dpk-sql";
  const run = (n) => n < 9000 || (writeFileSync("stalled", ""), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0));
  export const stall = defineTransform({
    name: "stall",
    summary: "Never ends.",
    functions: () => ({ stall_at: { parameters: ["DOUBLE"], returns: "BOOLEAN", run } }),
    keep: () => ({ stalled: sql\`stall_at(n)\` }),
  });`;

test.each(["SIGTERM", "SIGINT"])(
  "%s in the middle of a write does not wait, and leaves none of that file",
  async (signal) => {
    const rowsOf = (rows: number) => `SELECT range AS n, sha256(range::VARCHAR) AS contents FROM range(${rows})`;
    const job = await workspace({ "a.parquet": rowsOf(10_000) });
    writeFile(`${job.root}/stall.mjs`, STALL);
    const { pid, ended } = job.start("stall in out --plugin ./stall.mjs --row-group-size 2048");
    await until(() => existsSync(`${job.root}/stalled`));
    const written = filesIn(job.output).filter((name) => name.endsWith(".output"));
    const bytes = written.map((name) => readFileSync(`${job.output}/${name}`, "latin1"));
    // The output has row groups already, and no footer yet.
    expect(bytes.filter((own) => own.length > 50_000 && !own.endsWith("PAR1"))).toHaveLength(1);
    process.kill(pid, signal);
    expect((await ended).code).toBe(130);
    expect(hostsOf(pid)).toEqual([]);
    expect(filesIn(job.output).filter((name) => !name.endsWith(".json"))).toEqual([]);
  },
);

test("the task of a killed host is run again", async () => {
  const job = await jobUnderWay();
  const hosts = hostsOf(job.pid);
  expect(hosts).toHaveLength(1);
  process.kill(hosts[0]!, "SIGKILL");
  expect((await job.ended).code).toBe(0);
  expect(await readFolder(job.output)).toEqual(FILES);
  expect(job.metadata().job_output_stats).toMatchObject({ nfiles: 3, nrows: 3 });
  expect(job.metadata()["dpk-sql"].fallbacks).toEqual({ task_run_again: 1 });
});

test("a killed command takes its host along, and the next job knows which files it wrote", async () => {
  const job = await jobUnderWay();
  process.kill(job.pid, "SIGKILL");
  await job.ended;
  await until(() => hostsOf(job.pid).length === 0);
  await job.succeed("filter in out --criteria-list", `["contents = 'c'"]`);
  expect(await readFolder(job.output)).toEqual({ "c.parquet": texts("c") });
  expect(workFolders(job.output)).toEqual([]);
});
