import { join } from "node:path";
import { defineTransform, docId, ededup, fromRows, sql } from "dpk-sql";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { writeFile } from "../support/folder.js";
import { damageColumn, texts } from "../support/parquet.js";
import { measure, words } from "./fixtures/transforms.js";
import { folders, ONE } from "./support.js";

async function shown(dataset, rows?) {
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined);
  onTestFinished(() => log.mockRestore());
  await dataset.show(rows, ONE);
  return log.mock.lastCall[0];
}
const namesOf = async (dataset) => (await dataset.schema(ONE)).map(({ name }) => name);

test("the actions agree on a dataset of two schemas", async () => {
  const { data } = await folders({ "a.parquet": texts("a", "bb"), "b.parquet": [{ contents: "ccc", n: 7 }] });
  expect(await data.count(ONE)).toBe(3);
  expect(await data.schema(ONE)).toEqual([{ name: "contents", type: "VARCHAR" }]);
  expect((await data.toArrow(ONE)).toArray().map((row) => row.toArray())).toEqual([
    ["a", null],
    ["bb", null],
    ["ccc", 7],
  ]);
  expect(await data.describe(ONE)).toMatchObject([
    { column: "contents", type: "VARCHAR", rows: 3, nullPercent: 0, min: "a", max: "ccc", mean: null },
    { column: "n", rows: 3, nullPercent: 66.67, mean: 7 },
  ]);
  expect(await shown(data, 2)).toMatch(/contents[^]*bb[^c]*The first 2 rows/);
  expect(await data.pipe(ededup()).explain(ONE)).toContain("normalized_hash");
});

test("plain values come back as they went in", async () => {
  const rows = [
    { 1: "a", n: 1, big: 2n ** 60n, x: 0.5, at: new Date(5), list: [{ a: 1 }], none: null, ["__proto__"]: "p" },
    { 1: "", n: -2, big: 1, x: 2, at: null, list: [], none: null, ["__proto__"]: "q" },
  ];
  const found = [];
  for await (const row of fromRows(rows)) found.push(row);
  expect(found.map(Object.entries)).toEqual(rows.map(Object.entries));
});

test("rows without a column are refused, not dropped", async () => {
  await expect(fromRows([{}, {}]).count(ONE)).rejects.toThrow(/no column/);
});

test("schema gives the columns that Arrow steps make, though the first file gives them no row", async () => {
  const { data } = await folders({ "a.parquet": texts(""), "b.parquet": texts("b c") });
  expect(await namesOf(data.pipe(words.inline(), measure.inline()))).toEqual(["contents", "file", "size"]);
  expect(await namesOf(data.where(sql`contents <> ''`).pipe(measure.inline()))).toEqual(["contents", "size"]);
});

test("an action that gives rows fails if a file does", async () => {
  const { data, input } = await folders({ "a.parquet": texts("a") });
  writeFile(join(input, "b.parquet"), "not parquet");
  await expect(data.toArray(ONE)).rejects.toThrow(/b\.parquet/);
});

test("a sort names the file whose data is damaged", async () => {
  const { data, input } = await folders({ "a.parquet": texts("a"), "b.parquet": texts("b") });
  await damageColumn(join(input, "b.parquet"), "contents");
  await expect(data.orderBy("contents").toArray(ONE)).rejects.toThrow("b.parquet holds damaged data");
});

const nothing = defineTransform({ name: "nothing", summary: "A test.", arrow: { transform: () => undefined } });
const others = fromRows([{ contents: "x", n: 1 }]);
const total = (dataset) =>
  dataset
    .groupBy()
    .aggregate({ rows: sql`count(*)` })
    .toArray(ONE);

describe("after a condition that no row meets", () => {
  const none = fromRows(texts("a")).where(sql`false`);

  test("there are columns, but no rows", async () => {
    const empty = none.pipe(ededup(), docId({ intColumn: "id" }));
    expect(await empty.count(ONE)).toBe(0);
    expect(await namesOf(empty)).toEqual(["contents", "id"]);
    expect(await shown(empty)).toMatch(/contents[^]*0 rows/);
    expect((await empty.toArrow(ONE)).schema.names).toEqual(["contents", "id"]);
  });

  test("aggregates and joins are those of an empty table", async () => {
    expect(await total(none)).toEqual([{ rows: 0 }]);
    expect(
      await none
        .groupBy("contents")
        .aggregate({ rows: sql`count(*)` })
        .toArray(ONE),
    ).toEqual([]);
    expect(await others.join(none, { on: "contents", how: "anti" }).count(ONE)).toBe(1);
    expect(await none.join(others, { on: "contents", how: "right" }).toArray(ONE)).toEqual([{ contents: "x", n: 1 }]);
  });
});

describe.each([
  ["no rows at all", () => fromRows([])],
  ["an Arrow step that gives nothing", () => others.pipe(nothing())],
])("after %s, the columns are unknown", (_, make) => {
  test("and there are no rows", async () => {
    expect(await make().count(ONE)).toBe(0);
    expect(await make().schema(ONE)).toEqual([]);
    expect(
      await make()
        .orderBy("n", sql`m DESC`)
        .distinct()
        .toArray(ONE),
    ).toEqual([]);
    expect(await make().describe(ONE)).toEqual([]);
  });

  test("and no aggregate or join loses a row in silence", async () => {
    expect(await total(make())).toEqual([{ rows: 0 }]);
    expect(
      await make()
        .sql(sql`FROM input UNION ALL BY NAME SELECT 1 AS n`)
        .toArray(ONE),
    ).toEqual([{ n: 1 }]);
    expect(await others.join(make(), { on: "contents", how: "anti" }).count(ONE)).toBe(1);
    expect(await make().join(others, { on: "contents", how: "full" }).toArray(ONE)).toEqual([{ contents: "x", n: 1 }]);
  });
});
