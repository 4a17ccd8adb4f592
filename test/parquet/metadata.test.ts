import { describe, expect, test } from "vitest";
import { quoteText } from "../../src/sql-text.js";
import { type Column, useWorkbench } from "./workbench.js";

const bench = useWorkbench();
const SPARK = "org.apache.spark.sql.parquet.row.metadata";
const QUERY = "SELECT i AS a, i AS b, i AS c FROM range(3) t(i)";
/** Renames a, replaces b, drops c, and adds a column named like a property of every object. */
const CHANGE = (): Column[] => [
  { name: "z", origin: 0 },
  { name: "b", sql: "[i::UINTEGER]" },
  { name: "constructor", sql: "{s: 'x'}" },
];

const sourceWith = (key: string, text: string) => bench.write(QUERY, `KV_METADATA {"${key}": ${quoteText(text)}}`);
async function textIn(path: string) {
  const [row] = await bench.rows(`SELECT decode(value) AS text FROM parquet_kv_metadata('${path}')`);
  return (row as { text: string } | undefined)?.text;
}

describe.each(["spliced", "copied"] as const)("in a %s file", (way) => {
  async function carried(key: string, description: object, change = CHANGE) {
    const text = await textIn(await bench[way](await sourceWith(key, JSON.stringify(description)), change));
    return text && JSON.parse(text);
  }

  test("Hugging Face's features follow the columns", async () => {
    const label = { names: ["no", "yes"], _type: "ClassLabel" };
    const features = {
      z: label,
      b: [{ dtype: "uint32", _type: "Value" }],
      constructor: { s: { dtype: "string", _type: "Value" } },
    };
    const before = { info: { features: { a: label, b: label, c: label } }, fingerprint: "f" };
    expect(await carried("huggingface", before)).toEqual({ info: { features } });
  });

  test("Spark's schema follows the columns, or goes when Spark has no name for a type", async () => {
    const field = (name: string, type: unknown, metadata = {}) => ({ name, type, nullable: true, metadata });
    const before = { type: "struct", fields: ["a", "b", "c"].map((name) => field(name, "long", { comment: name })) };
    expect((await carried(SPARK, before)).fields).toEqual([
      field("z", "long", { comment: "a" }),
      field("b", { type: "array", elementType: "long", containsNull: true }),
      field("constructor", { type: "struct", fields: [field("s", "string")] }),
    ]);
    expect(await carried(SPARK, before, () => [{ name: "t", sql: "TIME '01:02:03'" }])).toBeUndefined();
  });

  test("pandas' columns, index and labels follow the columns", async () => {
    const column = (name: string) => ({ name, field_name: name, numpy_type: "Int64" });
    const before = {
      index_columns: ["c", "a"],
      column_indexes: [{ pandas_type: "int64" }],
      columns: ["a", "b", "c"].map(column),
    };
    expect(await carried("pandas", before)).toEqual({
      index_columns: ["z"],
      column_indexes: [],
      columns: [column("z")],
    });
  });

  test("a copy of the schema that is not understood goes when the columns change", async () => {
    expect(await carried("parquet.avro.schema", { type: "record" })).toBeUndefined();
    expect(await carried("parquet.avro.schema", { type: "record" }, (all) => all)).toEqual({ type: "record" });
  });

  test.each(["note", "huggingface", "pandas"])("%s stays letter for letter when nothing changes", async (key) => {
    const text = '{"info": {"features": {"a": 1.0}},  "columns": [], "index_columns": []}';
    expect(await textIn(await bench[way](await sourceWith(key, text)))).toBe(text);
  });

  test("a damaged Arrow schema is left out", async () => {
    expect(await textIn(await bench[way](await sourceWith("ARROW:schema", "/////w==")))).toBeUndefined();
  });

  test("GeoParquet's metadata follows its column", async () => {
    const source = await bench.write("SELECT 'POINT (1 2)'::GEOMETRY AS g, 1 AS n");
    const geo = JSON.parse((await textIn(await bench[way](source, () => [{ name: "place", origin: 0 }])))!);
    expect([geo.primary_column, Object.keys(geo.columns)]).toEqual(["place", ["place"]]);
    expect(await textIn(await bench[way](source, () => [{ name: "n", origin: 1 }]))).toBeUndefined();
  });
});

test("pandas' range index goes when rows do", async () => {
  const source = await sourceWith("pandas", '{"index_columns": [{"kind": "range", "stop": 3}], "columns": []}');
  expect(JSON.parse((await textIn(await bench.copied(source, undefined, "i > 0")))!).index_columns).toEqual([]);
});
