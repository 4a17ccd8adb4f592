import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { filter, resize, sql } from "dpk-sql";
import { expect, test } from "vitest";
import { INLINE } from "../engine/tuned.js";
import { columnsOf, readRows } from "../support/parquet.js";
import { folders, numbered, range } from "./support.js";

const SINGLE = { ...INLINE, singleFile: true };

test("all rows go into the one file, in order, and nothing is left beside it", async () => {
  const { root, data } = await folders({ "a.parquet": numbered(0, 12), "b/c.parquet": numbered(12, 30) });
  const path = join(root, "to", "all.parquet");
  const result = await data.pipe(resize({ maxRowsPerTable: 1 })).write(path, SINGLE);
  expect((await readRows(path)).map(({ n }) => n)).toEqual(range(30));
  expect(result).toMatchObject({ rowsOut: 30, outputs: [{ name: "all.parquet", rows: 30 }] });
  expect(readdirSync(join(root, "to"))).toEqual(["all.parquet"]);
});

test("the name gives the format, unless the option does", async () => {
  const { root, data } = await folders({ "a.parquet": [{ n: 1 }], "b.parquet": [{ n: 2 }] });
  await data.write(join(root, "all.jsonl.gz"), SINGLE);
  expect(gunzipSync(readFileSync(join(root, "all.jsonl.gz"))).toString()).toBe('{"n":1}\n{"n":2}\n');
  await expect(data.write(join(root, "all.txt"), SINGLE)).rejects.toThrow("For another ending, give --format");
  await data.write(join(root, "all.txt"), { ...SINGLE, format: "csv" });
  expect(readFileSync(join(root, "all.txt"), "utf8").split(/\s+/)).toEqual(["n", "1", "2", ""]);
});

test("files of different columns are united by name, and no value is rounded", async () => {
  const { root, data } = await folders({
    "a.parquet": "SELECT 9007199254740993 AS id, 1 AS score, NULL AS note, {'a': 1} AS meta, true AS flag",
    "b.parquet":
      "SELECT 'x' AS note, 0.5::DOUBLE AS id, 0.5::DOUBLE AS score, {'b': 'c'} AS meta, 2 AS flag, 'e' AS extra",
  });
  const { notices } = await data.write(join(root, "all.parquet"), SINGLE);
  expect(await readRows(join(root, "all.parquet"))).toEqual([
    { id: "9007199254740993", score: 1, note: null, meta: { a: 1, b: null }, flag: "true", extra: null },
    { id: "0.5", score: 0.5, note: "x", meta: { a: null, b: "c" }, flag: "2", extra: "e" },
  ]);
  expect(await columnsOf(join(root, "all.parquet"))).toContain("score DOUBLE");
  expect(notices).toContain('The files differ in the type of "id" (BIGINT; DOUBLE). In the one file it is text.');
});

test("a job that fails, or has no row, leaves an earlier file whole", async () => {
  const { root, data } = await folders({ "a.parquet": numbered(0, 3) });
  const path = join(root, "all.parquet");
  await data.write(path, SINGLE);
  expect((await data.where(sql`CAST(contents AS INTEGER) > 0`).write(path, SINGLE)).ok).toBe(false);
  const { notices } = await data.pipe(filter({ criteriaList: ["n < 0"] })).write(path, SINGLE);
  expect(notices).toEqual([`No row is left, so ${path} is not written. The file of that name is an earlier one.`]);
  expect(await readRows(path)).toHaveLength(3);
  expect(readdirSync(root).sort()).toEqual(["all.parquet", "in"]);
});

test("a resumed job keeps its records in a hidden folder, and rejected rows have their own", async () => {
  const { root, data } = await folders({ "a.parquet": numbered(0, 3), "b.parquet": numbered(3, 5) });
  const write = () =>
    data.where(sql`n > 0`).write(join(root, "all.csv"), { ...SINGLE, resume: true, rejected: join(root, "gone") });
  await write();
  expect(await write()).toMatchObject({ rowsOut: 4, notices: ["Resumed: the job was finished already."] });
  expect(readdirSync(root).sort()).toEqual([".all.csv.dpk", "all.csv", "gone", "in"]);
  expect(existsSync(join(root, "gone/where/a.csv"))).toBe(true);
});

test("an input or a folder is not replaced", async () => {
  const { input, data } = await folders({ "a.parquet": numbered(0, 3), "d.parquet/b.parquet": numbered(3, 5) });
  await expect(data.write(join(input, "a.parquet"), SINGLE)).rejects.toThrow("is one of the inputs");
  await expect(data.write(join(input, "d.parquet"), SINGLE)).rejects.toThrow("is a folder");
  expect(readdirSync(input).sort()).toEqual(["a.parquet", "d.parquet"]);
});

test("without the option, a file's name is still a folder, and the job says so", async () => {
  const { root, data } = await folders({ "a.parquet": numbered(0, 3) });
  const { notices } = await data.write(join(root, "x.parquet"), INLINE);
  expect(statSync(join(root, "x.parquet")).isDirectory()).toBe(true);
  expect(notices).toEqual([expect.stringContaining("add --single-file")]);
});

test("JSON Lines whose keys and types differ keep their lines", async () => {
  const lines = ['{"n": 1.50, "id": 1}\n', '{"id": "x",  "at": "2020-01-01T00:00:00Z"}\n'];
  const { root, data } = await folders({ "a.jsonl": lines[0], "b.jsonl": lines[1] });
  const { notices } = await data.where(sql`id IS NOT NULL`).write(join(root, "all.jsonl"), SINGLE);
  expect(readFileSync(join(root, "all.jsonl"), "utf8")).toBe(lines.join(""));
  expect(notices).toEqual([]);
});
