import { randomBytes } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { page } from "../ingest/documents.js";
import { warcResponse, zip } from "../support/archives.js";
import { s3Workspace } from "../support/s3-workspace.js";
import { startS3 } from "../support/s3.js";

const s3 = await startS3();
afterAll(s3.stop);

test("pages are ingested, and tables read and written in other formats, all on S3", async () => {
  const { bucket, succeed } = await s3Workspace(s3);
  // Large enough to be read by ranges.
  const padding = randomBytes(2e6);
  await s3.put(`${bucket}/in/a.html`, page("a"));
  await s3.put(`${bucket}/in/b.zip`, zip({ "x.bin": padding, "b.html": page("b") }));
  const crawl = [warcResponse("x", padding, "Content-Type: image/png"), warcResponse("c", page("c"))];
  await s3.put(`${bucket}/in/c.warc.gz`, gzipSync(Buffer.concat(crawl)));
  await succeed(`html2parquet ${bucket}/in ${bucket}/tables --format csv.gz`);
  expect(gunzipSync(await s3.get(`${bucket}/tables/b.csv.gz`)).toString()).toMatch(/^title,.*\nb\.html,b\.zip,b,/);

  await succeed(`ededup ${bucket}/tables ${bucket}/arrow --format arrow`);
  await succeed(`noop ${bucket}/arrow ${bucket}/out --sleep-sec 0`);
  expect(await s3.readFolder(`${bucket}/out`)).toMatchObject({
    "a.parquet": [{ contents: "a" }],
    "b.parquet": [{ contents: "b" }],
    "c.parquet": [{ contents: "c" }],
  });
});
