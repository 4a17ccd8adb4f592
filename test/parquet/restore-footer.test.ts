import { expect, test } from "vitest";
import { readLocalParquet, restoreFooter } from "../../src/formats/parquet/index.js";
import { useWorkbench } from "./workbench.js";

const bench = useWorkbench();

test("names that DuckDB cannot write are set, and field ids come back", async () => {
  const source = await bench.write("SELECT 1 AS a, {b: 2} AS s", "FIELD_IDS {a: 7, s: {__duckdb_field_id: 8, b: 9}}");
  const output = await bench.copied(source, () => [
    { name: "text", origin: 0 },
    { name: "Text", origin: 1 },
    { name: "", sql: "i" },
  ]);
  expect(await bench.rows(`SELECT name, field_id AS id FROM parquet_schema('${output}') OFFSET 1`)).toEqual([
    { name: "text", id: 7 },
    { name: "Text", id: 8 },
    { name: "b", id: 9 },
    { name: "", id: null },
  ]);
});

test.each([
  ["INTERVAL 14 MONTH + INTERVAL 3 MILLISECOND", "exact"],
  ["'POINT (1 2)'::GEOMETRY", "raw"],
  ["TIMETZ '01:02:03+00'", "raw"],
  ["{a: 1}::VARIANT", "altered"],
])("DuckDB reads back its own %s", async (sql, fidelity) => {
  const source = await bench.write(`SELECT ${sql} AS value`);
  expect((await readLocalParquet(source)).columns).toMatchObject([{ fidelity }]);
  const show = (path: string) => bench.rows(`SELECT typeof(value) AS type, value::VARCHAR AS text FROM '${path}'`);
  expect(await show(await bench.copied(source))).toEqual(await show(source));
});

test("a column that was not written as its origin is refused", async () => {
  const source = await readLocalParquet(await bench.write("SELECT 1 AS a"));
  const written = await bench.write("SELECT 'one' AS c0");
  await expect(restoreFooter(written, source, [{ name: "a", origin: 0 }])).rejects.toThrow(/other than its own/);
  await expect(restoreFooter(written, source, [])).rejects.toThrow(/has 1 columns/);
});
