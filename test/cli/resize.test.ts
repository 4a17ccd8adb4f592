import { statSync } from "node:fs";
import { runTransform } from "dpk-sql";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { readColumn, readFolder, texts } from "../support/parquet.js";

const MEBIBYTE = 2 ** 20;
const numbers = (from: number, to: number) => `SELECT range AS n FROM range(${from}, ${to})`;
/** Documents of 320 to 1,280 bytes. */
const documents = (from: number, to: number) => `
  SELECT range AS n, array_to_string([md5(range || '-' || part) FOR part IN range(10 + range % 31)], '') AS contents
  FROM range(${from}, ${to})`;
const inRowOrder = <Value>(files: Record<string, Value[]>, first: (value: Value) => number) =>
  Object.entries(files).sort(([, a], [, b]) => first(a[0]!) - first(b[0]!));

test("pieces are named after the input that completes them, and folders are not mixed", async () => {
  const job = await workspace({
    "a.parquet": numbers(0, 3),
    "b.parquet": numbers(3, 4),
    "c.parquet": numbers(4, 11),
    "s/d.parquet": numbers(11, 15),
    "z.parquet": numbers(15, 16),
  });
  await job.succeed("resize in out --resize_max_rows_per_table 3");
  expect(await readColumn(job.output, "n")).toEqual({
    "a.parquet": [0, 1, 2],
    "c_0.parquet": [3, 4, 5],
    "c_1.parquet": [6, 7, 8],
    "s/d.parquet": [11, 12, 13],
    "s/d_0.parquet": [14],
    "z.parquet": [9, 10, 15],
  });
});

test("a subfolder between two files ends an output in a job that is launched as DPK's are, unless a flag says otherwise", async () => {
  const job = await workspace({ "a.parquet": numbers(0, 1), "b/x.parquet": numbers(1, 2), "c.parquet": numbers(2, 3) });
  const flushed = { "a.parquet": [0], "b/x.parquet": [1], "c.parquet": [2] };
  const merged = { "b/x.parquet": [1], "c.parquet": [0, 2] };
  const dictionary = (output: string) => `--data_local_config {'input_folder':'in','output_folder':'${output}'}`;
  await job.succeed(`resize ${dictionary("dpk")} --resize_max_rows_per_table 3`);
  await job.succeed(`resize ${dictionary("off")} --max-rows-per-table 3 --flush-at-subfolders false`);
  await job.succeed("resize in on --max-mbytes-per-table 1 --flush-at-subfolders true");
  await runTransform("resize", { input: job.input, output: `${job.root}/called`, params: { max_rows_per_table: 3 } });
  for (const [folder, files] of Object.entries({ dpk: flushed, off: merged, on: flushed, called: flushed }))
    expect(await readColumn(`${job.root}/${folder}`, "n"), folder).toEqual(files);
});

test("the leftover is named after the last file, even one without rows", async () => {
  const job = await workspace({ "a.parquet": numbers(0, 2), "b.parquet": numbers(0, 0) });
  await job.succeed("resize in out --max-rows-per-table 3");
  expect(await readColumn(job.output, "n")).toEqual({ "b.parquet": [0, 1] });
});

test.each([1, 8])("three rows make the same two files with %i workers", async (workers) => {
  const job = await workspace({ "a.parquet": numbers(0, 3) });
  await job.succeed(`resize in out --max-rows-per-table 2 --workers ${workers} --memory 4GB`);
  expect(await readColumn(job.output, "n")).toEqual({ "a.parquet": [0, 1], "a_0.parquet": [2] });
});

test("a change of schema ends a piece, and loses no row", async () => {
  const tables = [..."AABAAB"].map((schema, n) => [`${n}.parquet`, [schema === "A" ? { n } : { n, extra: "x" }]]);
  const job = await workspace(Object.fromEntries(tables));
  await job.succeed("resize in out --max-rows-per-table 3");
  expect(await readFolder(job.output)).toEqual({
    "1.parquet": [{ n: 0 }, { n: 1 }],
    "2.parquet": [{ n: 2, extra: "x" }],
    "4.parquet": [{ n: 3 }, { n: 4 }],
    "5.parquet": [{ n: 5, extra: "x" }],
  });
});

test.each(["disk", "memory"])("pieces by %s size are within a tenth of it, and in order", async (measure) => {
  const job = await workspace({
    "a.parquet": documents(0, 4000),
    "b.parquet": documents(4000, 4100),
    "c.parquet": documents(4100, 9000),
  });
  await job.succeed(`resize in out --max-mbytes-per-table 0.5 --size-type ${measure} --workers 8 --memory 4GB`);
  const files = inRowOrder(await readFolder(job.output), ({ n }) => Number(n));
  expect(files.flatMap(([, rows]) => rows.map(({ n }) => n))).toEqual([...Array(9000).keys()]);
  const shares = files.map(([name, rows]) => {
    const inMemory = rows.reduce((sum, { contents }) => sum + 8 + 4 + String(contents).length, 0);
    return (measure === "disk" ? statSync(`${job.output}/${name}`).size : inMemory) / (0.5 * MEBIBYTE);
  });
  expect(shares.length).toBeGreaterThan(5);
  expect(Math.max(...shares)).toBeLessThan(1.1);
  expect(Math.min(...shares.slice(0, -1))).toBeGreaterThan(0.9);
});

test("pieces by disk size are within a quarter of it when the text's compressibility changes", async () => {
  const repetitive = "SELECT range, repeat('same words ', 200) || range FROM range(2000, 5000)";
  const job = await workspace({
    "a.parquet": `${documents(0, 2000)} UNION ALL ${repetitive} UNION ALL ${documents(5000, 7000)}`,
  });
  await job.succeed("resize in out --max-mbytes-per-table 0.25");
  const files = inRowOrder(await readColumn(job.output, "n"), Number);
  const shares = files.map(([name]) => statSync(`${job.output}/${name}`).size / (0.25 * MEBIBYTE));
  expect(Math.max(...shares)).toBeLessThan(1.25);
  expect(Math.min(...shares.slice(0, -1))).toBeGreaterThan(0.75);
});

test("a row above the size gets a file of its own", async () => {
  const large = "x".repeat(20_000);
  const job = await workspace({ "a.parquet": texts(large, "a", "b", large, "c") });
  await job.succeed("resize in out --max-mbytes-per-table 0.01 --size-type memory");
  expect(Object.values(await readColumn(job.output, "contents"))).toEqual([[large], ["a", "b"], [large], ["c"]]);
});

test("pieces that would share a name are refused", async () => {
  const job = await workspace({ "a.parquet": numbers(0, 4), "a_0.parquet": numbers(4, 6) });
  const { code, stderr } = await job.run("resize in out --max-rows-per-table 2");
  expect(stderr).toMatch(/in\/a\.parquet and in\/a_0\.parquet/);
  expect(code).toBe(2);
  expect(await readFolder(job.output)).toEqual({});
});
