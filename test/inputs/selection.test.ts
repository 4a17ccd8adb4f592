import { readFileSync, symlinkSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { selectInputs, type JobSelection } from "../../src/runtime/job/selection.js";
import { Stores } from "../../src/storage/stores.js";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readColumn, texts } from "../support/parquet.js";
import { folderOf, rowsOf } from "./support.js";

/** What a job would read of these inputs below `root`. */
async function select(root: string, inputs: string | string[], selection: JobSelection = {}) {
  const [input, ...otherInputs] = [inputs].flat().map((own) => `${root}/${own}`);
  const stores = new Stores();
  const reading = { stores, location: await stores.mount(input!), skipped: [] };
  const found = await selectInputs(input!, { ...selection, otherInputs }, reading);
  for (const { name, location } of found.files)
    expect(readFileSync(location)).toEqual(readFileSync(`${found.root}/${name}`));
  return { ...found, names: found.files.map(({ name }) => name) };
}

describe("patterns", () => {
  const FILES = ["in/a1.jsonl", "in/a[1].jsonl", "in/b.parquet", "in/07/c.jsonl", "in/08/x/d.jsonl", "in/(e)+.jsonl"];

  test.each([
    ["in/a?.jsonl", ["a1.jsonl"]],
    ["in/a[1].jsonl", ["a[1].jsonl"]],
    ["in/a[0-9].jsonl", ["a1.jsonl"]],
    ["in/(e)+*", ["(e)+.jsonl"]],
    ["in/{a1.jsonl,b.parquet}", ["a1.jsonl", "b.parquet"]],
    ["in/{06..08}", ["07/c.jsonl", "08/x/d.jsonl"]],
    ["in/*/", ["07/c.jsonl", "08/x/d.jsonl"]],
    ["in/*/*.jsonl", ["07/c.jsonl"]],
    ["in/**/[cd].jsonl", ["07/c.jsonl", "08/x/d.jsonl"]],
    ["i*/07/c.jsonl", ["in/07/c.jsonl"]],
  ])("%s gives %j", async (pattern, names) => {
    expect((await select(folderOf(...FILES), pattern)).names).toEqual(names);
  });

  test("a folder that exists is no pattern, and a link is matched by its own name", async () => {
    const root = folderOf("v[1]/2024/a.jsonl", "v1/2024/b.jsonl");
    symlinkSync("2024", `${root}/v[1]/latest`);
    expect((await select(root, "v[1]/lat*/*.jsonl")).names).toEqual(["latest/a.jsonl"]);
  });

  test("one that matches nothing is a wrong call, also beside one that does", async () => {
    await expect(select(folderOf(...FILES), ["in/*.jsonl", "in/*.csv"])).rejects.toThrow(/\*\.csv .*matches no file/);
  });
});

test("several inputs are named below their common folder, in any order, and each file once", async () => {
  const root = folderOf("web/en/a.jsonl", "books/a.parquet", "books/notes.csv", "extra.csv");
  for (const inputs of [
    ["web/en", "books", "extra.csv", "web/*/a.*"],
    ["extra.csv", "books", "web", "web/en/a.jsonl"],
  ]) {
    expect(await select(root, inputs)).toMatchObject({
      names: ["books/a.parquet", "extra.csv", "web/en/a.jsonl"],
      notices: ["Files passed over: .csv (1).", expect.stringContaining("read once. Repeats: 1")],
    });
  }
});

describe("a list of files", () => {
  const FILES = ["in/a b.jsonl", "in/é/c.jsonl", "in/other.jsonl", "in/d[1].parquet", "in/d1.parquet"];
  const CLEAN = "é/c.jsonl\na b.jsonl\nd[1].parquet\n";
  const listed = (content: string | Buffer, selection: JobSelection = {}, root = folderOf(...FILES)) => {
    writeFile(`${root}/list`, content);
    return select(root, "in", { ...selection, filesFrom: `${root}/list` });
  };

  test.each<[string, string | Buffer]>([
    ["nothing odd", CLEAN],
    ["gzip", gzipSync(CLEAN)],
    ["UTF-16", Buffer.from(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["Windows-1252", Buffer.from(CLEAN, "latin1")],
    ["a mark, a comment, gaps and no last line end", `\ufeff# My files\n\n ${CLEAN.trim().replaceAll("\n", " \r\r")}`],
    ["quotes, dots and backslashes", '"é\\c.jsonl"\n./a b.jsonl\né/../d[1].parquet\n'],
    ["a folder", "é\na b.jsonl\nd[1].parquet\n"],
  ])("with %s gives its files", async (_, content) => {
    expect(await listed(content)).toMatchObject({ names: ["a b.jsonl", "d[1].parquet", "é/c.jsonl"], unreadable: [] });
  });

  test("full paths may lie outside the input", async () => {
    const root = folderOf("in/a.jsonl", "more/a.jsonl");
    expect((await listed(`a.jsonl\n${root}/more/a.jsonl`, {}, root)).names).toEqual(["in/a.jsonl", "more/a.jsonl"]);
  });

  test("an entry that does not exist fails, and the others are read", async () => {
    expect(await listed("other.jsonl\ngone.jsonl\n")).toMatchObject({
      names: ["other.jsonl"],
      unreadable: [{ name: "gone.jsonl", cause: expect.stringContaining("does not exist") }],
    });
  });

  test.each([
    ["other.jsonl\n../list\n", /line 2 leaves the input folder/],
    ["\n", /is empty/],
    [gzipSync(CLEAN).subarray(0, -9), /cut short/],
    ["x".repeat(100_000), /line 1 is too long/],
  ])("a bad one is refused (%#)", async (content, message) => {
    await expect(listed(content)).rejects.toThrow(message);
  });
});

test("bookkeeping folders are passed over with a notice, unless they are named", async () => {
  const hidden = ["_temporary/0/a.jsonl", "x/.ipynb_checkpoints/a.jsonl", "_spark_metadata/0.parquet"];
  const root = folderOf("a.jsonl", "_posts/a.jsonl", "_k=v/a.jsonl", ...hidden);
  expect(await select(root, ".")).toMatchObject({
    names: ["_k=v/a.jsonl", "_posts/a.jsonl", "a.jsonl"],
    notices: [expect.stringContaining("_spark_metadata/ (1), _temporary/ (1), x/.ipynb_checkpoints/ (1)")],
  });
  expect((await select(root, "_temporary")).names).toEqual(["0/a.jsonl"]);
  expect((await select(root, "*/.ipynb_checkpoints/*")).names).toEqual(["x/.ipynb_checkpoints/a.jsonl"]);
  expect((await select(root, "**/a.jsonl")).names).toHaveLength(3);
  await expect(select(root, "x")).rejects.toThrow("It holds: .ipynb_checkpoints/ (1)");
});

test("an output in the dataset layout stands for its tables, with their folders as columns", async () => {
  const root = folderOf("data/lang=en/a.jsonl", "README.md", ".dpk/metadata.json");
  expect(await select(root, ".")).toMatchObject({ names: ["lang=en/a.jsonl"], root: `${root}/data`, notices: [] });
  expect(await rowsOf(root)).toMatchObject({ rows: [{ lang: "en" }], notices: [] });
});

test("a table whose extension is not to be had is refused, also in a subfolder or by a pattern", async () => {
  const delta = ["in/t/_delta_log/00000000000000000000.json", "in/t/k=1/a.parquet", "in/t/k=1/b.parquet"];
  const root = folderOf(...delta, "in/loose.parquet", "ice/metadata/v1.metadata.json", "ice/data/a.parquet");
  const none = { duckdbExtensions: folderOf("nothing") };
  for (const input of ["in", "in/t", "in/t/k=1", "in/**/*.parquet", "in/t/k=1/*", delta.slice(1)])
    await expect(select(root, input, none)).rejects.toThrow(/Delta table .*in\/t needs DuckDB's delta extension/);
  for (const input of ["ice", "ice/data"])
    await expect(select(root, input, none)).rejects.toThrow(/Iceberg table .*ice needs .*pip install/);
  expect((await select(root, "in/*.parquet", none)).names).toEqual(["loose.parquet"]);
});

describe("the command", () => {
  const FILES = { "a/x.parquet": texts("1", "2"), "b/x.parquet": texts("2", "3"), "c/x.parquet": texts("4") };
  const BOTH = { "a/x.parquet": ["1", "2"], "b/x.parquet": ["3"] };

  test.each(["ededup in/b in/a out", "ededup in/[ab] out", "ededup in out --files-from list.gz", "run jobs/job.yaml"])(
    "%s writes one dataset",
    async (line) => {
      const { root, output, succeed } = await workspace(FILES);
      writeFile(`${root}/list.gz`, gzipSync("b/x.parquet\na/x.parquet\n"));
      writeFile(
        `${root}/jobs/job.yaml`,
        '{version: 1, input: [../in/a, "../in/b/*"], output: ../out, steps: [ededup]}',
      );
      await succeed(line);
      expect(await readColumn(output, "contents")).toEqual(BOTH);
    },
  );

  test("query and explain take several inputs", async () => {
    const { succeed } = await workspace(FILES);
    const { stdout } = await succeed("query --json", "SELECT count(*) AS n FROM input", "in/a", "in/c");
    expect(JSON.parse(stdout)).toEqual([{ n: 3 }]);
    for (const line of ["explain ededup in/a in/c", "explain ededup in/a in/c out"])
      expect((await succeed(line)).stdout).toContain("Files: 2. Rows: 3.");
  });

  test.each([
    ["ededup in/a in/b in/c", /in\/c, would be the output/],
    ["ededup in/*/x.parquet in", /holds its input/],
    ["ededup in/a in/b --doc-column my secret", /^Too many arguments\. Put/],
  ])("%s is refused", async (line, message) => {
    const { run } = await workspace(FILES);
    expect(await run(line)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  });
});
