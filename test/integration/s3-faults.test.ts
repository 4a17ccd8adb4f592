import { randomBytes } from "node:crypto";
import { expectStore } from "dpk-sql/testing";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { openS3 } from "../../src/storage/s3/index.js";
import { sdk } from "../../src/storage/s3/sdk.js";
import { texts } from "../support/parquet.js";
import { inTurn, startProxy, type Fault, type Seen } from "../support/s3-proxy.js";
import { bulky, s3Workspace } from "../support/s3-workspace.js";
import { startMoto } from "./s3-moto.js";

const s3 = await startMoto();
afterAll(s3.stop);

/** Its output has two parts. */
const LARGE = { "a.parquet": bulky(20_000) };
const isStart = ({ method, query }: Seen) => method === "POST" && query.has("uploads");
const isSecondPart = ({ query }: Seen) => query.get("partNumber") === "2";
const isEnd = ({ method, query }: Seen) => method === "POST" && query.has("uploadId");

async function through(fault: (seen: Seen) => Fault | undefined | false) {
  const proxy = await startProxy(s3.url, fault);
  const store = await openS3({ ...s3.settings, url: proxy.url }, { onRetry: () => undefined });
  onTestFinished(() => store.close!());
  return { store, proxy, bucket: await s3.bucket() };
}

test("a connection that stalls is given up, and the request is sent again", async () => {
  const bucket = await s3.bucket();
  await s3.put(`${bucket}/text`, "text");
  const proxy = await startProxy(s3.url);
  const store = await openS3({ ...s3.settings, url: proxy.url }, { onRetry: () => undefined });
  await store.stat(bucket);
  proxy.fault = inTurn(() => true, "stall");
  expect(String(await store.read(`${bucket}/text`).finally(() => store.close!()))).toBe("text");
  expect(proxy.faults).toBe(1);
});

test("the store keeps the promises of every store, with signatures checked", async () => {
  await expectStore(await s3.bucket(), { settings: s3.settings });
});

test.each([
  ["S3_SECRET_KEY", "the secret key is wrong"],
  ["S3_ACCESS_KEY", "the server does not know the access key"],
])("a wrong %s is named, and not shown", async (variable, message) => {
  const { bucket, run } = await s3Workspace(s3, { "a.parquet": texts("a") });
  const { code, stderr } = await run(`noop ${bucket}/in out`, { [variable]: "made-up-marker" });
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(`cannot be read: ${message}`) });
  expect(stderr).not.toContain("made-up-marker");
});

test("an endpoint that never answers is soon given up", async () => {
  const { store, proxy, bucket } = await through(() => "stall");
  await expect(store.stat(`${bucket}/in`)).rejects.toThrow(`the endpoint ${proxy.url} does not answer`);
  expect(proxy.seen).toHaveLength(2);
});

test("a server that stays busy gets ten retries", async () => {
  const { store, proxy, bucket } = await through(() => ({ status: 503, code: "SlowDown" }));
  await expect(store.read(`${bucket}/a`)).rejects.toThrow(/HTTP 503 \(SlowDown\).*tried 11 times/);
  expect(proxy.seen).toHaveLength(11);
});

test("a job outlasts a fault in every third request, and counts each", async () => {
  const files = Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`${at}.parquet`, texts(`text ${at}`)]));
  const { bucket, succeed } = await s3Workspace(s3, files);
  const faults: Fault[] = [{ status: 503, code: "SlowDown" }, "drop", { status: 500 }, "lose", { status: 429 }];
  let requests = 0;
  // The records of the job are written after the counting.
  const proxy = await startProxy(
    s3.url,
    ({ path }) =>
      !path.endsWith(".json") && !path.includes("_dpk/") && ++requests % 3 === 0 && faults[requests % faults.length],
  );
  await succeed(`ededup ${bucket}/in ${bucket}/out --workers 2`, { S3_ENDPOINT: proxy.url });
  expect(await s3.readFolder(`${bucket}/out`)).toEqual(files);
  expect(proxy.faults).toBeGreaterThan(10);
  expect((await s3.metadata(`${bucket}/out`)).job_output_stats["data access retries"]).toBe(proxy.faults);
});

test.each([
  ["start", isStart],
  ["second part", isSecondPart],
  ["end", isEnd],
])("an upload whose %s loses its answer ends whole, and leaves no other", async (_, matches) => {
  const { store, proxy, bucket } = await through(inTurn(matches, "lose"));
  const bytes = randomBytes(9 << 20);
  await store.write(`${bucket}/large`, bytes);
  expect([proxy.faults, (await s3.get(`${bucket}/large`)).equals(bytes), await s3.uploads(bucket)]).toEqual([
    1,
    true,
    [],
  ]);
});

test.each([
  ["second part", isSecondPart],
  ["end", isEnd],
])("an upload whose %s is refused is withdrawn, and the old object stays", async (_, matches) => {
  const { store, bucket } = await through((seen) => matches(seen) && { status: 400, code: "EntityTooLarge" });
  await s3.put(`${bucket}/large`, "old");
  await expect(store.write(`${bucket}/large`, randomBytes(17 << 20))).rejects.toThrow("EntityTooLarge");
  expect([String(await s3.get(`${bucket}/large`)), await s3.uploads(bucket)]).toEqual(["old", []]);
});

test("only the uploads in the output folder are withdrawn, and only if that is allowed", async () => {
  const { store, proxy, bucket } = await through(
    ({ query }) => query.has("uploads") && { status: 403, code: "AccessDenied" },
  );
  for (const Key of ["out/a/b", "outer/c"])
    await s3.client.send(new sdk.CreateMultipartUploadCommand({ Bucket: bucket.slice(5), Key }));
  await store.prepareOutput!(`${bucket}/out`);
  expect(await s3.uploads(bucket)).toHaveLength(2);
  proxy.fault = () => undefined;
  await store.prepareOutput!(`${bucket}/out`);
  expect(await s3.uploads(bucket)).toEqual(["outer/c"]);
});

test("Ctrl-C withdraws an upload, and a rerun withdraws that of a killed job", async () => {
  const { bucket, start, succeed } = await s3Workspace(s3, LARGE);
  const line = `ededup,doc_id ${bucket}/in ${bucket}/out --int-column id`;
  for (const [signal, code, uploads] of [
    ["SIGINT", 130, []],
    ["SIGKILL", null, ["out/a.parquet"]],
  ] as const) {
    const proxy = await startProxy(s3.url, (seen) => isSecondPart(seen) && "stall");
    const { pid, ended } = start(line, { S3_ENDPOINT: proxy.url });
    await vi.waitUntil(() => proxy.faults > 0, { timeout: 60_000 });
    process.kill(-pid, signal);
    expect((await ended).code).toBe(code);
    // It has not waited for the part's time limit and tried again.
    expect(proxy.faults).toBe(1);
    expect(await s3.uploads(bucket)).toEqual(uploads);
    expect(await s3.names(`${bucket}/out`)).not.toContain("a.parquet");
  }
  await succeed(line);
  expect(await s3.uploads(bucket)).toEqual([]);
  expect((await s3.readFolder(`${bucket}/out`))["a.parquet"]).toHaveLength(20_000);
});
