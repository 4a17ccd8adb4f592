import { chmodSync, rmSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { seen, until, writeWitness } from "../resume/jobs.js";
import { writeFile } from "../support/folder.js";
import { readColumn, texts, writeParquet } from "../support/parquet.js";
import { trialOf } from "./trial.js";

const FILES = { "a.parquet": texts("a"), "b.parquet": texts("shared", "a", "b"), "c.parquet": texts("shared", "c") };
const WITHOUT_B = { "a.parquet": ["a"], "c.parquet": ["shared", "c"] };
/** Root may read anything, unless it gives that up. */
const UNPRIVILEGED = process.getuid?.() === 0 ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] : [];

test("a file that may not be read is named, and its copies do not win", async () => {
  const trial = await trialOf("ededup in OUT", FILES);
  chmodSync(`${trial.input}/b.parquet`, 0);
  expect(await trial.run(UNPRIVILEGED)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/in\/b\.parquet cannot be read.*permission denied/),
  });
  expect(await readColumn(trial.output, "contents")).toEqual(WITHOUT_B);
  chmodSync(`${trial.input}/b.parquet`, 0o644);
  await trial.expectRecovery();
});

test("a folder that may not be listed is named", async () => {
  const trial = await trialOf("ededup in OUT", { ...FILES, "closed/d.parquet": texts("a") });
  chmodSync(`${trial.input}/closed`, 0);
  const outcome = await trial.run(UNPRIVILEGED).finally(() => chmodSync(`${trial.input}/closed`, 0o755));
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringMatching(/in\/closed.*permission denied/) });
  await trial.expectRecovery();
});

test.each([
  ["to nothing", "gone.parquet", /in\/link\.parquet is a link/],
  ["to itself", "link.parquet", /in\/link\.parquet.* link/],
])("a link %s is named, and the other files are written", async (_, target, message) => {
  const trial = await trialOf("ededup in OUT", FILES);
  symlinkSync(target, `${trial.input}/link.parquet`);
  expect(await trial.run()).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(trial.metadata().job_output_stats.result_files).toBe(3);
  rmSync(`${trial.input}/link.parquet`);
  await trial.expectRecovery();
});

test("a link to a folder above it has no file read twice", async () => {
  const trial = await trialOf("digest in OUT", FILES);
  symlinkSync(".", `${trial.input}/again`);
  expect((await trial.run()).code).toBe(0);
  expect(Object.keys(await readColumn(trial.output, "contents"))).toEqual(Object.keys(FILES));
});

test.each([
  ["vanishes", (path: string) => Promise.resolve(rmSync(path)), /in\/b\.parquet.* vanished/],
  ["changes", (path: string) => writeParquet(path, texts("a", "shared", "b")), /in\/b\.parquet.* changed/],
])("an input that %s between two passes fails, and takes no other row with it", async (_, change, message) => {
  const trial = await trialOf("early,ededup in OUT --workers 1 --plugin witness.mjs", FILES);
  writeWitness(trial.root);
  const hold = `${trial.root}/hold-early-c.parquet`;
  writeFile(hold, "");
  const running = trial.run();
  await until(() => seen(trial.root).includes("early c.parquet"));
  await change(`${trial.input}/b.parquet`);
  rmSync(hold);
  expect(await running).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(await readColumn(trial.output, "contents")).toEqual(WITHOUT_B);
  await trial.expectRecovery();
});
