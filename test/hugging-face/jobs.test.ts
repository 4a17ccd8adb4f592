import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startCommand } from "../support/command.js";
import { filesIn, temporaryFolder, writeFile } from "../support/folder.js";
import { readColumn, texts, writeFolder, type Table } from "../support/parquet.js";
import type { Dataset } from "./dataset.js";
import { Hub, READER, WRITER } from "./hub.js";

const [RAW, CLEAN] = ["hf://datasets/me/raw", "hf://datasets/me/clean"];
const TWO = { "data/a.parquet": texts("one", "two"), "data/b c/d#1.parquet": texts("two", "three") };
const DISTINCT = { "a.parquet": ["one", "two"], "b c/d#1.parquet": ["three"] };
/** Hard to compress, so that the file is read by ranges and goes up in parts. */
const LARGE = "SELECT sha256(range::VARCHAR) AS contents FROM range(70000)";

async function parquet(tables: Record<string, Table>, folder = temporaryFolder()) {
  await writeFolder(folder, tables);
  return Object.fromEntries(filesIn(folder).map((name) => [name, readFileSync(join(folder, name))]));
}

function columnOn(dataset: Dataset, folder: string, column = "contents", revision = "main") {
  const copy = temporaryFolder();
  for (const [path, { bytes }] of dataset.tree(revision)) writeFile(join(copy, path), bytes);
  return readColumn(join(copy, folder), column);
}

/** The tables are in the local `in/` and in the dataset me/raw. The dataset me/clean is new. */
async function setUp(tables: Record<string, Table> = TWO) {
  const [hub, root] = [await Hub.start(), temporaryFolder()];
  const [raw, clean] = [hub.create("me/raw", await parquet(tables, join(root, "in"))), hub.create("me/clean")];
  const start = (line: string, HF_TOKEN = WRITER) =>
    startCommand(root, [...line.split(" "), "--workers", "1"], { HF_ENDPOINT: hub.endpoint, HF_TOKEN, TMPDIR: root });
  const run = async (line: string, token?: string) => {
    const ended = await start(line, token).ended;
    expect(ended.stdout + ended.stderr).not.toMatch(/hf_\w+Secret|signed-/);
    return ended;
  };
  const succeed = async (line: string, token?: string) => {
    const ended = await run(line, token);
    expect(ended.code, ended.stderr).toBe(0);
    return ended;
  };
  const local = (column = "contents") => readColumn(join(root, "out"), column);
  return { hub, root, raw, clean, start, run, succeed, local };
}

test("a whole public dataset is read without a token, page by page, past its README and some throttling", async () => {
  const { hub, root, raw, succeed, local } = await setUp({});
  const names = Array.from({ length: 45 }, (_, at) => `part-${at + 10}`);
  raw.put(Object.fromEntries(names.map((name) => [`${name}.jsonl`, `{"contents": "${name}"}\n`])));
  hub.intercept = ({ kind }) =>
    ["tree", "resolve"].includes(kind) && hub.count(kind) === 2
      ? { status: 429, headers: { "retry-after": "1" } }
      : undefined;
  await succeed(`ededup ${RAW} out`, "");
  expect(await local()).toEqual(Object.fromEntries(names.map((name) => [`${name}.parquet`, [name]])));
  expect([hub.count("tree"), hub.count("resolve")]).toEqual([3 + 1, 45 + 1]);
  expect(JSON.parse(readFileSync(join(root, "out/metadata.json"), "utf8")).job_output_stats).toMatchObject({
    "data access retries": 2,
  });
});

test("a local folder becomes one commit, and a rerun's one commit removes the stale outputs", async () => {
  const { hub, clean, succeed } = await setUp();
  clean.put({ "out/notes.txt": "mine" });
  await succeed(`resize in/data ${CLEAN}/out --max-rows-per-table 1`);
  expect(Object.values(await columnOn(clean, "out"))).toEqual([["one"], ["two"], ["two"], ["three"]]);
  await succeed(`ededup in/data ${CLEAN}/out`);
  expect(await columnOn(clean, "out")).toEqual(DISTINCT);
  expect(clean.names("out").filter((name) => !/parquet$|^_dpk\/(runs|snapshot)/.test(name))).toEqual([
    "_dpk/manifest.json",
    "metadata.json",
    "notes.txt",
  ]);
  expect(hub.count("commit")).toBe(2);
});

test("from hub to hub, each with its own token, a large file gives what a local job gives", async () => {
  const { hub, raw, clean, succeed, local } = await setUp({ ...TWO, "data/large.parquet": LARGE });
  raw.access = "private";
  clean.put({}, "team/draft");
  const stores = `--input-store {"token":"${READER}"} --output-store {"token":"${WRITER}"}`;
  await Promise.all([succeed(`ededup ${RAW}/data ${CLEAN}@team/draft/x ${stores}`, ""), succeed("ededup in/data out")]);
  expect(await columnOn(clean, "x", "contents", "team/draft")).toEqual(await local());
  expect(hub.count("part")).toBeGreaterThan(1);
  expect(hub.requests.filter(({ kind, url }) => kind === "resolve" && url.href.includes("large"))).toHaveLength(1);
  for (const { bytes } of clean.tree("team/draft").values()) expect(bytes.includes("Secret")).toBe(false);
});

test("a commit in mid-job does not reach the job", async () => {
  const { hub, raw, succeed, local } = await setUp();
  const later = {
    ...(await parquet({ "data/a.parquet": texts("new"), "data/z.parquet": texts("z") })),
    "data/b c/d#1.parquet": null,
  };
  hub.intercept = ({ kind }) => void (kind === "tree" && raw.put(later));
  await succeed(`ededup ${RAW}/data out`);
  expect(await local()).toEqual(DISTINCT);
});

test("--resume within one dataset survives other commits, and redoes only a changed file", async () => {
  const { hub, raw, succeed } = await setUp();
  const line = `noop --sleep-sec 0 ${RAW} ${RAW}/out --resume`;
  const fetched = () =>
    hub.requests
      .splice(0)
      .flatMap(({ kind, url }) => (kind === "resolve" && url.pathname.match(/[^/]*\.parquet$/)) || []);
  await succeed(line);
  fetched();
  raw.put({ "README.md": "Reworded." });
  expect((await succeed(line)).stderr).toContain("the job was finished already");
  expect(fetched()).toEqual([]);
  raw.put(await parquet({ "data/a.parquet": texts("new") }));
  expect((await succeed(line)).stderr).toContain("1 of 2 output files were finished already");
  expect(fetched()).toEqual(["a.parquet"]);
  expect(await columnOn(raw, "out/data")).toEqual({ "a.parquet": ["new"], "b c/d#1.parquet": ["two", "three"] });
});

test("a job that is killed after a commit of its own is resumed from that commit", async () => {
  const { hub, raw, clean, start, succeed } = await setUp({});
  const names = Array.from({ length: 270 }, (_, at) => `part-${at + 100}`);
  const { "a.parquet": bytes } = await parquet({ "a.parquet": texts("one") });
  raw.put(Object.fromEntries(names.map((name) => [`${name}.parquet`, bytes!])));
  const line = `noop --sleep-sec 0 ${RAW} ${CLEAN}/out --resume`;
  const { pid, ended } = start(line);
  hub.intercept = ({ kind }) => void (kind === "commit" && process.kill(-pid, "SIGKILL"));
  await ended;
  hub.intercept = () => undefined;
  const kept = clean.names("out").filter((name) => name.endsWith(".parquet")).length;
  expect((await succeed(line)).stderr).toContain(`Resumed: ${kept} of 270 output files`);
  expect(clean.names("out").filter((name) => !name.startsWith("_dpk/runs"))).toEqual([
    "_dpk/manifest.json",
    "metadata.json",
    ...names.map((name) => `${name}.parquet`),
  ]);
});

test("a resource is read from the hub, for an input that is one file there", async () => {
  const { hub, succeed, local } = await setUp({
    "a.parquet": [{ title: "http://bad.test/" }, { title: "http://good.test/" }],
  });
  hub.create("me/lists", { "domains/one.txt": "bad.test\n" }).access = "private";
  await succeed(`blocklist ${RAW}/a.parquet out --blocked-domain-list-path hf://datasets/me/lists/domains`);
  expect(await local("blocklisted")).toEqual({ "a.parquet": ["bad.test", ""] });
});

test("DPK's dictionary selects the hub", async () => {
  const { clean, succeed } = await setUp();
  const config = { da_class: "DataAccessHF", input_folder: "datasets/me/raw/data", output_folder: "datasets/me/clean" };
  await succeed(`ededup --data_data_config ${JSON.stringify({ ...config, token: WRITER })}`, "");
  expect(await columnOn(clean, "")).toEqual(DISTINCT);
});

test.each([
  [`${RAW} out`, "", `The input ${RAW} cannot be read: the dataset me/raw does not exist or needs a token (401)`],
  [`${RAW} out`, "hf_wrongSecret", "cannot be read: the hub does not accept the token for me/raw (401"],
  [`${RAW}s out`, READER, "cannot be read: the dataset me/raws does not exist, or the token may not see it (404)"],
  [`${RAW}/absent out`, READER, `The input ${RAW}/absent does not exist.`],
  [`${RAW} ${CLEAN}`, READER, "cannot be written: the hub does not let this token write to me/clean (403"],
  [`${RAW} ${CLEAN}s/x`, WRITER, "cannot be written: the dataset me/cleans does not exist"],
  [`${RAW} ${CLEAN}@dev/x`, WRITER, 'cannot be written: the dataset me/clean has no branch, tag or commit "dev"'],
])("%s with the token '%s' fails before the work", async (folders, token, message) => {
  const { hub, root, raw, run } = await setUp();
  raw.access = "private";
  expect(await run(`noop ${folders}`, token)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect([hub.count("resolve"), hub.count("commit"), filesIn(join(root, "out"))]).toEqual([0, 0, []]);
});

test("a refused last commit fails the job, and names the cause", async () => {
  const { hub, clean, run } = await setUp();
  hub.intercept = ({ kind }) => (kind === "commit" ? { status: 400, body: { error: "Out of space" } } : undefined);
  expect(await run(`noop --sleep-sec 0 in ${CLEAN}/out`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Out of space"),
  });
  expect(clean.names("out")).toEqual([]);
});

test("the dataset layout and a single file go to the hub", async () => {
  const { clean, succeed } = await setUp();
  await succeed(`ededup in/data ${CLEAN} --layout dataset`);
  await succeed(`ededup in/data ${CLEAN}/all.parquet --single-file`);
  expect(await columnOn(clean, "data")).toEqual(DISTINCT);
  const others = [...clean.tree("main").keys()].filter((path) => !/^(data\/|\.dpk\/|\.gitattributes)/.test(path));
  expect(others.sort()).toEqual(["README.md", "all.parquet"]);
});
