import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { columnsOf, readColumn, readFolder, texts } from "../support/parquet.js";

const sha256 = (text: string | Uint8Array) => hash("sha256", text);
const numbered = (rows: number) => `SELECT 'text ' || range AS contents FROM range(${rows})`;

test("ids run on through files of 100, 0 and 3 rows", async () => {
  const job = await workspace({ "a.parquet": numbered(100), "b.parquet": numbered(0), "c.parquet": numbered(3) });
  await job.succeed("doc_id in out --int-column id");
  expect(await readColumn(job.output, "id")).toEqual({
    "a.parquet": [...Array(100).keys()],
    "c.parquet": [100, 101, 102],
  });
  expect(job.metadata().job_output_stats).toMatchObject({ "final id": 103, "skipped empty tables": 1 });
});

test("ids follow the paths one component at a time", async () => {
  const names = ["10", "9", "B", "a/z", "a-b/c", "a", "a0"].map((stem) => `${stem}.parquet`);
  const job = await workspace(Object.fromEntries(names.map((name) => [name, texts("x")])));
  await job.succeed("doc_id in out --int-column id --workers 3");
  expect(await readColumn(job.output, "id")).toEqual(Object.fromEntries(names.map((name, id) => [name, [id]])));
});

test.each([3_000_000_000n, 2n ** 53n + 1n])("ids that start at %s are exact", async (start) => {
  const job = await workspace({ "a.parquet": texts("x", "y"), "b.parquet": texts("z") });
  await job.succeed(`doc_id in out --int-column id --start-id ${start}`);
  const ids = Object.values(await readColumn(job.output, "id")).flat();
  expect(ids.map(String)).toEqual([start, start + 1n, start + 2n].map(String));
  expect(readFileSync(`${job.output}/metadata.json`, "utf8")).toMatch(new RegExp(`"final id": ${start + 3n}\\b`));
  expect(job.metadata().job_output_stats.result_doc_count).toBe(3);
});

test("a text is hashed as it is, and NULL stays NULL", async () => {
  const contents = ["Hello", "", "é 😀\n", "long ".repeat(1000)];
  const job = await workspace({ "a.parquet": texts(...contents, null) });
  await job.succeed("doc_id,digest in out --hash-column h --int-column id");
  const hashes = [...contents.map(sha256), null];
  expect(await readColumn(job.output, "h")).toEqual({ "a.parquet": hashes });
  expect(await readColumn(job.output, "digest")).toEqual({ "a.parquet": hashes });
  expect(await columnsOf(`${job.output}/a.parquet`)).toEqual([
    "contents VARCHAR",
    "h VARCHAR",
    "id BIGINT",
    "digest VARCHAR",
  ]);
});

test("numbers, lists and structs get the short hash of their JSON, and bytes their own hash", async () => {
  const job = await workspace({
    "bytes.parquet": "SELECT '\\xFF\\x00'::BLOB AS contents",
    "list.parquet": "SELECT ['é', 'b'] AS contents",
    "number.parquet": "SELECT 12 AS contents",
    "struct.parquet": "FROM (VALUES ({y: 'c', x: 'ab'}), ({y: 'bc', x: 'a'})) rows(contents)",
  });
  await job.succeed("doc_id in out --hash-column h");
  expect(await readColumn(job.output, "h")).toEqual({
    "bytes.parquet": [sha256(Uint8Array.of(255, 0))],
    "list.parquet": ["645ea529bed0c105"],
    "number.parquet": ["6b51d431df5d7f14"],
    "struct.parquet": ['{"x":"ab","y":"c"}', '{"x":"a","y":"bc"}'].map((json) => sha256(json).slice(0, 16)),
  });
});

test("a hash over several columns keeps their boundaries", async () => {
  const job = await workspace({
    "a.parquet": [
      { x: "ab", y: "c" },
      { x: "a", y: "bc" },
      { x: "ab", y: "c" },
    ],
  });
  await job.succeed("doc_id in out --hash-column h --doc-columns", "['x', 'y']");
  const [first, second, third] = (await readColumn(job.output, "h"))["a.parquet"]!;
  expect(first).not.toBe(second);
  expect(first).toBe(third);
});

test("an old hash column is kept as .original, and an old integer column is replaced", async () => {
  const job = await workspace({
    "a.parquet": [{ h: "old", id: "x", contents: "a" }],
    "b.parquet": [{ "h.original": "oldest", h: "old", contents: "b" }],
  });
  await job.succeed("doc_id in out --hash-column h --int-column id");
  const { "a.parquet": a, "b.parquet": b } = await readFolder(job.output);
  expect(Object.entries(a![0]!)).toEqual(Object.entries({ "h.original": "old", contents: "a", h: sha256("a"), id: 0 }));
  expect(Object.entries(b![0]!)).toEqual(
    Object.entries({ "h.original": "oldest", contents: "b", h: sha256("b"), id: 1 }),
  );
});

test.each(["SHA512", "md5"])("digest takes the algorithm %s", async (algorithm) => {
  const job = await workspace({ "a.parquet": texts("é", null) });
  await job.succeed(`digest in out --digest_algorithm ${algorithm}`);
  expect(await readColumn(job.output, "digest")).toEqual({ "a.parquet": [hash(algorithm, "é"), null] });
  expect(job.metadata().job_output_stats.nrows).toBe(2);
});
