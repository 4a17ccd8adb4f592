import { gzipSync } from "node:zlib";
import { fileURLToPath } from "node:url";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { filesIn } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";
import { startProxy } from "../support/s3-proxy.js";
import { AWKWARD_KEYS, bulky, s3Workspace } from "../support/s3-workspace.js";
import { startS3 } from "../support/s3.js";

const s3 = await startS3();
afterAll(s3.stop);

const FILES = { "a.parquet": texts("one", "two", "one"), "deep/b.parquet": texts("two", "three") };
const PLUGIN = fileURLToPath(new URL("../api/fixtures/transforms.js", import.meta.url));

test("a chain gives the same files wherever its input, output and work folder are", async () => {
  const { root, bucket, succeed } = await s3Workspace(s3, FILES);
  const expected = {
    "a.parquet": [
      { contents: "one", id: 0 },
      { contents: "two", id: 1 },
    ],
    "deep/b.parquet": [{ contents: "three", id: 4 }],
  };
  for (const places of [
    `${bucket}/in/ ${bucket}/both`,
    `in ${bucket}/up/ --resume --work-folder ${bucket}/work`,
    `${bucket}/in down`,
  ]) {
    const { stderr } = await succeed(`doc_id,ededup ${places} --int-column id --workers 2 --quiet`);
    expect(stderr).toBe("");
  }
  expect(await s3.readFolder(`${bucket}/both`)).toEqual(expected);
  expect(await s3.readFolder(`${bucket}/up`)).toEqual(expected);
  expect(await readFolder(`${root}/down`)).toEqual(expected);
  expect(await s3.names(`${bucket}/work`)).not.toEqual([]);
  expect((await s3.names(`${bucket}/both`)).filter((name) => /lock|work/.test(name))).toEqual([]);
});

test("awkward keys are each read once, and written under the same key", async () => {
  const files = Object.fromEntries(AWKWARD_KEYS.map((name, at) => [name, texts(`text ${at}`)]));
  const { bucket, succeed } = await s3Workspace(s3, files);
  const proxy = await startProxy(s3.url);
  await succeed(`ededup ${bucket}/in ${bucket}/out`, { S3_ENDPOINT: proxy.url });
  expect(await s3.readFolder(`${bucket}/out`)).toEqual(files);
  const read = proxy.seen.flatMap(({ method, path }) => (method === "GET" && path.split("/in/")[1]) || []);
  expect(read.sort()).toEqual([...AWKWARD_KEYS].sort());
});

test("JSON Lines are read, plain and compressed, and a query looks at a folder or one file", async () => {
  const { bucket, succeed } = await s3Workspace(s3, FILES);
  await s3.put(`${bucket}/lines/a.jsonl`, '{"contents":"x"}\n{"contents":"x"}\n');
  await s3.put(`${bucket}/lines/b.jsonl.gz`, gzipSync('{"contents":"x"}\n{"contents":"y"}\n'));
  await succeed(`ededup ${bucket}/lines ${bucket}/out`);
  expect(await s3.readFolder(`${bucket}/out`)).toEqual({ "a.parquet": texts("x"), "b.parquet": texts("y") });
  const count = async (input: string) =>
    JSON.parse((await succeed(["query", "SELECT count(*) AS n FROM input", input, "--json"])).stdout);
  expect([await count(`${bucket}/in`), await count(`${bucket}/in/a.parquet`)]).toEqual([[{ n: 5 }], [{ n: 3 }]]);
});

test("a plug-in's binary step gets and gives bytes", async () => {
  const { bucket, succeed } = await s3Workspace(s3);
  await s3.put(`${bucket}/in/a.txt`, "one");
  await s3.put(`${bucket}/in/b/c.txt`, "x|y");
  await succeed(["shout", `${bucket}/in`, `${bucket}/out`, "--plugin", PLUGIN]);
  expect(filesIn(await s3.download(`${bucket}/out`)).filter((name) => name.endsWith(".txt"))).toEqual([
    "a.txt",
    "b/c_0.txt",
    "b/c_1.txt",
  ]);
  expect(String(await s3.get(`${bucket}/out/a.txt`))).toBe("ONE");
});

test("a blocklist is read from another server, with its own keys", async () => {
  const other = await startS3();
  onTestFinished(other.stop);
  const proxy = await startProxy(other.url);
  await other.put(`${await other.bucket("lists")}/domains/adult.txt`, "example.com\n");
  const { bucket, succeed } = await s3Workspace(s3, {
    "a.parquet": [{ title: "https://a.example.com/" }, { title: "https://example.org/" }],
  });
  const credentials = `{'access_key':'list-key','secret_key':'list-secret','url':'${proxy.url}'}`;
  await succeed(
    `blocklist ${bucket}/in ${bucket}/out --blocklist_blocked_domain_list_path lists/domains --blocklist_s3_cred ${credentials}`,
  );
  expect((await s3.readFolder(`${bucket}/out`))["a.parquet"]).toMatchObject([
    { blocklisted: "a.example.com" },
    { blocklisted: "" },
  ]);
  expect(new Set(proxy.seen.map(({ accessKey }) => accessKey))).toEqual(new Set(["list-key"]));
  expect(JSON.stringify(await s3.metadata(`${bucket}/out`))).not.toMatch(/list-key|list-secret/);
});

test("without httpfs large files are fetched whole, and the job says so once", async () => {
  const { bucket, succeed } = await s3Workspace(s3, { "a.parquet": bulky(1500), "b.parquet": bulky(1600) });
  const repository = await startProxy(s3.url, () => ({ status: 404 }));
  const { stderr } = await succeed(`ededup ${bucket}/in ${bucket}/out --workers 2 --httpfs ${repository.url}`);
  expect(stderr.match(/httpfs extension cannot be downloaded.*--httpfs/g)).toHaveLength(1);
  expect(Object.values(await s3.readFolder(`${bucket}/out`)).map((rows) => rows.length)).toEqual([1500, 100]);
});

test("a single file, Hive folders and the dataset layout go to a bucket", async () => {
  const { bucket, succeed } = await s3Workspace(s3, FILES);
  await succeed(`ededup ${bucket}/in ${bucket}/one/all.parquet --single-file`);
  expect(await s3.names(`${bucket}/one`)).toEqual(["all.parquet"]);
  expect(await s3.readFolder(`${bucket}/one`)).toEqual({ "all.parquet": texts("one", "two", "three") });
  const line = `ededup in ${bucket}/set --layout dataset --partition-by contents --resume`;
  expect((await succeed(line)).stderr).toContain("partitioning=None");
  expect((await succeed(line)).stderr).toContain("Resumed: the job was finished already.");
  expect((await s3.names(`${bucket}/set`)).filter((name) => !name.startsWith(".dpk/"))).toEqual([
    "README.md",
    ...["one/a", "three/deep/b", "two/a"].map((name) => `data/contents=${name}.parquet`),
  ]);
});
