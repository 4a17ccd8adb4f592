// Steps that make new files keep apart what must stay apart: folders, and the meanings of class labels.
import { readFileSync } from "node:fs";
import { docId, resize, shuffle, split, sql, type Dataset } from "dpk-sql";
import { expect, test } from "vitest";
import { folders, numbered, ONE } from "../api/support.js";
import { readColumn, readFolder, writeParquet } from "../support/parquet.js";

test("resize merges a folder's files across a subfolder between them", async () => {
  const files = { "a.parquet": numbered(0, 2), "b/x.parquet": numbered(2, 4), "c.parquet": numbered(4, 6) };
  const { write, data, output } = await folders(files);
  const step = resize({ maxRowsPerTable: 3 });
  await write(step);
  expect(await readColumn(output, "n")).toEqual({ "b/x.parquet": [2, 3], "c.parquet": [0, 1, 4], "c_0.parquet": [5] });
  expect((await data.pipe(step).toArray(ONE)).map(({ n }) => n)).toEqual([2, 3, 0, 1, 4, 5]);
});

test("resize keeps files with different class labels apart, and a query over all of them says so", async () => {
  const { write, input, output } = await folders({});
  for (const [name, names] of Object.entries({ a: ["cat", "dog"], b: ["cat", "dog"], c: ["dog", "cat"] })) {
    const features = JSON.stringify({ info: { features: { label: { names, _type: "ClassLabel" } } } });
    await writeParquet(`${input}/${name}.parquet`, [{ label: 0 }], `KV_METADATA {huggingface: '${features}'}`);
  }
  await write(resize({ maxRowsPerTable: 10 }));
  expect(await readColumn(output, "label")).toEqual({ "b.parquet": [0, 0], "c.parquet": [0] });
  expect(readFileSync(`${output}/c.parquet`, "latin1")).toContain('["dog","cat"]');
  expect((await write(shuffle())).notices).toContainEqual(expect.stringContaining('class labels of "label"'));
});

const SPLIT = split({ validation: 0.3, test: 0.3 });

test.each<[string, (data: Dataset) => Dataset]>([
  ["shuffle", (data) => data.pipe(shuffle())],
  ["shuffle and resize", (data) => data.pipe(shuffle(), resize({ maxRowsPerTable: 7 }))],
  ["a sort and a limit", (data) => data.orderBy(sql`n DESC`).limit(25)],
  ["a query and doc_id", (data) => data.sql(sql`FROM input WHERE n % 2 = 0`).pipe(docId({ intColumn: "id" }))],
])("after split, %s keep to its folders and give the rows that they give without them", async (_, rest) => {
  const { data, output } = await folders({ "a.parquet": numbered(0, 30), "b.parquet": numbered(30, 60) });
  await rest(data.pipe(SPLIT)).write(output, ONE);
  const files = Object.entries(await readFolder(output));
  for (const [name, rows] of files)
    expect(new Set(rows.map((row) => row.split))).toEqual(new Set([name.split("/")[0]]));
  const all = await rest(data.pipe(SPLIT)).toArray(ONE);
  for (const folder of ["train", "validation", "test"]) {
    const rows = files.flatMap(([name, own]) => (name.startsWith(folder) ? own : []));
    expect(rows).toEqual(all.filter((row) => row.split === folder));
  }
});

test("the folders' column may be dropped after a shuffle, and dropping it before gets a notice", async () => {
  const { data, output } = await folders({ "a.parquet": numbered(0, 30) });
  const after = await data.pipe(SPLIT, shuffle()).drop("split").write(output, ONE);
  expect(after.outputs.map(({ name }) => name.split("/")[0])).toEqual(["test", "train", "validation"]);
  const before = await data.pipe(SPLIT).drop("split").pipe(shuffle()).write(output, ONE);
  expect([before.rowsOut, before.notices[0]]).toEqual([30, expect.stringContaining("merged the folders of split")]);
});
