import { read, resize, sql } from "dpk-sql";
import { beforeAll, describe, expect, test } from "vitest";
import { readLocalParquet } from "../../src/formats/parquet/index.js";
import { differences, withPyarrow } from "../parquet/pyarrow.js";
import { useWorkbench } from "../parquet/workbench.js";
import { temporaryFolder } from "../support/folder.js";

const TABLE = `
D = decimal.Decimal
LOW, HIGH = -2**63, 2**63 - 1
nanos = pa.timestamp("ns", "Asia/Tokyo")
def column(kind, a, b): return pa.array([a, None, b, a, b], kind)
columns = {
  "text": column(pa.string(), "é\\0", ""), "Text": column(pa.large_string(), "b", "c"), "": column(pa.bool_(), True, False),
  "a.b": column(pa.binary(), b"\\xff", b""), "view": column(pa.string_view(), "a" * 20, "b"),
  "int8": column(pa.int8(), -128, 127), "uint16": column(pa.uint16(), 0, 65535), "int32": column(pa.int32(), -2**31, 1),
  "uint32": column(pa.uint32(), 1, 2**32 - 1), "uint64": column(pa.uint64(), 1, 2**64 - 1), "int64": column(pa.int64(), LOW, HIGH),
  "float": column(pa.float32(), float("nan"), -0.0), "double": column(pa.float64(), float("inf"), 5e-324),
  "date": column(pa.date32(), -2**31, 2**31 - 1), "date64": column(pa.date64(), 0, 86400000),
  "seconds": column(pa.timestamp("s"), -1, 1), "millis": column(pa.timestamp("ms", "UTC"), LOW, HIGH),
  "micros": column(pa.timestamp("us"), LOW, HIGH), "zoned": column(pa.timestamp("us", "+05:30"), LOW, HIGH),
  "nanos": column(pa.timestamp("ns"), LOW, HIGH), "zoned nanos": column(nanos, -1, 1700000000123456789),
  "time32": column(pa.time32("ms"), 1, 2), "time us": column(pa.time64("us"), 1, 2), "time ns": column(pa.time64("ns"), 1, 2),
  "duration": column(pa.duration("ms"), -1, 1), "nothing": column(pa.null(), None, None),
  "small decimal": column(pa.decimal128(4, 2), D("-1.25"), D("99.99")), "decimal": column(pa.decimal128(25, 1), D("-1.5"), D("9" * 24)),
  "narrow decimal256": column(pa.decimal256(10, 0), D(-1), D(1)), "wide decimal": column(pa.decimal256(60, 2), D("-1.25"), D("7" * 58)),
  "md5": column(pa.binary(16), b"\\xff" * 16, b"0123456789abcdef"), "uuid": column(pa.binary(16), b"\\x80" * 16, b"a" * 16).cast(pa.uuid()),
  "json": column(pa.string(), '{"a":  1}', "not json").cast(pa.json_()),
  "category": column(pa.string(), "b", "a").dictionary_encode(), "category 2": column(pa.string(), "x", "y").dictionary_encode(),
  "list": column(pa.list_(pa.int16()), [1, None], []), "large list": column(pa.large_list(nanos), [1, None], []),
  "null list": column(pa.list_(pa.null()), [None], []), "vector": pa.array([[1, 2]] * 5, pa.list_(pa.float32(), 2)),
  "tensor": pa.ExtensionArray.from_storage(pa.fixed_shape_tensor(pa.int8(), [1, 2]), pa.array([[1, 2]] * 5, pa.list_(pa.int8(), 2))),
  "struct": column(pa.struct([("a", pa.int8()), pa.field("A", pa.large_string(), False, {"k": "v"})]), {"a": 1, "A": "x"}, {"A": "y"}),
  "unnamed field": column(pa.struct([("", pa.int8()), ("b", pa.int8())]), {"": 1, "b": 2}, {}),
  "nested": column(pa.list_(pa.struct([("t", nanos), ("T", pa.list_(pa.string()))])), [{"t": 1, "T": ["a"]}, None], [{}]),
  "map": column(pa.map_(pa.string(), pa.int8(), keys_sorted=True), [("a", 1), ("a", None)], []),
  "time map": column(pa.map_(pa.time32("ms"), nanos), [(1, 2)], []),
  "half": column(pa.float32(), 1.5, -2).cast(pa.float16()), "fixed": column(pa.binary(3), b"abc", b"def"),
  "ordered": pa.DictionaryArray.from_arrays([1, None, 0, 1, 0], ["low", "high", "unused"], ordered=True),
  "strict": column(pa.list_(pa.field("element", pa.struct([pa.field("h", pa.binary(2), False), ("n", pa.int8())]), False)), [{"h": b"ab"}, {"h": b"cd", "n": 1}], []),
  "mixed": column(pa.struct([("f", pa.binary(1)), ("t", nanos)]), {"f": b"a", "t": 1}, {}),
}
fields = [pa.field(name, array.type, metadata={"about": name, "PARQUET:field_id": str(100 + index)}) for index, (name, array) in enumerate(columns.items())]
schema = pa.schema([*fields, pa.field("required", pa.int32(), False)], {"licence": "CC0", b"raw": b"\\xff"})
table = pa.table([*columns.values(), pa.array(range(5), pa.int32())], schema=schema)
`;

const ADDED = {
  true: "bool",
  "1::TINYINT": "int8",
  "1::UBIGINT": "uint64",
  "1::FLOAT": "float",
  "1.5::DECIMAL(20, 2)": "decimal128(20, 2)",
  "'a'": "string",
  "'a'::BLOB": "binary",
  "DATE '2020-01-01'": "date32[day]",
  "TIME '01:02:03'": "time64[us]",
  "TIMESTAMP_NS '2020-01-01'": "timestamp[ns]",
  "TIMESTAMPTZ '2020-01-01 00:00:00+00'": "timestamp[us, tz=UTC]",
  "INTERVAL 1 DAY": "fixed_size_binary[12]",
  "uuid()": "extension<arrow.uuid>",
  "'{}'::JSON": "extension<arrow.json>",
  "[{a: [i]}]": "list<element: struct<a: list<element: int64>>>",
  "map {'a': i}": expect.stringMatching(/^map<string, int64/),
};

const bench = useWorkbench();

describe.each([
  ["with an Arrow schema", ""],
  ["without one", "store_schema=False, store_decimal_as_integer=True, data_page_version='2.0'"],
  ["with indexes and old list names", "write_page_index=True, use_compliant_nested_type=False"],
])("a file of many types, %s", (_, options) => {
  let source: string;
  beforeAll(() => {
    source = bench.newPath();
    withPyarrow(source, `${TABLE}\npq.write_table(table, path, row_group_size=3, ${options})`);
  });

  test("splicing keeps every column", async () => {
    const output = await bench.spliced(source, (all) => [...all, { name: "id", sql: "i" }]);
    expect(differences(source, output)).toEqual({});
    expect(await bench.rows(`SELECT list(id) AS ids FROM '${output}'`)).toEqual([{ ids: [0, 1, 2, 3, 4] }]);
  });

  test("copying keeps every column", async () => {
    expect(differences(source, await bench.copied(source))).toEqual({});
  });

  test.each(["spliced", "copied"] as const)("columns of any type are added when it is %s", async (way) => {
    const added = Object.keys(ADDED).map((sql) => ({ name: sql, sql }));
    const output = await bench[way](source, (all) => [...added, { ...all[0]!, name: "renamed" }]);
    const types = withPyarrow(output, "result = {field.name: str(field.type) for field in pq.read_table(path).schema}");
    expect(types).toEqual({ ...ADDED, renamed: "string" });
  });
});

test.each(["spliced", "copied"] as const)("the Arrow schema follows the columns of a %s file", async (way) => {
  const source = bench.newPath();
  withPyarrow(source, `${TABLE}\npq.write_table(table.select(["Text", "duration", "zoned nanos"]), path)`);
  const output = await bench[way](source, () => [
    { name: "when", origin: 2 },
    { name: "duration", sql: "[i]" },
    { name: "Text", origin: 0 },
  ]);
  const found = withPyarrow(
    output,
    `import base64
stored = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(pq.read_metadata(path).metadata[b"ARROW:schema"])))
result = [[[f.name, str(f.type), (f.metadata or {}).get(b"about", b"").decode()] for f in schema] + [schema.metadata[b"raw"].hex()]
          for schema in (stored, pq.read_table(path).schema)]`,
  );
  const expected = [
    ["when", "timestamp[ns, tz=Asia/Tokyo]", "zoned nanos"],
    ["duration", "list<element: int64>", ""],
    ["Text", "large_string", "Text"],
    "ff",
  ];
  expect(found).toEqual([expected, expected]);
});

test.each(["zstd", "snappy", "gzip", "brotli", "lz4", "none"] as const)(
  "a job that drops rows and adds a column keeps every other, in %s",
  async (compression) => {
    const root = temporaryFolder();
    withPyarrow(
      root,
      `${TABLE}
# DuckDB refuses a time that is beyond its own range.
table = table.set_column(table.schema.get_field_index("millis"), "millis", column(pa.timestamp("ms", "UTC"), -1, 1))
pq.write_table(pa.concat_tables([table] * 700).combine_chunks(), path + "/in.parquet", row_group_size=3000, compression="${compression}")
pq.write_table(pa.concat_tables([table[:2], table[3:]] * 700).combine_chunks(), path + "/expected.parquet")`,
    );
    const kept = read(`${root}/in.parquet`)
      .where(sql`required <> 2`)
      .withColumns({ added: sql`1` });
    const steps = compression === "zstd" ? [resize({ maxRowsPerTable: 9000 })] : [];
    const { outputs, notices } = await kept.pipe(...steps).write(`${root}/out`, { compression, workers: 1 });
    expect([differences(`${root}/expected.parquet`, `${root}/out/${outputs[0]!.name}`), notices]).toEqual([{}, []]);
  },
);

test("a query may put NULL into a required column, which is then nullable", async () => {
  const root = temporaryFolder();
  const schema = `pa.schema([pa.field("a", pa.large_string(), False)])`;
  withPyarrow(`${root}/in.parquet`, `pq.write_table(pa.table({"a": ["x", "y"]}, ${schema}), path)`);
  const { outputs } = await read(`${root}/in.parquet`)
    .sql(sql`SELECT nullif(a, 'x') AS a FROM input`)
    .write(`${root}/out`);
  const program = "table = pq.read_table(path)\nresult = [str(table.schema.field(0)), table.to_pydict()]";
  expect(withPyarrow(`${root}/out/${outputs[0]!.name}`, program)).toEqual([
    "pyarrow.Field<a: large_string>",
    { a: [null, "y"] },
  ]);
});

test("the statistics of restored columns bound their values", async () => {
  const source = bench.newPath();
  withPyarrow(
    source,
    `${TABLE}\npq.write_table(table.select(["wide decimal", "time32", "uint16", "md5", "small decimal"]), path)`,
  );
  const bounds = withPyarrow(
    await bench.copied(source),
    `group = pq.read_metadata(path).row_group(0)
result = [[s.min_raw, s.max_raw] if s.has_min_max else None for s in (group.column(i).statistics for i in range(5))]`,
  );
  expect(bounds).toEqual([null, [1, 2], [0, 65535], null, [-125, 9999]]);
});

test("INT96 keeps its nanoseconds", async () => {
  const source = bench.newPath();
  withPyarrow(
    source,
    `pq.write_table(pa.table({"t": pa.array([1234567, None], pa.timestamp("ns"))}), path, use_deprecated_int96_timestamps=True)`,
  );
  const program = `result = [pq.read_metadata(path).schema[0].physical_type, *pq.read_table(path)["t"].cast("int64").to_pylist()]`;
  expect(withPyarrow(await bench.copied(source), program)).toEqual(["INT96", 1234567, null]);
});

test("signatures tell Arrow types apart, and need no Arrow schema to agree", async () => {
  const table = `table = pa.table({"a": ["x"], "b": pa.array(["x"], pa.large_string()), "c": [[{"d": 1.5}]]})`;
  const signatures = async (options: string) => {
    const path = bench.newPath();
    withPyarrow(path, `${table}\npq.write_table(table, path, ${options})`);
    return (await readLocalParquet(path)).columns.map(({ signature }) => signature);
  };
  const [a, b, c] = await signatures("");
  expect(a).not.toBe(b);
  expect(await signatures("store_schema=False")).toEqual([a, a, c]);
});

test("sorting columns follow a splice, up to the first that is dropped", async () => {
  const source = bench.newPath();
  withPyarrow(
    source,
    `pq.write_table(pa.table({"a": [1], "b": [2], "c": [3]}), path, sorting_columns=[pq.SortingColumn(i, i == 0) for i in range(3)])`,
  );
  const output = await bench.spliced(source, (all) => [{ name: "s", sql: "{x: 1, y: 2}" }, all[2]!, all[0]!]);
  const sorting =
    "result = [[c.column_index, c.descending] for c in pq.read_metadata(path).row_group(0).sorting_columns]";
  expect(withPyarrow(output, sorting)).toEqual([[3, true]]);
});

test("row groups without rows are left out of a splice", async () => {
  const source = bench.newPath();
  withPyarrow(
    source,
    `table = pa.table({"a": ["x", "y"]})
with pq.ParquetWriter(path, table.schema) as writer:
    for part in (table[:0], table, table[:0], table[:1]): writer.write_table(part)`,
  );
  expect((await readLocalParquet(source)).rowGroups.map(({ rows }) => rows)).toEqual([0, 2, 0, 1]);
  const output = await bench.spliced(source, (all) => [...all, { name: "id", sql: "i" }]);
  expect((await readLocalParquet(output)).rowGroups.map(({ rows }) => rows)).toEqual([2, 1]);
  expect(withPyarrow(output, "result = pq.read_table(path).to_pydict()")).toEqual({
    a: ["x", "y", "x"],
    id: [0, 1, 2],
  });
});
