import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as arrow from "apache-arrow";
import { addColumn, defineTransform, docId, ededup, fromArrow, fromRows, resize, sql } from "dpk-sql";
import { describe, expect, test } from "vitest";
import { columnsOf, readColumn, readFolder, texts } from "../support/parquet.js";
import { batchSizes, doubled, measure, reversed, same, words } from "./fixtures/transforms.js";
import { folders, numbered, ONE, PLACES, range } from "./support.js";

const stepOf = (parts) => defineTransform({ name: "mine", summary: "A test.", arrow: parts })();

describe.each(PLACES)("an Arrow step $place", ({ at }) => {
  test("adds columns between SQL steps, and is handed only what it reads", async () => {
    const { data, output } = await folders({ "a.parquet": numbered(8, 12), "b.parquet": numbered(99, 101) });
    const result = await data
      .where(sql`n <> 8`)
      .pipe(at(measure)())
      .where(sql`size <> 7`)
      .drop("contents")
      .write(output, ONE);
    expect(await readFolder(output)).toEqual({ "a.parquet": [{ n: 9, size: 6 }], "b.parquet": [{ n: 100, size: 8 }] });
    expect(result.statistics.handed_cells).toBe(5);
  });

  test("gives any number of rows before ededup, doc_id and resize, and runs again after them", async () => {
    const { output, write } = await folders({
      "a.parquet": texts("a bb", "", "a"),
      "b.parquet": texts(""),
      "c.parquet": texts("bb ccc dddd"),
    });
    const steps = [ededup(), docId({ intColumn: "id" }), resize({ maxRowsPerTable: 3 })];
    expect((await write([at(words)(), ...steps, at(measure)()], { workers: 2 })).failures).toEqual([]);
    expect(
      Object.values(await readFolder(output))
        .flat()
        .sort((a, b) => a.id - b.id),
    ).toEqual([
      { contents: "a", file: "a.parquet", id: 0, size: 1 },
      { contents: "bb", file: "a.parquet", id: 1, size: 2 },
      { contents: "ccc", file: "c.parquet", id: 2, size: 3 },
      { contents: "dddd", file: "c.parquet", id: 3, size: 4 },
    ]);
  });

  test("is set up once, flushed after each file, and closed", async () => {
    const { root, output, write } = await folders({ "a.parquet": texts("a", "b", "c"), "b.parquet": texts("d", "e") });
    await write(at(reversed)({ log: join(root, "log") }));
    expect(await readColumn(output, "contents")).toEqual({ "a.parquet": ["c", "b", "a"], "b.parquet": ["e", "d"] });
    expect(readFileSync(join(root, "log"), "utf8")).toBe("setup\nclose\n");
  });

  test("streams thousands of rows, and a failure in a late batch fails the file whole", async () => {
    const { output, write } = await folders({ "a.parquet": numbered(0, 5000), "b.parquet": numbered(5000, 10_000) });
    const { failures } = await write(at(doubled)({ failAt: 9990 }));
    expect(await readColumn(output, "twice")).toEqual({ "a.parquet": range(5000).map((n) => 2 * n) });
    expect(failures.map(({ message }) => message)).toEqual([
      expect.stringMatching(/b\.parquet: doubled failed: row 9990 is bad \(at transforms\.js:\d+\)/),
    ]);
  });
});

test("what a failed file left in the state reaches no other file", async () => {
  const { root, output, write } = await folders({ "a.parquet": texts("a", "b", "bad"), "b.parquet": texts("d") });
  await write(reversed.inline({ log: join(root, "log") }));
  expect(await readFolder(output)).toEqual({ "b.parquet": texts("d") });
});

test("batches have the asked size, or are the whole file", async () => {
  const { data } = await folders({ "a.parquet": numbered(0, 20_000) });
  const whole = stepOf({ batch: "file", transform: (table) => ({ rows: [table.numRows] }) });
  expect(await data.limit(7).pipe(batchSizes.inline()).toArray()).toEqual([{ rows: 3 }, { rows: 3 }, { rows: 1 }]);
  expect(await data.pipe(whole).toArray()).toEqual([{ rows: 20_000 }]);
});

test("added columns stay with their rows on both sides of ededup, over many row groups", async () => {
  const { data } = await folders({
    "a.parquet":
      "SELECT range AS n, repeat('x', range % 50) || (range // 2) AS contents, range // 2 AS half FROM range(150000)",
  });
  const copy = (name) => stepOf({ reads: () => ["n"], addColumns: (table) => ({ [name]: table.getChild("n") }) });
  const checked = data
    .where(sql`n % 5 IN (0, 1, 2, 3)`)
    .pipe(copy("early"), ededup({ docColumn: "contents" }))
    .distinct("half")
    .pipe(copy("late"), docId({ intColumn: "id" }))
    .sql(sql`SELECT count(*) AS n, bool_and(n = early AND n = late AND id = half) AS aligned FROM input`);
  expect(await checked.toArray()).toEqual([{ n: 75_000, aligned: true }]);
});

test("a column that is all NULL or empty in the first batches takes the type that shows later", async () => {
  const given = [
    { text: null, list: [], struct: { a: null } },
    { text: "a", list: [1.5], struct: { a: "x" } },
    { text: null, list: null, struct: null },
  ];
  const step = stepOf({
    batch: 1,
    addColumns: (table) =>
      Object.fromEntries(Object.entries(given[table.get(0).n]).map(([name, value]) => [name, [value]])),
  });
  const rows = fromRows(range(3).map((n) => ({ n })));
  expect(await rows.pipe(step).drop("n").toArray()).toEqual(given);
});

test("objects whose keys differ from batch to batch give the same rows as in one batch", async () => {
  const given = [{ a: 1 }, { b: "w" }, { b: "x", a: 2 }, { a: 3 }];
  const rows = fromRows(range(4).map((n) => ({ n })));
  const addColumns = (table) => ({ meta: [...table.getChild("n")].map((n) => given[n]) });
  for (const batch of [1, "file"]) {
    const found = await rows.pipe(stepOf({ batch, addColumns })).toArray();
    expect(found.map(({ meta }) => meta)).toEqual(given.map((meta) => ({ a: null, b: null, ...meta })));
  }
});

test("nulls, nested values, 64-bit integers and NUL characters go in and out unchanged", async () => {
  const item = (type) => new arrow.List(new arrow.Field("item", type, true));
  const struct = new arrow.Struct([new arrow.Field("a", item(new arrow.Int32()), true)]);
  const table = new arrow.Table({
    text: arrow.vectorFromArray(["a\0b", null, ""], new arrow.Utf8()),
    signed: arrow.vectorFromArray([-(2n ** 63n), null, 2n ** 53n + 1n], new arrow.Int64()),
    unsigned: arrow.vectorFromArray([2n ** 64n - 1n, 0n, null], new arrow.Uint64()),
    list: arrow.vectorFromArray([["x", null], null, []], item(new arrow.Utf8())),
    struct: arrow.vectorFromArray([{ a: [1] }, { a: null }, null], struct),
  });
  const spelt = (some) => [some.schema.fields.map(String), some.toArray().map(String)];
  expect(spelt(await fromArrow(table).pipe(same()).toArrow(ONE))).toEqual(spelt(table));
});

test("large lists of bytes and other types pass a condition and an Arrow step unchanged", async () => {
  const { data, input, output } = await folders({
    "a.parquet": `SELECT range AS n, [unhex(repeat('00ff' || lpad(range::VARCHAR, 2, '0'), 500000)), NULL, ''::BLOB] AS images,
      1.25::DECIMAL(20, 2) AS price, DATE '2020-01-02' AS day, MAP {'k': 1} AS map, uuid() AS id, '{"a": 1}'::JSON AS json,
      TIMESTAMP_NS '2020-01-02 03:04:05.123456789' AS time FROM range(3)`,
  });
  await data
    .where(sql`n <> 1`)
    .pipe(same.inline())
    .write(output);
  const spelt = (rows) =>
    rows.map((row) => ({ ...row, images: row.images.map((image) => image && Buffer.from(image).toString("hex")) }));
  const [before, after] = [await readFolder(input), await readFolder(output)];
  expect(spelt(after["a.parquet"])).toEqual(spelt(before["a.parquet"].toSpliced(1, 1)));
  expect(await columnsOf(join(output, "a.parquet"))).toEqual(await columnsOf(join(input, "a.parquet")));
});

test("addColumn puts a column last, in place of its namesake, in a table of several batches", async () => {
  const table = arrow.tableFromArrays({ a: Int32Array.of(1, 2), b: Int32Array.of(3, 4) });
  const result = await addColumn(table.concat(table).slice(1), "a", ["x", null, "z"]);
  expect(result.toArray().map((row) => [...row].flat())).toEqual([
    ["b", 4, "a", "x"],
    ["b", 3, "a", null],
    ["b", 4, "a", "z"],
  ]);
  await expect(addColumn(table, "c", [1])).rejects.toThrow(/"c" has 1/);
});

test("values taken from a table's rows can be given back as they are", async () => {
  const rows = [
    { list: [1, null, 3], struct: { a: "x", inner: { b: [true] } }, bytes: Uint8Array.of(1) },
    { list: [], struct: null, bytes: null },
  ];
  const transform = (table) => Object.fromEntries(table.schema.names.map((name) => [name, [...table.getChild(name)]]));
  const found = await fromRows(rows).pipe(stepOf({ transform })).toArray();
  expect(found.map((row) => ({ ...row, bytes: row.bytes && Uint8Array.from(row.bytes) }))).toEqual(rows);
});
