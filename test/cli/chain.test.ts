import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { columnsOf, query, readColumn, readFolder, texts } from "../support/parquet.js";

const CHAIN = "doc_id,ededup,filter,resize in out --int-column id --criteria-list [] --max-rows-per-table 100";

test("a chain gives the rows of its steps run in turn, with counts for each and no folder between", async () => {
  const job = await workspace({ "a.parquet": texts("one", "three", "ONE"), "s/b.parquet": texts("four", "three") });
  const [ids, long] = ["--hash-column h --int-column id", "--criteria-list ['length(contents)>3']"];
  const { stdout } = await job.succeed(`doc_id,digest,ededup,filter in out ${ids} ${long}`);
  expect(readdirSync(job.root).sort()).toEqual(["in", "out"]);
  expect(filesIn(job.output).filter((name) => !name.endsWith(".json"))).toEqual(["a.parquet", "s/b.parquet"]);
  expect(stdout).toMatch(/doc_id +5 +5 +0\ndigest +5 +5 +0\nededup +5 +3 +2\nfilter +3 +2 +1\n/);
  expect(job.metadata().steps).toMatchObject([
    { name: "doc_id", rows_in: 5, rows_out: 5, seconds: expect.any(Number) },
    { name: "digest", rows_in: 5, rows_out: 5 },
    { name: "ededup", rows_in: 5, rows_out: 3 },
    { name: "filter", rows_in: 3, rows_out: 2 },
  ]);

  for (const line of [`doc_id in 1 ${ids}`, "digest 1 2", "ededup 2 3", `filter 3 4 ${long}`]) await job.succeed(line);
  expect(await readFolder(job.output)).toEqual(await readFolder(`${job.root}/4`));
  expect(await readColumn(job.output, "id")).toEqual({ "a.parquet": [1], "s/b.parquet": [3] });
});

test("steps after resize keep the rows' order, though the unpadded names sort otherwise", async () => {
  const job = await workspace({ "a.parquet": "SELECT range AS n FROM range(12)" });
  await job.succeed("resize,doc_id in out --max-rows-per-table 1 --int-column id");
  const pieces = Array.from({ length: 12 }, (_, n) => [`a_${n}.parquet`, [{ n, id: n }]]);
  expect(await readFolder(job.output)).toEqual(Object.fromEntries(pieces));
});

test("JSON Lines, plain and gzipped, go through a chain", async () => {
  const job = await workspace();
  const lines = (...rows: object[]) => rows.map((row) => `${JSON.stringify(row)}\r\n`).join("");
  writeFile(`${job.input}/a.jsonl`, `\ufeff${lines({ contents: "one", n: 1 }, { contents: "two" })}`);
  writeFile(`${job.input}/b.jsonl.gz`, gzipSync(lines({ contents: "ONE", n: 3 }, { contents: "é", n: 4 })));
  writeFile(`${job.input}/c.ndjson`, lines({ contents: "six", tags: ["x"] }));
  await job.succeed(CHAIN);
  expect(await readFolder(job.output)).toEqual({
    "b.parquet": [
      { contents: "one", n: 1, id: 0 },
      { contents: "two", n: null, id: 1 },
      { contents: "é", n: 4, id: 3 },
    ],
    "c.parquet": [{ contents: "six", tags: ["x"], id: 4 }],
  });
});

test.each(["ededup in out", CHAIN])("each file keeps its own schema: %s", async (line) => {
  const job = await workspace({
    "a.parquet": "SELECT 'a' AS contents, 1 AS score",
    "b.parquet": "SELECT 0.5::DOUBLE AS score, 'b' AS contents, true AS extra",
  });
  await job.succeed(line);
  expect(await readColumn(job.output, "score")).toEqual({ "a.parquet": [1], "b.parquet": [0.5] });
  for (const name of ["a.parquet", "b.parquet"]) {
    const columns = await columnsOf(`${job.output}/${name}`);
    expect(columns.filter((column) => column !== "id BIGINT")).toEqual(await columnsOf(`${job.input}/${name}`));
  }
});

test("key=value folders add no column and change none", async () => {
  const name = "language=C%2B%2B/set=x/a.parquet";
  const job = await workspace({ [name]: [{ language: "stored", contents: "a" }] });
  await job.succeed(CHAIN);
  expect(await readFolder(job.output)).toEqual({ [name]: [{ language: "stored", contents: "a", id: 0 }] });
});

test("names that look like globs or SQL are each read once", async () => {
  const names = ["a[1]", "a1", "a*", "a?", "it's", "{a,b}", "sp ace é", ".hidden", "x[y]/$1"].map(
    (s) => `${s}.parquet`,
  );
  const job = await workspace(Object.fromEntries(names.map((name, n) => [name, texts(`${n}`, `${n}`)])));
  await job.succeed("ededup in", "it's [out]*");
  expect(await readColumn(`${job.root}/it's [out]*`, "contents")).toEqual(
    Object.fromEntries(names.map((name, n) => [name, [`${n}`]])),
  );
});

test.each([
  ["filename", "filename = 'kept'"],
  ["file_row_number", "file_row_number = 0"],
])("a stored column %s decides and is unchanged", async (_, condition) => {
  const kept = { filename: "kept", file_row_number: 0, contents: "b" };
  const job = await workspace({ "a.parquet": [{ filename: "other", file_row_number: 7, contents: "a" }, kept] });
  await job.succeed("ededup,filter in out --criteria-list", JSON.stringify([condition]));
  expect(await readFolder(job.output)).toEqual({ "a.parquet": [kept] });
});

test("columns named like the engine's own pass through", async () => {
  const names = ["n", "c0", "c1", "key", "address", "alive", "rowid", "scan", "input_table", "__dpk_row", "select"];
  const rows = ["a", "b"].map((contents) => ({
    ...Object.fromEntries(names.map((name) => [name, name + contents])),
    contents,
  }));
  const job = await workspace({ "a.parquet": [rows[0]!, ...rows] });
  await job.succeed(CHAIN);
  expect(await readFolder(job.output)).toEqual({
    "a.parquet": [
      { ...rows[0], id: 0 },
      { ...rows[1], id: 2 },
    ],
  });
});

test("columns whose names differ only in case keep both names and values", async () => {
  const job = await workspace({ "a.parquet": [0, 1].map((n) => ({ text: `lower ${n}`, Tixt: "upper" })) });
  // DuckDB will not write such a file, so the name is changed in its bytes.
  const path = `${job.input}/a.parquet`;
  writeFile(path, Buffer.from(readFileSync(path, "latin1").replaceAll("Tixt", "Text"), "latin1"));
  await job.succeed("ededup in out --doc-column Text");
  const schema = await query(`SELECT name FROM parquet_schema('${job.output}/a.parquet') OFFSET 1`);
  expect(schema).toEqual([{ name: "text" }, { name: "Text" }]);
  expect((await readFolder(job.output))["a.parquet"]!.map(Object.values)).toEqual([["lower 0", "upper"]]);
});

test("two jobs short of memory run at once from one directory, and leave no temporary file", async () => {
  const job = await workspace({
    "a.parquet": "SELECT range AS n, 'text ' || range % 600000 AS contents FROM range(900000)",
  });
  await Promise.all(["one", "two"].map((output) => job.succeed(`ededup in ${output} --memory 300MB`)));
  for (const output of ["one", "two"]) {
    const summary = await query(`SELECT count(*) AS rows, max(n) AS last FROM '${job.root}/${output}/a.parquet'`);
    expect(summary).toEqual([{ rows: 600_000, last: 599_999 }]);
    expect(readdirSync(`${job.root}/${output}/_dpk`).filter((name) => name.includes("work"))).toEqual([]);
  }
  expect(readdirSync(job.root).sort()).toEqual(["in", "one", "two"]);
  expect(filesIn(job.root).filter((name) => !/\.(json|dpk-index)$|\/a\.parquet$/.test(name))).toEqual([]);
});
