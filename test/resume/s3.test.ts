import { readdirSync, rmSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { writeFile } from "../support/folder.js";
import { s3Workspace } from "../support/s3-workspace.js";
import { startS3 } from "../support/s3.js";
import { FIVE, resultIn, seen, until, writeWitness } from "./jobs.js";

const s3 = await startS3();
afterAll(s3.stop);

test.each([
  { step: "early", again: "early c,early d,early e,late a,late b,late c,late d,late e" },
  { step: "late", again: "late c,late d,late e" },
])("killed in $step, a job on S3 resumes from the bucket alone", async ({ step, again }) => {
  const { root, bucket, start, run, succeed } = await s3Workspace(s3, FIVE);
  const plugin = writeWitness(root);
  const line = (output: string) =>
    `early,doc_id,ededup,late ${bucket}/in ${bucket}/${output} --int-column id --workers 1 --resume ${plugin}`;
  await succeed(line("unbroken"));
  rmSync(`${root}/seen.log`);

  writeFile(`${root}/hold-${step}-c.parquet`, "");
  const running = start(line("out"));
  const saved = async () =>
    (await s3.names(`${bucket}/out`)).filter((name) => (step === "early" ? /journal/ : /\.parquet$/).test(name));
  await until(async () => seen(root).includes(`${step} c.parquet`) && (await saved()).length === 2);
  expect(await run(`ededup ${bucket}/in ${bucket}/out`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("is in use"),
  });
  process.kill(running.pid, "SIGKILL");
  await running.ended;
  for (const name of readdirSync(root).filter((name) => /^(hold-|seen|dpk-work)/.test(name))) {
    rmSync(`${root}/${name}`, { recursive: true, force: true });
  }

  await succeed(line("out"));
  expect(seen(root).sort().join().replaceAll(".parquet", "")).toBe(again);
  expect(await resultIn(await s3.download(`${bucket}/out`))).toEqual(
    await resultIn(await s3.download(`${bucket}/unbroken`)),
  );
  expect((await s3.names(`${bucket}/out/_dpk`)).filter((name) => /journal|locks|\.parquet$/.test(name))).toEqual([]);
  expect((await succeed(line("out"))).stderr).toContain("finished already");
});
