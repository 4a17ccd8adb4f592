import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { columnsOf, query, readColumn, readFolder, texts, writeParquet } from "../support/parquet.js";

test.each(["INTEGER", "BIGINT", "VARCHAR"])("the first of each text survives, with %s ids", async (type) => {
  const job = await workspace({
    "a.parquet": `SELECT (range + 1)::${type} AS document_id, ['a', 'b', 'a', 'c', 'b'][range + 1] AS contents FROM range(5)`,
  });
  await job.succeed("ededup in out");
  expect((await readColumn(job.output, "document_id"))["a.parquet"]!.map(Number)).toEqual([1, 2, 4]);
  expect(await columnsOf(`${job.output}/a.parquet`)).toEqual([`document_id ${type}`, "contents VARCHAR"]);
  expect(job.metadata().job_output_stats).toMatchObject({
    source_documents: 5,
    result_documents: 3,
    "number of hashes": 3,
    "de duplication %": 40,
    removed_documents: ["3", "5"],
  });
});

test("rows are judged by their text, whatever their ids", async () => {
  const distinct = [..."uvwxyz"].map((contents, at) => ({ document_id: at % 2, contents }));
  const twice = { document_id: 7, contents: "twice" };
  const job = await workspace({ "a.parquet": distinct, "b.parquet": [twice, twice] });
  await job.succeed("ededup in out");
  expect(await readFolder(job.output)).toEqual({ "a.parquet": distinct, "b.parquet": [twice] });
});

test.each([1, 8])("the copy that is first by path and row survives with %i workers", async (workers) => {
  const job = await workspace({
    "a/z.parquet": texts("one", "Same", "same"),
    "a-b/c.parquet": texts("SAME"),
    "a.parquet": texts("same!", "two"),
  });
  await job.succeed(`ededup in out --workers ${workers} --memory 4GB`);
  expect(await readColumn(job.output, "contents")).toEqual({ "a/z.parquet": ["one", "Same"], "a.parquet": ["two"] });
});

test("spaces, line feeds, case and ASCII punctuation make no difference, and nothing else is ignored", async () => {
  const kept = [
    "Hello, World!",
    "hello\tworld",
    "1.5",
    "",
    "ΟΔΟΣ ΕΝΑ",
    "İ",
    "straße",
    "strasse",
    "é",
    "e\u0301",
    "a—b",
  ];
  const alsoKept = ["ab", null, null, "None"];
  const repeats = ["hello\nworld", "15", "?!", "οδοσενα", "i\u0307", "É"];
  const job = await workspace({ "a.parquet": texts(...kept, ...alsoKept, ...repeats) });
  await job.succeed("ededup in out");
  expect(await readColumn(job.output, "contents")).toEqual({ "a.parquet": [...kept, ...alsoKept] });
});

test("many row groups give the same rows and ids at any number of workers and any memory", async () => {
  const job = await workspace();
  const rows = (from: number) => `SELECT range AS n, 'text ' || (range * 7919 % 200003) AS contents
    FROM range(${from}, ${from + 150_000})`;
  await writeParquet(`${job.input}/a.parquet`, rows(0), "ROW_GROUP_SIZE 10000");
  await writeParquet(`${job.input}/b.parquet`, rows(150_000), "ROW_GROUP_SIZE 10000");
  for (const [output, flags] of [
    ["one", "--workers 1 --memory 400MB"],
    ["four", "--workers 4 --memory 4GB"],
  ]) {
    await job.succeed(`ededup,doc_id in ${output} --int-column id ${flags}`);
    const summary = await query(`
      SELECT count(*) AS rows, bool_and(id = n AND contents = 'text ' || (n * 7919 % 200003)) AS intact,
        bool_and(n % 150000 = file_row_number) AS ordered
      FROM read_parquet('${job.root}/${output}/*.parquet', file_row_number = true)`);
    expect(summary).toEqual([{ rows: 200_003, intact: true, ordered: true }]);
    expect(job.metadata(output).job_output_stats.removed_documents.length).toBeLessThanOrEqual(1000);
  }
});
