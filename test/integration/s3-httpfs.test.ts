import { readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { filesIn } from "../support/folder.js";
import { readColumn, readFolder } from "../support/parquet.js";
import { inTurn, startProxy, type Fault, type Seen } from "../support/s3-proxy.js";
import { AWKWARD_KEYS, bulky, s3Workspace } from "../support/s3-workspace.js";
import { startS3 } from "../support/s3.js";
import { httpfsFile, startMoto } from "./s3-moto.js";

const [s3, open] = await Promise.all([startMoto(), startS3()]);
afterAll(s3.stop);
afterAll(open.stop);

const DPK_SQL_HTTPFS = httpfsFile();
const PLUGIN = fileURLToPath(new URL("../api/fixtures/transforms.js", import.meta.url));
const FILES = { "a.parquet": bulky(4000) };
const NO_ROW = "--criteria-list ['n<0']";
const isScan = ({ isDuckDb, method }: Seen) => isDuckDb && method === "GET";
const retriesIn = (root: string) =>
  JSON.parse(readFileSync(`${root}/out/metadata.json`, "utf8")).job_output_stats["data access retries"] ?? 0;

test("DuckDB reads only the ranges that it needs, with signatures that the server accepts", async () => {
  const { root, bucket, succeed } = await s3Workspace(s3, FILES);
  const proxy = await startProxy(s3.url);
  const { stderr } = await succeed(
    `filter ${bucket}/in out --criteria-list ['n<3'] --columns-to-drop ['contents'] --httpfs ${DPK_SQL_HTTPFS}`,
    {
      S3_ENDPOINT: proxy.url,
    },
  );
  expect(stderr).not.toContain("httpfs");
  expect(proxy.seen.filter(isScan).map(({ headers }) => headers.range)).toContainEqual(
    expect.stringMatching(/^bytes=/),
  );
  expect(retriesIn(root)).toBe(0);
  expect(await readColumn(`${root}/out`, "n")).toEqual({ "a.parquet": [0, 1, 2] });
  expect(proxy.seen.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThan(statSync(`${root}/in/a.parquet`).size / 4);
});

test("DuckDB downloads httpfs from a repository, once", async () => {
  const { root, bucket, succeed } = await s3Workspace(s3, { ...FILES, "b.parquet": bulky(4001) });
  const [proxy, extension] = [await startProxy(s3.url), gzipSync(readFileSync(DPK_SQL_HTTPFS), { level: 1 })];
  let requests = 0;
  const repository = createServer((request, answer) => {
    requests++;
    if (request.url!.endsWith("/httpfs.duckdb_extension.gz")) answer.end(extension);
    else answer.writeHead(404).end();
  });
  await new Promise<void>((resolve) => repository.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void repository.close());
  const env = {
    S3_ENDPOINT: proxy.url,
    DPK_SQL_HTTPFS: `http://127.0.0.1:${(repository.address() as AddressInfo).port}`,
  };
  for (const isInstalled of [false, true]) {
    [requests, proxy.seen] = [0, []];
    const { stderr } = await succeed(`filter ${bucket}/in out ${NO_ROW} --workers 2`, env);
    expect(stderr).not.toContain("httpfs");
    expect([requests === 0, proxy.seen.some(isScan), retriesIn(root)]).toEqual([isInstalled, true, 0]);
  }
  expect(filesIn(`${root}/.duckdb`)).toContainEqual(expect.stringMatching(/httpfs\.duckdb_extension$/));
});

test("a file that is no extension is a wrong call", async () => {
  const { bucket, run } = await s3Workspace(s3, FILES);
  const { code, stderr } = await run(`ededup ${bucket}/in out --httpfs absent.duckdb_extension`);
  expect({ code, stderr }).toEqual({
    code: 2,
    stderr: expect.stringContaining("absent.duckdb_extension does not exist"),
  });
});

test.each([
  ["SQL", ["filter"]],
  ["a stream of Arrow", ["filter,measure", "--plugin", PLUGIN]],
])("awkward keys are scanned as they are, by %s", async (_, chain) => {
  const files = Object.fromEntries(
    AWKWARD_KEYS.map((name, at) => [name, `SELECT *, ${at} AS file FROM (${bulky(1200)})`]),
  );
  const { root, bucket, succeed } = await s3Workspace(open, files);
  const proxy = await startProxy(open.url);
  await succeed([...chain, `${bucket}/in`, "out", "--criteria-list", "['n = 7']"], {
    S3_ENDPOINT: proxy.url,
    DPK_SQL_HTTPFS,
  });
  expect(await readColumn(`${root}/out`, "file")).toEqual(
    Object.fromEntries(AWKWARD_KEYS.map((name, at) => [name, [at]])),
  );
  expect(new Set(proxy.seen.filter(isScan).map(({ path }) => path.split("/in/")[1]))).toEqual(new Set(AWKWARD_KEYS));
  expect(retriesIn(root)).toBe(0);
});

test("an anonymous scan is unsigned, whatever AWS's variables hold", async () => {
  const { bucket, succeed } = await s3Workspace(open, FILES);
  const proxy = await startProxy(open.url);
  const env = { S3_ENDPOINT: proxy.url, DPK_SQL_HTTPFS, AWS_ACCESS_KEY_ID: "aws", AWS_SECRET_ACCESS_KEY: "hidden" };
  await succeed(`filter ${bucket}/in out ${NO_ROW} --anonymous`, env);
  expect(proxy.seen.some(isScan)).toBe(true);
  expect(proxy.seen.filter(({ headers }) => headers.authorization)).toEqual([]);
});

test("explain prints no key", async () => {
  const { bucket, succeed } = await s3Workspace(s3, FILES);
  const { stdout, stderr } = await succeed(`explain ededup ${bucket}/in`, { DPK_SQL_HTTPFS });
  expect(stdout).toContain("read_parquet");
  for (const secret of [s3.settings.access_key, s3.settings.secret_key, "SECRET"])
    expect(stdout + stderr).not.toContain(secret);
});

/** A request for the pages of the texts, which only the real scan makes. */
function isForTexts(seen: Seen) {
  const [, from, to] = /(\d+)-(\d+)/.exec(seen.headers.range ?? "") ?? [];
  return isScan(seen) && Number(to) - Number(from) > 500_000;
}

test.each<[string, Fault, (seen: Seen) => boolean]>([
  ["ededup", { status: 503, code: "SlowDown" }, isForTexts],
  ["ededup", "drop", ({ isDuckDb }) => isDuckDb],
  ["doc_id,filter --int-column id --criteria-list ['n%2=0']", "cut", isForTexts],
  ["filter --criteria-list ['n%2=0']", { status: 400, code: "ExpiredToken" }, isScan],
  [`filter,measure --criteria-list ['n%2=0'] --plugin ${PLUGIN}`, "cut", isForTexts],
  ["resize --max-rows-per-table 1500", "lose", isForTexts],
  ["resize --max-mbytes-per-table 2", { status: 500 }, isForTexts],
])("%s goes on through the SDK after %j in a scan", async (chain, fault, matches) => {
  const { root, bucket, succeed } = await s3Workspace(s3, FILES);
  const proxy = await startProxy(s3.url, inTurn(matches, fault, fault, fault));
  await Promise.all([
    succeed(`${chain} in local`),
    succeed(`${chain} ${bucket}/in out`, { S3_ENDPOINT: proxy.url, DPK_SQL_HTTPFS }),
  ]);
  expect(proxy.faults).toBeGreaterThan(0);
  expect(retriesIn(root)).toBeGreaterThan(0);
  expect(await readFolder(`${root}/out`)).toEqual(await readFolder(`${root}/local`));
  const rowsIn = (folder: string) =>
    JSON.parse(readFileSync(`${root}/${folder}/metadata.json`, "utf8")).job_output_stats.source_doc_count;
  expect([rowsIn("out"), rowsIn("local")]).toEqual([4000, 4000]);
});

test("a worker whose scans keep failing stops trying them", async () => {
  const files = Object.fromEntries([..."abcde"].map((name) => [`${name}.parquet`, bulky(1200)]));
  const { root, bucket, succeed } = await s3Workspace(s3, files);
  const proxy = await startProxy(s3.url, ({ isDuckDb }) => isDuckDb && { status: 500 });
  await succeed(`filter ${bucket}/in out --criteria-list ['n=7'] --workers 1`, {
    S3_ENDPOINT: proxy.url,
    DPK_SQL_HTTPFS,
  });
  expect(Object.values(await readColumn(`${root}/out`, "n")).flat()).toEqual([7, 7, 7, 7, 7]);
  expect(retriesIn(root)).toBe(3);
});

test("a file that is replaced between two passes fails, and is not written", async () => {
  const { root, bucket, run } = await s3Workspace(s3, FILES);
  const proxy = await startProxy(
    s3.url,
    (seen) => seen.method === "GET" && proxy.seen.some(isForTexts) && { status: 412, code: "PreconditionFailed" },
  );
  const { code, stderr } = await run(`ededup ${bucket}/in out`, { S3_ENDPOINT: proxy.url, DPK_SQL_HTTPFS });
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining("a.parquet changed while the job ran") });
  expect(await readFolder(`${root}/out`)).toEqual({});
});
