import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { columnsOf, readColumn, readFolder, texts, writeParquet } from "../support/parquet.js";

const criteria = (...list: string[]) => ["--criteria-list", JSON.stringify(list)];
const upTo = (count: number) => [...Array(count).keys()];
const shuffled = (count: number) => upTo(count).map((at) => (at * 7919) % 20_000);

test.each([
  ["a list of 10 values", [`n IN (${shuffled(10)})`], "AND", shuffled(10)],
  ["a list of 3,000 values", [`n IN (${shuffled(3000)})`], "AND", shuffled(3000)],
  ["OR", ["n % 3 = 2", "n % 3 = 0"], "OR", upTo(20_000).filter((n) => n % 3 !== 1)],
  ["a join", ["n IN (SELECT n * 7 FROM input_table)"], "AND", upTo(20_000).filter((n) => n % 7 === 0)],
])("rows chosen by %s keep their order and their values", async (_, list, operator, chosen) => {
  const job = await workspace();
  const table = "SELECT range AS n, 'text ' || range AS contents FROM range(20000)";
  await writeParquet(`${job.input}/a.parquet`, table, "ROW_GROUP_SIZE 2048");
  await job.succeed(`filter,doc_id in out --int-column id --logical-operator ${operator}`, ...criteria(...list));
  const rows = chosen.toSorted((a, b) => a - b).map((n, id) => ({ n, contents: `text ${n}`, id }));
  expect(await readFolder(job.output)).toEqual({ "a.parquet": rows });
});

test("NULL drops a row, a condition may use a dropped column, and the statistics cover the job", async () => {
  const job = await workspace({
    "a.parquet": [
      { "the score": 5, contents: "kept" },
      { "the score": null, contents: "no score" },
      { "the score": 9, contents: "" },
    ],
    "b.parquet": [{ "the score": 1, contents: "low" }],
  });
  const list = [`"the score" > 2`, "CONTENTS <> '' OR false"];
  await job.succeed("filter in out", ...criteria(...list), "--columns-to-drop", "['the score']");
  expect(await readFolder(job.output)).toEqual({ "a.parquet": texts("kept") });
  expect(job.metadata().job_output_stats).toMatchObject({
    total_docs_count: 4,
    total_columns_count: 2,
    columns_after_filter: 1,
    [`docs_matching '${list[0]}'`]: 2,
    [`docs_filtered_out_by '${list[0]}'`]: 2,
    [`docs_matching '${list[1]}'`]: 3,
    docs_kept: 1,
    pct_docs_kept: 25,
    kept_per_million_docs: 250_000,
  });
});

test("a subquery sees the current file, as the steps before have left it", async () => {
  const job = await workspace({
    "a.parquet": "SELECT unnest([1, 2, 4, 100]) AS n, unnest(['a', 'b', 'c', 'a']) AS contents",
    "b.parquet": "SELECT unnest([0, 10, 30]) AS n, unnest(['b', 'd', 'e']) AS contents",
  });
  await job.succeed("ededup,filter in out", ...criteria("n > (SELECT avg(n) FROM input_table)"));
  expect(await readColumn(job.output, "n")).toEqual({ "a.parquet": [4], "b.parquet": [30] });
});

test.each([
  ["a correlated subquery", "n = (SELECT max(n) FROM input_table other WHERE other.g = input_table.g)", [2, 3]],
  ["a comment at its end", "n > 2 -- the large ones", [3, 4]],
  ["a window that sorts", "row_number() OVER (ORDER BY n DESC) < 3", [3, 4]],
  ["all columns at once", "COLUMNS(*) IS NOT NULL", [1, 2, 3]],
  ["the whole row", `to_json(input_table) = '{"n":3,"g":"y"}'`, [3]],
  ["whole rows in a subquery", "(n, g) IN (SELECT * FROM input_table WHERE g = 'x')", [1, 2]],
])("a condition may have %s", async (_, condition, kept) => {
  const job = await workspace({ "a.parquet": "SELECT unnest([1, 2, 3, 4]) AS n, unnest(['x', 'x', 'y', NULL]) AS g" });
  await job.succeed("filter in out", ...criteria(condition));
  expect(await readColumn(job.output, "n")).toEqual({ "a.parquet": kept });
});

test("a condition is not evaluated on rows that an earlier step removed", async () => {
  const job = await workspace({
    "a.parquet": [
      { contents: "x", n: "1" },
      { contents: "x", n: "no number" },
    ],
  });
  await job.succeed("ededup,filter in out", ...criteria("n::INTEGER > 0"));
  expect(await readColumn(job.output, "n")).toEqual({ "a.parquet": ["1"] });
});

test("a random condition is drawn once, so later ids have no gap and the counts match", async () => {
  const job = await workspace({ "a.parquet": "SELECT 'text ' || range % 2500 AS contents FROM range(5000)" });
  await job.succeed("filter,ededup,doc_id in out --int-column id", ...criteria("random() < 0.5"));
  const rows = (await readFolder(job.output))["a.parquet"]!;
  expect(rows.map(({ id }) => id)).toEqual(upTo(job.metadata().steps[1].rows_out));
  expect(new Set(rows.map(({ contents }) => contents)).size).toBe(rows.length);
});

test("an empty list keeps every row", async () => {
  const job = await workspace({ "a.parquet": [{ a: 1, b: 2, c: 3 }] });
  await job.succeed("filter in out --filter_criteria_list [] --filter_columns_to_drop ['b']");
  expect(await readFolder(job.output)).toEqual({ "a.parquet": [{ a: 1, c: 3 }] });
  expect(await columnsOf(`${job.output}/a.parquet`)).toEqual(["a INTEGER", "c INTEGER"]);
});

test("a chain whose first step drops every row succeeds and writes no table", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "b.parquet": texts("b") });
  await job.succeed("filter,doc_id,ededup,resize in out --int-column id --max-rows-per-table 2", ...criteria("false"));
  expect(await readFolder(job.output)).toEqual({});
  expect(job.metadata().job_output_stats).toMatchObject({ source_doc_count: 2, result_doc_count: 0, result_files: 0 });
});
