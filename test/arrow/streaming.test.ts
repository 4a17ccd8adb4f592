import { expect, test } from "vitest";
import { appendArrow, readArrow } from "../../src/engine/arrow/index.js";
import { create, database, open, tablesOf, WHOLE } from "./bridge.js";

const sizes = async (query: string, limits = {}) =>
  (await tablesOf(query, ["v"], limits)).map((table) => table.numRows);
const ENDLESS = "FROM range(1000000000000)";
const SMALL = { ...WHOLE, names: ["v"], batchRows: 700 };
const connections = async () => (await database.rows<{ count: number }>("FROM duckdb_connection_count()"))[0]!.count;

test("tables are bounded by rows and by bytes, and an oversized row stands alone", async () => {
  expect(await sizes("FROM range(5000)")).toEqual([5000]);
  expect(await sizes("FROM range(5000)", { batchRows: 2500 })).toEqual([2500, 2500]);
  const texts = "SELECT [{'a': repeat('x', n)}] FROM unnest([400, 400, 400, 5000, 1]) t(n)";
  expect(await sizes(texts, { batchBytes: 1000 })).toEqual([2, 1, 1, 1]);
});

test("no row gives one empty table, with the names that were asked for", async () => {
  const tables = await tablesOf("SELECT 1, 'a', [true] WHERE false", ["a", "A", ""]);
  expect(tables.map((table) => [table.numRows, table.schema.fields.map(String)])).toEqual([
    [0, ["a: Int32", "A: Utf8", ": List<Bool>"]],
  ]);
});

test("the caller can run statements and append while it reads", async () => {
  await database.run("CREATE TABLE source AS FROM range(5000)");
  await create("target", (await tablesOf("FROM source LIMIT 0"))[0]!);
  for await (const table of readArrow(database, "FROM source", SMALL)) {
    appendArrow(database, "target", table);
    await database.run("SELECT 1");
  }
  expect(await database.rows("SELECT count(*) AS n FROM target WHERE c0 = rowid")).toEqual([{ n: 5000 }]);
});

test.each([0, 2048, 299_999])("an error at row %i is thrown with its cause", async (row) => {
  const query = `SELECT CASE WHEN range = ${row} THEN error('bad row') ELSE range END FROM range(300000)`;
  await expect(tablesOf(query)).rejects.toThrow("bad row");
  expect(await connections()).toBe(1);
});

test("stopping early ends the query and closes its connection", async () => {
  for await (const table of readArrow(database, ENDLESS, SMALL)) {
    expect([table.numRows, await connections()]).toEqual([700, 2]);
    break;
  }
  expect(await connections()).toBe(1);
});

test.each(["interrupt", "close"] as const)("%s fails an open stream", async (stop) => {
  const own = await open();
  const read = async () => {
    let stopped = false;
    for await (const table of readArrow(own, ENDLESS, SMALL)) {
      expect(table.numRows).toBe(700);
      if (!stopped) own[stop]();
      stopped = true;
    }
  };
  await expect(read()).rejects.toThrow("Interrupted");
  if (stop === "interrupt") own.close();
});

test("an interrupt reaches a stream that is busy", async () => {
  setTimeout(() => database.interrupt(), 100);
  await expect(tablesOf(`${ENDLESS} WHERE range < 9000 OR hash(range) = 1`)).rejects.toThrow("Interrupted");
});
