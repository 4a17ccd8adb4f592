import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { FIVE, identities, resultIn, rewritten, seen, until, writeWitness } from "./jobs.js";

const CHAIN = "early,doc_id,ededup,late";

async function heldAt(step: string, flags: string) {
  const job = await workspace(FIVE);
  const line = (output: string) => `${CHAIN} in ${output} --int-column id --workers 1 ${writeWitness(job.root)}`;
  await job.succeed(line("unbroken"));
  rmSync(`${job.root}/seen.log`);
  const hold = `${job.root}/hold-${step}-c.parquet`;
  writeFile(hold, "");
  const running = job.start(`${line("out")} ${flags}`);
  const pages = () => filesIn(`${job.output}/_dpk/journal`).filter((name) => name.endsWith(".json")).length;
  const isSaved = () => (step === "early" ? pages() >= 2 : Object.keys(identities(job.output)).length === 2);
  await until(() => seen(job.root).includes(`${step} c.parquet`) && isSaved());
  const stop = async (signal: string) => {
    process.kill(running.pid, signal);
    await running.ended;
    rmSync(hold);
    rmSync(`${job.root}/seen.log`);
  };
  return { job, line: line("out"), stop };
}

test.each([
  {
    step: "early",
    signal: "SIGKILL",
    first: "--resume",
    again: "early c,early d,early e,late a,late b,late c,late d,late e",
  },
  { step: "late", signal: "SIGKILL", first: "--resume", again: "late c,late d,late e" },
  { step: "late", signal: "SIGINT", first: "--resume", again: "late c,late d,late e" },
  { step: "late", signal: "SIGKILL", first: "", again: "early a,early b,early c,early d,early e,late c,late d,late e" },
])("after $signal in $step of a job with '$first', only the rest is done", async ({ step, signal, first, again }) => {
  const { job, line, stop } = await heldAt(step, first);
  await stop(signal);
  const before = identities(job.output);
  await job.succeed(`${line} --data_checkpointing true`);
  expect(seen(job.root).sort().join().replaceAll(".parquet", "")).toBe(again);
  expect(rewritten(before, job.output)).toHaveLength(5 - Object.keys(before).length);
  expect(await resultIn(job.output)).toEqual(await resultIn(`${job.root}/unbroken`));
  expect(filesIn(`${job.output}/_dpk`).filter((name) => /journal|locks|dpk-work|\.parquet$/.test(name))).toEqual([]);
});

test("a second job on a folder in use is refused, and the first goes on", async () => {
  const { job, line, stop } = await heldAt("late", "");
  const second = await job.run("ededup in out");
  expect(second).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/out is in use by another job \(process \d+/),
  });
  expect(filesIn(`${job.output}/_dpk/locks`)).toHaveLength(1);
  await stop("SIGKILL");
  await job.succeed(line);
});

test("another machine's lock blocks while it beats, and not once it has fallen silent", async () => {
  const job = await workspace(FIVE);
  let beat = 0;
  const claim = () => JSON.stringify({ format: 1, process: { host: "far", machine: "other", pid: 1 }, beat: beat++ });
  const lock = `${job.output}/_dpk/locks/far.json`;
  writeFile(lock, claim());
  const beating = setInterval(() => {
    writeFileSync(`${job.root}/next`, claim());
    renameSync(`${job.root}/next`, lock);
  }, 100);
  const refused = await job.run("ededup in out").finally(() => clearInterval(beating));
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("process 1 on far") });
  await job.succeed("ededup in out");
  expect(existsSync(lock)).toBe(false);
});

test("killed again and again at any moment, a chain ends as an unbroken one does", async () => {
  const files = Array.from({ length: 24 }, (_, n) => [
    `${n % 3}/${n}.parquet`,
    `SELECT 'd${n}-' || range AS document_id, 'text ' || (range * ${n + 1} % 701) AS contents FROM range(${20 + 9 * n})`,
  ]);
  const job = await workspace(Object.fromEntries(files));
  const line = (output: string) =>
    `doc_id,ededup,filter,resize in ${output} --int-column id --criteria-list ['id%7>0'] --max-rows-per-table 20 --resume`;
  const { stdout } = await job.succeed(`${line("unbroken")} --json`);
  const whole = JSON.parse(stdout).seconds * 1000;
  for (const share of fc.sample(fc.integer({ min: 25, max: 80 }), { seed: 5, numRuns: 7 })) {
    const running = job.start(line("out"));
    if (!(await Promise.race([running.ended, setTimeout((whole * share) / 100)]))) process.kill(running.pid, "SIGKILL");
    await running.ended;
  }
  await job.succeed(line("out"));
  expect(await resultIn(job.output)).toEqual(await resultIn(`${job.root}/unbroken`));
});

test("a damaged record is named, and the work is done again", async () => {
  const job = await workspace(FIVE);
  await job.succeed("ededup in out --resume");
  const [manifest, unbroken] = [`${job.output}/_dpk/manifest.json`, await resultIn(job.output)];
  writeFile(manifest, readFileSync(manifest, "utf8").replaceAll('"rowsIn":20', '"rowsIn":21'));
  const { stderr } = await job.succeed("ededup in out --resume");
  expect(stderr).toMatch(/manifest\.json is damaged/);
  expect(await resultIn(job.output)).toEqual(unbroken);
});
