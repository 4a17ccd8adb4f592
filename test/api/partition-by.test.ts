import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ededup, filter, profiler, resize, shuffle, split } from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { engineRecord, INLINE, PLAIN, STRICT, TINY, tune, writeRowGroups } from "../engine/tuned.js";
import { filesIn } from "../support/folder.js";
import { columnsOf, readColumn, readFolder } from "../support/parquet.js";
import { folders, range } from "./support.js";

const rows = (from: number, to: number, values = 2) =>
  `SELECT range AS n, 'text ' || range AS contents, 'k' || range % ${values} AS kind FROM range(${from}, ${to})`;
const BY_KIND = { ...INLINE, partitionBy: "kind" };

test("each value gets a folder, above the input's own, and the files keep the columns on request", async () => {
  const { write, output } = await folders({ "a.parquet": rows(0, 3), "x/b.parquet": rows(3, 4) });
  const result = await write([], { ...INLINE, partitionBy: ["kind", "n"] });
  expect(await readColumn(output, "contents")).toEqual({
    "kind=k0/n=0/a.parquet": ["text 0"],
    "kind=k0/n=2/a.parquet": ["text 2"],
    "kind=k1/n=1/a.parquet": ["text 1"],
    "kind=k1/n=3/x/b.parquet": ["text 3"],
  });
  expect(result).toMatchObject({ rowsOut: 4, steps: [] });
  expect(await columnsOf(join(output, "kind=k0/n=0/a.parquet"))).toEqual(["contents VARCHAR"]);
  await write([], { ...INLINE, partitionBy: ["kind", "n"], partitionColumns: "keep" });
  expect(await columnsOf(join(output, "kind=k0/n=0/a.parquet"))).toEqual([
    "n BIGINT",
    "contents VARCHAR",
    "kind VARCHAR",
  ]);
});

test("any value gives a safe folder of its own", async () => {
  const kinds = [null, "", "../up", "a b=é%*", "NULL", "__HIVE_DEFAULT_PARTITION__", "it's."];
  const { write, output } = await folders({ "a.parquet": kinds.map((kind, n) => ({ n, kind })) });
  await write([], BY_KIND);
  const names = [
    "__HIVE_DEFAULT_PARTITION__",
    "",
    "..%2Fup",
    "a%20b%3D%C3%A9%25%2A",
    "%4EULL",
    "%5F_HIVE_DEFAULT_PARTITION__",
    "it%27s%2E",
  ];
  expect(await readFolder(output)).toEqual(
    Object.fromEntries(names.map((name, n) => [`kind=${name}/a.parquet`, [{ n }]])),
  );
});

test("every strategy gives each folder its rows in order", async () => {
  const chains = [
    [],
    [filter({ criteriaList: ["n % 5 > 0"] })],
    [ededup({ saveIndex: "" }), filter({ criteriaList: ["n % 5 > 0"] })],
  ];
  const cases = fc.tuple(fc.integer({ min: 1, max: 9 }), fc.nat(2), fc.constantFrom(PLAIN, STRICT, TINY));
  const property = fc.asyncProperty(cases, async ([values, chain, tuning]) => {
    const { write, input, output } = await folders({
      "a.parquet": rows(0, 10, values),
      "b.parquet": rows(10, 20, values),
    });
    await writeRowGroups(join(input, "c.parquet"), [rows(20, 40, values), rows(40, 60, values)]);
    tune(tuning);
    await write(chains[chain]!, BY_KIND);
    const expected: Record<string, number[]> = {};
    for (const n of range(60).filter((n) => chain === 0 || n % 5 > 0))
      (expected[`kind=k${n % values}/${n < 10 ? "a" : n < 20 ? "b" : "c"}.parquet`] ??= []).push(n);
    expect(await readColumn(output, "n")).toEqual(expected);
    if (tuning === TINY) expect(engineRecord(output).fast_paths.split_file).toBeGreaterThan(0);
  });
  await fc.assert(property, { seed: 3, numRuns: 9 });
}, 60_000);

test("a file with more values than DuckDB keeps files open stays in order", async () => {
  const { write, output } = await folders({ "a.parquet": rows(0, 12_000, 120) });
  await write([], { ...BY_KIND, rowGroupSize: "2048" });
  const found = await readColumn(output, "n");
  expect(Object.keys(found)).toHaveLength(120);
  expect(found["kind=k7/a.parquet"]).toEqual(range(100).map((n) => n * 120 + 7));
});

test("a last resize sizes the files of each folder, which lie below those of split", async () => {
  const { write, output } = await folders({ "a.parquet": rows(0, 100), "b.parquet": rows(100, 200) });
  await write([split({ validation: 0, test: 0.3 }), shuffle(), resize({ maxRowsPerTable: 1000 })], BY_KIND);
  const files = Object.entries(await readFolder(output));
  expect(files.map(([name]) => name.replace(/[^/]*$/, ""))).toEqual([
    "test/kind=k0/",
    "test/kind=k1/",
    "train/kind=k0/",
    "train/kind=k1/",
  ]);
  expect(files.flatMap(([, own]) => own)).toHaveLength(200);
  for (const [name, own] of files)
    for (const row of own) expect(name).toContain(`${row.split}/kind=k${Number(row.n) % 2}/`);
});

test("it takes a path, writes any format, resumes, and removes what is stale", async () => {
  const table = (source: string) => `SELECT 1 AS n, {'source': '${source}'} AS metadata`;
  const { write, input, output } = await folders({ "a.parquet": table("web"), "b.parquet": table("books") });
  const options = { ...INLINE, partitionBy: "metadata.source", format: "jsonl", resume: true } as const;
  const tables = () => filesIn(output).filter((name) => name.endsWith(".jsonl"));
  await write([], options);
  expect(tables()).toEqual(["metadata.source=books/b.jsonl", "metadata.source=web/a.jsonl"]);
  rmSync(join(input, "b.parquet"));
  expect((await write([], { ...options, prune: true })).notices).toContain(
    "Resumed: 1 of 1 output files were finished already.",
  );
  expect(tables()).toEqual(["metadata.source=web/a.jsonl"]);
});

test("an input's folder of the same key is not repeated", async () => {
  const { write, output } = await folders({ "kind=k0/a.parquet": rows(0, 2) });
  await write([], BY_KIND);
  expect(await readColumn(output, "n")).toEqual({ "kind=k0/a.parquet": [0], "kind=k1/kind_k0/a.parquet": [1] });
});

test.each([
  [{ partitionBy: "knd" }, 'no column "knd". Did you mean "kind"?'],
  [{ partitionBy: "tags" }, "which cannot name a folder"],
  [{ partitionBy: "n" }, "more than 1000 folders"],
  [{ partitionBy: "kind", maxPartitions: 1 }, "more than 1 folders"],
  [{ partitionBy: "kind", singleFile: true }, "--single-file writes no folders"],
])("%o is a wrong call", async (options, message) => {
  const { write, output } = await folders({ "a.parquet": `SELECT *, ['a'] AS tags FROM (${rows(0, 1001)})` });
  await expect(write([], { ...INLINE, ...options })).rejects.toThrow(message);
  expect(existsSync(output)).toBe(false);
});

test("a step that makes no tables is refused", async () => {
  const { write } = await folders({ "a.parquet": rows(0, 2) });
  await expect(write(profiler(), BY_KIND)).rejects.toThrow("profiler makes files that are no tables");
});

test.each([[[]], [[resize({ maxRowsPerTable: 5 })]]])("JSON Lines keep their lines", async (steps) => {
  const lines = [
    '{"n": 1.50, "m": {"kind": "a"}}\n',
    '{"m": {"kind": "b"},  "at": "2020-01-01T00:00:00Z"}\n',
    '{"n": 2}\n',
  ];
  const { write, output } = await folders({ "a.jsonl": lines.join("") });
  const { outputs } = await write(steps, { ...INLINE, partitionBy: "m.kind", format: "jsonl" });
  expect(outputs.map(({ name }) => [name.split("/")[0], readFileSync(join(output, name), "utf8")])).toEqual([
    ["m.kind=__HIVE_DEFAULT_PARTITION__", lines[2]],
    ["m.kind=a", lines[0]],
    ["m.kind=b", lines[1]],
  ]);
});
