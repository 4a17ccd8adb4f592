import { readdirSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { filesIn, writeFile } from "../support/folder.js";
import { texts } from "../support/parquet.js";
import { trialOf } from "./trial.js";

describe.runIf(process.platform === "linux")("a write that fails for want of room", () => {
  test.each([
    "noop in OUT --sleep-sec 0",
    "ededup in OUT",
    "doc_id,resize in OUT --hash-column h --max-rows-per-table 3000",
    "shuffle in OUT",
    "digest in OUT --format jsonl",
  ])("ends the job with one message: %s", async (line) => {
    const trial = await trialOf(line);
    expect(await trial.run(["prlimit", "--fsize=60000"])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^The job cannot write in \S+: file too large\. Make room.*\n$/),
    });
    expect(trial.metadata()["job details"].status).toBe("failure");
    await trial.expectRecovery();
  });

  test("leaves no earlier success on record, even if its own record cannot be written", async () => {
    const trial = await trialOf("ededup in OUT");
    await trial.run();
    expect((await trial.run(["prlimit", "--fsize=300"])).code).toBe(1);
    expect(filesIn(trial.output)).not.toContain("metadata.json");
    await trial.expectRecovery();
  });
});

test("a cell that tells of a full disk is not taken for one", async () => {
  const files = { "a.parquet": texts("ENOSPC: no space left on device"), "b.parquet": texts("1") };
  const trial = await trialOf("filter in OUT --criteria-list ['contents::INT>0']", files);
  expect((await trial.run()).stderr).toMatch(/^Failed: in\/a\.parquet/);
  expect(readdirSync(trial.output)).toContain("b.parquet");
});

test("a job whose stdout and stderr are closed runs to its end", async () => {
  const trial = await trialOf("ededup in OUT");
  const { pid, child, ended } = trial.start();
  for (const stream of [child.stdout, child.stderr]) stream!.destroy();
  expect((await ended).code).toBe(0);
  await trial.expectNoTrace(pid);
  expect(trial.metadata().job_output_stats.result_doc_count).toBe(4040);
  await trial.expectRecovery();
});

test("a query whose reader has gone ends quietly", async () => {
  const trial = await trialOf("query FROM/**/input in --json");
  const { pid, child, ended } = trial.start();
  child.stdout!.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
  await trial.expectNoTrace(pid);
});

test.each([
  ["cut short", '{"format": 1, "outp'],
  ["empty", ""],
  ["of the wrong shape", '{"format": 1, "outputs": 3}'],
  ["no object", "null"],
])("bookkeeping that is %s is named, and changes no result", async (_, content) => {
  const trial = await trialOf("ededup in OUT");
  await trial.run();
  for (const name of ["manifest.json", "journal/a.json", "locks/a.json"])
    writeFile(`${trial.output}/_dpk/${name}`, content);
  expect(await trial.run()).toMatchObject({ code: 0, stderr: expect.stringMatching(/manifest\.json is damaged/) });
  await trial.expectRecovery();
});

test("a file in the place of the bookkeeping is named", async () => {
  const trial = await trialOf("ededup in OUT");
  writeFile(`${trial.output}/_dpk`, "");
  expect(await trial.start().ended).toMatchObject({ code: 2, stderr: expect.stringMatching(/out\/_dpk is a file/) });
  rmSync(`${trial.output}/_dpk`);
  await trial.expectRecovery();
});
