import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expectStore } from "dpk-sql/testing";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { openHub } from "../../src/storage/hugging-face/index.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { Hub, READER, WRITER } from "./hub.js";
import { serve, type Reply } from "./server.js";

const TOP = "hf://datasets/me/data";
const text = (bytes: Uint8Array) => Buffer.from(bytes).toString();
const all = async (listing) => {
  const files = [];
  for await (const file of listing) files.push(file);
  return files;
};

async function opened(files = {}) {
  const hub = await Hub.start();
  vi.stubEnv("HF_ENDPOINT", hub.endpoint);
  vi.stubEnv("HF_TOKEN", WRITER);
  const onRetry = vi.fn();
  const open = (settings = {}) => {
    const store = openHub(settings, { onRetry });
    onTestFinished(() => store.close!());
    return store as Required<typeof store>;
  };
  return { hub, dataset: hub.create("me/data", files), open, store: open(), onRetry };
}

afterEach(() => void vi.unstubAllEnvs().useRealTimers());

test("the store keeps the contract, with uploads whole and in parts, and the token stays with the hub", async () => {
  const { hub, dataset } = await opened();
  dataset.access = "private";
  dataset.branches.set("team/draft", dataset.commitOf("main")!);
  await expectStore(`${TOP}@team/draft/tests`);
  expect([...dataset.tree("team/draft").keys()].sort()).toEqual([".gitattributes", "README.md"]);
  for (const kind of ["put", "part", "complete", "verify", "download"]) expect(hub.count(kind)).toBeGreaterThan(0);
  expect(hub.requests.filter(({ isStorage, headers }) => isStorage && headers.authorization)).toEqual([]);
});

test.each([
  ["/", ""],
  ["@main//a/./b/", "/a/b"],
  ["@refs/pr/7/a", "@refs%2Fpr%2F7/a"],
  ["@refs/convert/parquet", "@refs%2Fconvert%2Fparquet"],
  ["@team%2fdraft/a", "@team%2Fdraft/a"],
  ["@team/draft/a/b", "@team%2Fdraft/a/b"],
  ["@team/draft", "@team%2Fdraft"],
  ["@absent/a", "@absent/a"],
  ["/me@home/100%25", "/me@home/100%25"],
])("%s has one spelling", async (typed, resolved) => {
  const { dataset, store } = await opened();
  for (const branch of ["refs/pr/7", "team/draft"]) dataset.put({}, branch);
  expect(await store.resolve(TOP + typed)).toBe(TOP + resolved);
});

test.each(["hf://me/model", "hf://datasets/squad", `${TOP}@`, `${TOP}/a/../b`])("%s is refused", async (location) => {
  const { store } = await opened();
  await expect(store.resolve(location)).rejects.toThrow(/Write (hf:|the path)/);
});

test("wrong settings are named, and a token is not shown", async () => {
  const { open } = await opened();
  expect(() => open({ tokn: WRITER })).toThrow('no setting "tokn". Did you mean "token"?');
  expect(() => open({ token: "hf_a\nb" })).toThrow(/^The Hugging Face token has a space[^\n]*$/);
  expect(() => open({ endpoint: "127.0.0.1:80" })).toThrow("must be an address");
});

test("a pinned file costs the hub one request, and another when its signed link has expired", async () => {
  const { hub, store } = await opened({ "a.bin": "0123456789" });
  const pinned = await store.pin(TOP);
  const { size, version } = (await all(store.list(pinned))).find(({ name }) => name === "a.bin");
  const read = (offset: number) => store.read(`${pinned}/a.bin`, { range: { offset, length: 2 }, version }).then(text);
  hub.requests.length = 0;
  expect([await read(0), await read(8), await store.stat(`${pinned}/a.bin`)]).toEqual(["01", "89", { size, version }]);
  expect(hub.requests.map(({ kind }) => kind)).toEqual(["resolve", "download", "download"]);
  hub.signature = "signed-1";
  expect(await read(4)).toBe("45");
});

test("a read from a branch fails if the file is no longer the listed one", async () => {
  const { dataset, store } = await opened({ "a.txt": "old" });
  const { version } = (await store.stat(`${TOP}/a.txt`)) as { version: string };
  dataset.put({ "a.txt": "new" });
  await expect(store.read(`${TOP}/a.txt`, { version })).rejects.toThrow("it changed");
});

test("the token follows neither a page link nor a redirect to another origin", async () => {
  const { hub, store } = await opened();
  const sent: unknown[] = [];
  const other = await serve(({ headers }) => (sent.push(headers.authorization), { body: [] }));
  hub.intercept = ({ kind }) =>
    kind === "tree"
      ? { body: [], headers: { link: `<${other}/next>; rel="next"` } }
      : { status: 307, headers: { location: other } };
  await all(store.list(TOP));
  await store.stat(`${TOP}/a`);
  expect(sent).toEqual([undefined, undefined]);
});

test("a write and its removal cancel, unless the hub has the file", async () => {
  const { hub, dataset, store } = await opened({ "out/old": "1" });
  await store.write(`${TOP}/out/brief`, Buffer.from("2"));
  await store.remove(`${TOP}/out/brief`);
  await store.flush();
  expect(hub.count("commit") + hub.count("preupload")).toBe(0);
  await store.write(`${TOP}/out/old`, Buffer.from("2"));
  await store.remove(`${TOP}/out/old`);
  expect(await store.stat(`${TOP}/out`)).toBeUndefined();
  await store.flush();
  expect(dataset.names("out")).toEqual([]);
});

test("many files make few commits and few requests, and no output is ever there before its journal page", async () => {
  const { hub, dataset, store } = await opened();
  for (let page = 0; page < 15; page++) {
    await store.write(`${TOP}/journal/${page}`, Buffer.from("page"));
    const names = Array.from({ length: 40 }, (_, at) => `${TOP}/out/${page}-${at}.parquet`);
    await Promise.all(names.map((name) => store.write(name, Buffer.from(name))));
  }
  await store.flush();
  expect(dataset.names("out")).toHaveLength(600);
  expect([hub.count("commit"), hub.count("preupload"), hub.count("batch")]).toEqual([3, 8, 8]);
  for (const id of dataset.commits.keys()) {
    const pages = dataset.names("journal", id);
    expect(dataset.names("out", id).filter((name) => !pages.includes(name.split("-")[0]!))).toEqual([]);
  }
});

test("changes are committed when they fill the memory for them, or have waited long", async () => {
  const { dataset, store } = await opened();
  for (let at = 0; at < 17; at++) await store.write(`${TOP}/out/${at}`, Buffer.alloc(1 << 20, "a"));
  expect(dataset.names("out")).toHaveLength(16);
  vi.setSystemTime(Date.now() + 11 * 60_000);
  await store.write(`${TOP}/out/last`, Buffer.from("a"));
  expect(dataset.names("out")).toHaveLength(17);
});

test("a file has its final version before it is committed", async () => {
  const { open, store } = await opened();
  for (const name of ["a.parquet", "b.txt"]) await store.write(`${TOP}/out/${name}`, Buffer.from(name));
  const before = await all(store.list(`${TOP}/out`));
  await store.flush();
  expect(await all(open().list(`${TOP}/out`))).toEqual(before);
});

test("each kind of request is tried again after a fault, and counted", async () => {
  const { hub, dataset, store, onRetry } = await opened({ "out/stale": "1" });
  const faults: Reply[] = [
    { status: 429, headers: { "retry-after": "0" } },
    { drop: "before" },
    { status: 503 },
    { drop: "within" },
  ];
  const failed = new Set<string>();
  // The hub does the work and only its answer is lost, so the commit's second try removes a file that is gone.
  hub.intercept = ({ kind }, proceed) =>
    failed.has(kind) ? undefined : { ...proceed(), ...faults[failed.add(kind).size % faults.length] };
  const [bytes, path] = [randomBytes(2_500_000), join(temporaryFolder(), "large")];
  writeFile(path, bytes);
  await store.upload(`${TOP}/out/large.bin`, path);
  await store.write(`${TOP}/out/small.bin`, Buffer.from("small"));
  await store.remove(`${TOP}/out/stale`);
  await store.flush();
  expect(bytes.equals(await store.read(`${await store.pin(TOP)}/out/large.bin`))).toBe(true);
  expect(dataset.names("out")).toEqual(["large.bin", "small.bin"]);
  expect(failed.size).toBe(11);
  expect(onRetry).toHaveBeenCalledTimes(11);
});

test.each([
  { "retry-after": "3600" },
  { "retry-after": "Fri, 01 Jan 2100 00:00:00 GMT" },
  { ratelimit: '"api";r=0;t=900' },
])("a wait of %o is too long to sit out", async (headers) => {
  const { hub, store } = await opened();
  hub.intercept = () => ({ status: 429, headers });
  await expect(store.pin(TOP)).rejects.toThrow("the hub answered 429 Too Many Requests. Run the job again later");
  expect(hub.requests).toHaveLength(1);
});

test("a refused commit keeps its changes for the next", async () => {
  const { hub, dataset, store } = await opened();
  await store.write(`${TOP}/out/a`, Buffer.from("a"));
  hub.intercept = ({ kind }) => (kind === "commit" ? { status: 400, body: { error: "Not now." } } : undefined);
  await expect(store.flush()).rejects.toThrow("the hub answered 400 Bad Request: Not now.");
  hub.intercept = () => undefined;
  await store.flush();
  expect(dataset.names("out")).toEqual(["a"]);
});

test("a refusal names its cause, and neither the token nor a signed link", async () => {
  const { hub, dataset, open, store } = await opened({ "a.bin": "a" });
  dataset.tags.set("v1", dataset.commitOf("main")!);
  await expect(open({ token: "hf_wrong" }).pin(TOP)).rejects.toThrow("(401: Invalid credentials: ***)");
  await expect(store.prepareOutput(`${TOP}@v1`)).rejects.toThrow('"v1" is a tag');
  await expect(store.prepareOutput(await store.pin(TOP))).rejects.toThrow("is a commit");
  await expect(open({ anonymous: true }).prepareOutput(TOP)).rejects.toThrow("there is no token");
  hub.intercept = ({ isStorage, url }) => (isStorage ? { status: 403, body: { error: `No ${url}` } } : undefined);
  await expect(store.read(`${TOP}/a.bin`)).rejects.toThrow(/^the hub's storage at \S+ answered 403[^?]*$/);
  dataset.access = "gated";
  await expect(open({ token: READER }).read(`${TOP}/a.bin`)).rejects.toThrow("is gated (403). Accept its terms");
  hub.intercept = () => ({ body: Buffer.from("<html>") });
  await expect(store.pin(TOP)).rejects.toThrow("does not answer as a Hugging Face hub does");
  hub.intercept = () => ({ drop: "before" });
  await expect(open().pin(TOP)).rejects.toThrow(`the request to ${hub.endpoint} failed (ECONNRESET)`);
});
