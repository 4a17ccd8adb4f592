import { randomBytes } from "node:crypto";
import { expectStore } from "dpk-sql/testing";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { openS3 } from "../../src/storage/s3/index.js";
import { closedUrl, inTurn, startProxy, type Fault, type Seen } from "../support/s3-proxy.js";
import { KEYS, startS3 } from "../support/s3.js";

const s3 = await startS3();
afterAll(s3.stop);
const bucket = await s3.bucket();
await s3.put(`${bucket}/text`, "0123456789");

async function through(fault?: (seen: Seen) => Fault | undefined | false, settings = {}) {
  const proxy = await startProxy(s3.url, fault);
  const counted = { retries: 0 };
  const store = await openS3(
    { ...KEYS, url: proxy.url, region: "us-east-1", ...settings },
    { onRetry: () => counted.retries++ },
  );
  onTestFinished(() => store.close!());
  return { store, proxy, counted };
}

async function namesOf(listing: AsyncIterable<{ name: string }>) {
  const names: string[] = [];
  for await (const { name } of listing) names.push(name);
  return names.sort();
}

test("the store keeps the promises of every store", () => expectStore(bucket, { settings: s3.settings }));

test("over 1,000 objects are written at once on few sockets, and listed", async () => {
  const { store, proxy } = await through();
  const names = Array.from({ length: 1030 }, (_, at) => `${at}.txt`).sort();
  await Promise.all(names.map((name) => store.write(`${bucket}/many/${name}`, Buffer.from(name))));
  expect(await namesOf(store.list(`${bucket}/many`))).toEqual(names);
  expect(proxy.connections).toBeLessThanOrEqual(64);
});

test("folder markers are no files", async () => {
  const { store } = await through();
  for (const key of ["marked", "marked/", "marked/a/", "marked/a_$folder$", "marked/a/empty"])
    await s3.put(`${bucket}/${key}`, "");
  expect(await namesOf(store.list(`${bucket}/marked`))).toEqual(["a/empty"]);
  expect(await store.stat(`${bucket}/marked`)).toBe("folder");
});

test("a read is pinned to the version that was listed", async () => {
  const { store, proxy } = await through();
  await s3.put(`${bucket}/changing`, "before");
  const { version } = (await store.stat(`${bucket}/changing`)) as { version: string };
  const read = () => store.read(`${bucket}/changing`, { version, range: { offset: 1, length: 2 } });
  expect(String(await read())).toBe("ef");
  expect(proxy.seen.at(-1)!.headers).toMatchObject({ "if-match": `"${version}"`, range: "bytes=1-2" });
  await s3.put(`${bucket}/changing`, "after!");
  await expect(read()).rejects.toThrow(/^it changed while the job ran/);
});

test("a policy that covers only the keys in a folder is enough", async () => {
  await s3.put(`${bucket}/scoped/a`, "a");
  const isInside = ({ path, query }: Seen) => /(scoped|new)\//.test(query.get("prefix") ?? path);
  const { store } = await through((seen) => !isInside(seen) && { status: 403, code: "AccessDenied" });
  expect(await store.stat(`${bucket}/scoped`)).toBe("folder");
  expect(await store.stat(`${bucket}/new`)).toBeUndefined();
  await expect(store.stat(`${bucket}/text`)).rejects.toThrow(/denied.*s3:ListBucket/);
});

describe("retries", () => {
  const PASSING: Fault[] = [{ status: 503, code: "SlowDown" }, { status: 429 }, { status: 500 }, "drop", "lose"];

  test.each(["GET", "PUT", "HEAD", "DELETE"])(
    "%s outlasts throttling, server errors and dropped connections",
    async (method) => {
      const { store, counted } = await through(inTurn((seen) => seen.method === method, ...PASSING));
      const [location, bytes] = [`${bucket}/retried-${method}`, randomBytes(1000)];
      await store.write(location, bytes);
      expect(await store.read(location)).toEqual(bytes);
      expect(await store.stat(location)).toMatchObject({ size: 1000 });
      await store.remove(location);
      expect(await s3.names(bucket)).not.toContain(`retried-${method}`);
      expect(counted.retries).toBe(PASSING.length);
    },
  );

  test("a body that breaks off is fetched again, a listing's too", async () => {
    const { store, proxy, counted } = await through(inTurn(() => true, "cut"));
    expect(String(await store.read(`${bucket}/text`))).toBe("0123456789");
    proxy.fault = inTurn(() => true, "cut");
    expect(await namesOf(store.list(bucket))).toContain("text");
    expect(counted.retries).toBe(2);
  });

  test("a refusal is not tried again, and never quotes a key", async () => {
    const { store, counted } = await through(() => ({
      status: 400,
      code: "InvalidArgument",
      message: `Bad ${KEYS.access_key}.`,
    }));
    await expect(store.read(`${bucket}/text`)).rejects.toThrow(/HTTP 400 \(InvalidArgument\): Bad \[secret\]\.$/);
    expect(counted.retries).toBe(0);
  });

  test("a clock that is off is set by the server's", async () => {
    const skewed = { status: 403, code: "RequestTimeTooSkewed", headers: { date: "Tue, 01 Jan 2041 12:00:00 GMT" } };
    const { store, proxy } = await through(inTurn(() => true, skewed));
    await store.read(`${bucket}/text`);
    expect(proxy.seen[1]!.headers["x-amz-date"]).toMatch(/^20410101T1[12]/);
  });

  test("closing ends a request that gets no answer", async () => {
    const { store, proxy } = await through(() => "stall");
    const read = store.read(`${bucket}/text`);
    await expect.poll(() => proxy.seen.length).toBe(1);
    await store.close!();
    await expect(read).rejects.toThrow("closed");
  });
});

describe("regions and endpoints", () => {
  const moved = { status: 301, code: "PermanentRedirect", headers: { "x-amz-bucket-region": "eu-west-3" } };

  test("a redirect to the bucket's region is followed once, and remembered", async () => {
    const { store, proxy, counted } = await through(({ region }) => region !== "eu-west-3" && moved);
    expect(await store.stat(`${bucket}/text`)).toMatchObject({ size: 10 });
    expect(await namesOf(store.list(bucket))).toContain("text");
    expect([proxy.faults, counted.retries]).toEqual([1, 0]);
    expect(await store.httpfsSecret!()).toMatchObject({ region: "eu-west-3", url_style: "path", use_ssl: false });
  });

  test.each([
    [moved, /redirects or refuses.*region eu-west-3\. Check the region and the endpoint/],
    [{ status: 307, headers: { location: "http://127.0.0.1:1/" } }, /redirects or refuses/],
    [{ status: 200 }, /Check the endpoint/],
    [{ status: 404 }, /HTTP 404, and not as S3 does\. Check the endpoint/],
    [{ status: 403, code: "InvalidAccessKeyId" }, /does not know the access key/],
    [{ status: 403, code: "SignatureDoesNotMatch" }, /secret key is wrong/],
    [{ status: 400, code: "ExpiredToken" }, /session token has expired/],
  ])("the answer %j is explained", async (answer, message) => {
    const { store } = await through(() => answer);
    await expect(store.stat(`${bucket}/folder`)).rejects.toThrow(message);
  });

  test("an endpoint that is not there, or is not TLS, is named", async () => {
    const url = await closedUrl();
    const { store } = await through(undefined, { url });
    await expect(store.stat(bucket)).rejects.toThrow(`the endpoint ${url} takes no connection`);
    const { store: secure } = await through(undefined, { url: s3.url.replace("http://", "") });
    await expect(secure.stat(bucket)).rejects.toThrow("does not speak TLS. Try it with http://");
  });

  test("an endpoint may have a path", async () => {
    const proxy = await startProxy(s3.url, () => ({ status: 403 }));
    const { store } = await through(undefined, { url: `${proxy.url}/storage/` });
    await expect(store.stat("s3://corpora/a")).rejects.toThrow("denied");
    expect(proxy.seen[0]!.path).toBe("storage/corpora/a");
  });
});
