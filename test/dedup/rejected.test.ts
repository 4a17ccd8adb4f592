import { join } from "node:path";
import { defineTransform, ededup, filter, resize, sql } from "dpk-sql";
import { expect, test } from "vitest";
import { folders, numbered, ONE } from "../api/support.js";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { columnsOf, damageColumn, readColumn, readFolder, texts } from "../support/parquet.js";
import { document } from "./documents.js";

const why = (rows: Record<string, Record<string, unknown>[]>, ...columns: string[]) =>
  Object.values(rows).flatMap((file) => file.map((row) => columns.map((name) => row[name])));

test("a chain's rejected rows say why they went, and with the kept ones they are the input", async () => {
  const { succeed, root, output } = await workspace({
    "a.parquet": texts(document(1), "short", document(2), null),
    "sub/b.parquet": texts(document(2).toUpperCase(), document(1, " more"), "tiny"),
  });
  const line =
    "doc_id,ededup,fdedup,filter,resize in out --hash-column document_id --max-rows-per-table 5 --criteria-list";
  const criteria = `["length(contents) > 4", "contents <> 'short'"]`;
  await succeed(line.replace("out", "plain"), criteria);
  await succeed(line, criteria, "--rejected", "why");
  expect(await readFolder(output)).toEqual(await readFolder(join(root, "plain")));
  const rejected = await readFolder(join(root, "why"));
  expect(Object.keys(rejected)).toEqual([
    "ededup/sub/b.parquet",
    "fdedup/a.parquet",
    "filter/a.parquet",
    "filter/sub/b.parquet",
  ]);
  expect(
    why(rejected, "rejected_step", "rejected_reason", "source_file", "source_row", "survivor_file", "survivor_row"),
  ).toEqual([
    ["ededup", "duplicate", "sub/b.parquet", 0, "a.parquet", 2],
    ["fdedup", "near duplicate", "a.parquet", 0, "sub/b.parquet", 1],
    ["filter", "contents <> 'short'", "a.parquet", 1, undefined, undefined],
    ["filter", "length(contents) > 4", "a.parquet", 3, undefined, undefined],
    ["filter", "length(contents) > 4", "sub/b.parquet", 2, undefined, undefined],
  ]);
  const [first, second] = Object.values(await readFolder(output)).flat();
  expect(rejected["ededup/sub/b.parquet"]).toMatchObject([{ survivor_id: first!.document_id, similarity: 1 }]);
  expect(rejected["fdedup/a.parquet"]).toMatchObject([{ survivor_id: second!.document_id, contents: document(1) }]);
  expect(rejected["fdedup/a.parquet"]![0]!.similarity).toBeGreaterThan(0.9);
});

test("rows keep their source through resize, queries and Arrow functions, and limit rejects all the rest", async () => {
  const { data, root } = await folders({
    "a.parquet": numbered(0, 10),
    "b.parquet": numbered(10, 20),
    "c.parquet": numbered(20, 30),
  });
  const query = defineTransform({
    name: "query",
    summary: "",
    query: () => sql`SELECT n, upper(contents) AS contents FROM input WHERE n % 5 <> 1 ORDER BY n DESC`,
  });
  const arrow = defineTransform({ name: "arrow", summary: "", arrow: { transform: (table) => table.slice(1) } });
  const result = await data
    .where(sql`n % 5 <> 0`)
    .pipe(resize({ maxRowsPerTable: 7 }), query(), arrow(), resize({ maxRowsPerTable: 4 }))
    .where(sql`n % 5 <> 2`)
    .limit(2)
    .write(join(root, "out"), { ...ONE, rejected: join(root, "why") });
  const rejected = await readFolder(join(root, "why"));
  expect(new Set(Object.keys(rejected).map((name) => name.split("/")[0]))).toEqual(
    new Set(["where", "query", "arrow", "where-2", "limit"]),
  );
  const rows = why(rejected, "n", "source_file", "source_row") as [number, string, number][];
  for (const [n, ...source] of rows) expect(source).toEqual([`${"abc"[Math.floor(n / 10)]}.parquet`, n % 10]);
  expect([new Set(rows.map(([n]) => n)).size, rows.length, result.rowsOut, result.notices]).toEqual([28, 28, 2, []]);
});

test("a query whose rows cannot be matched says so, and rejects none on a guess", async () => {
  const { write, root } = await folders({
    "a.parquet": "SELECT 'en' AS lang, 'text ' || range AS contents FROM range(4)",
  });
  const step = defineTransform({
    name: "shout",
    summary: "",
    query: () => sql`SELECT lang, upper(contents) AS contents FROM input OFFSET 1`,
  });
  const { notices } = await write(step(), { rejected: join(root, "why") });
  expect([notices, await readFolder(join(root, "why"))]).toEqual([
    [expect.stringContaining("shout gives cannot be matched")],
    {},
  ]);
});

test("rejected rows keep their types, and a column of one of our names", async () => {
  const { write, root } = await folders({
    "a.parquet": "SELECT 'mine' AS source_file, CAST(1.5 AS DECIMAL(38, 3)) AS price, 'x' AS contents FROM range(2)",
  });
  await write([ededup(), filter({ criteriaList: ["false", "NULL"], logicalOperator: "OR" })], {
    rejected: join(root, "why"),
  });
  expect((await columnsOf(join(root, "why/ededup/a.parquet"))).slice(0, 2)).toEqual([
    "original_source_file VARCHAR",
    "price DECIMAL(38,3)",
  ]);
  expect(why(await readFolder(join(root, "why")), "original_source_file", "source_file", "rejected_reason")).toEqual([
    ["mine", "a.parquet", "duplicate"],
    ["mine", "a.parquet", "no condition met"],
  ]);
});

test("a rerun leaves no stale rejected file, a resumed one keeps them, and a file that fails late leaves none", async () => {
  const rows = (...contents: string[]) => contents.map((text) => ({ contents: text, extra: "x" }));
  const { run, root, input } = await workspace({ "a.parquet": rows("one", "two"), "b.parquet": rows("one", "three") });
  const rejected = () => readColumn(join(root, "why"), "contents");
  await run("filter in out --rejected why --criteria-list", "['false']");
  await run("ededup in out --resume");
  for (const notice of ["rejected rows were not written, and now they are", "finished already"]) {
    expect((await run("ededup in out --rejected why --resume")).stderr).toContain(notice);
    expect(await rejected()).toEqual({ "ededup/b.parquet": ["one"] });
  }
  await damageColumn(join(input, "a.parquet"), "extra");
  expect((await run("ededup in out --rejected why")).code).toBe(1);
  expect(await rejected()).toEqual({});
});

test("the folder is neither the input nor the output, and is not read as input", async () => {
  const { run, root } = await workspace({ "a.parquet": texts("one", "one") });
  for (const folder of ["in", "out", "."]) expect((await run(`ededup in out --rejected ${folder}`)).code).toBe(2);
  for (let time = 0; time < 2; time++) await run("ededup in out --rejected in/why");
  expect(filesIn(join(root, "out")).filter((name) => !name.startsWith("_dpk"))).toEqual(["a.parquet", "metadata.json"]);
});

test.each([
  ["SELECT trim(contents) AS contents FROM input", 3],
  ["SELECT trim(contents) AS contents, length(contents) AS size FROM input", 3],
  ["SELECT trim(contents) AS contents, length(contents) AS size FROM input WHERE contents <> 'Rice'", 2],
])("a row that %s changes into another's twin is not rejected", async (query, kept) => {
  const { succeed, root, output } = await workspace({ "a.parquet": texts("Tea ", "Tea", "Rice") });
  writeFile(`${root}/p.yaml`, `version: 1\nsteps:\n  - sql: ${query}\n`);
  const { stderr } = await succeed("run p.yaml in out --rejected why");
  expect([(await readFolder(output))["a.parquet"]!.length, await readFolder(`${root}/why`)]).toEqual([kept, {}]);
  expect(stderr.includes("cannot be matched")).toBe(kept < 3);
});

test.each([
  ["SELECT CAST(contents AS INTEGER) AS n FROM input", "Could not convert"],
  ["SELECT missing FROM input", "missing"],
])("when the query %s fails after rows were rejected, the job has failed and leaves a record", async (query, cause) => {
  const { run, root, metadata } = await workspace({ "a.parquet": texts("1", "1", "two") });
  writeFile(`${root}/p.yaml`, `version: 1\nsteps:\n  - ededup\n  - sql: { scope: dataset, query: "${query}" }\n`);
  expect(await run("run p.yaml in out --rejected why")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(cause),
  });
  expect(metadata()).toMatchObject({ "job details": { status: "failure" }, error: expect.stringContaining(cause) });
});
