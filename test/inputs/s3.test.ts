import { gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { readColumn, texts } from "../support/parquet.js";
import { s3Workspace } from "../support/s3-workspace.js";
import { startS3 } from "../support/s3.js";

const s3 = await startS3();
afterAll(s3.stop);

test("patterns, several inputs and a list work in S3", async () => {
  const files = { "a[1].parquet": texts("a"), "a1.parquet": texts("b"), "x/c.parquet": texts("c") };
  const { root, bucket, run, succeed } = await s3Workspace(s3, { ...files, "x/_temporary/c.parquet": texts("no") });
  await succeed(`ededup ${bucket}/in/a[1].parquet ${bucket}/in/?/ one`);
  expect(await readColumn(`${root}/one`, "contents")).toEqual({ "a[1].parquet": ["a"], "x/c.parquet": ["c"] });

  await s3.put(`${bucket}/paths.gz`, gzipSync(`in/a1.parquet\n${bucket}/in/x/\nin/gone.parquet\n`));
  expect(await run(`ededup ${bucket} two --files-from ${bucket}/paths.gz`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${bucket}/in/gone.parquet is in the list of files, but does not exist`),
  });
  expect(await readColumn(`${root}/two`, "contents")).toEqual({ "in/a1.parquet": ["b"], "in/x/c.parquet": ["c"] });
});
