import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { runPython } from "./environment.js";

/** Two files of six rows. The fourth row of each repeats a text. */
const WRITE = `
import os, sys, decimal, pyarrow as pa, pyarrow.parquet as pq
D = decimal.Decimal
ticks = [1700000000123456789, None, -1]
ordinary = {
    "zoned_ns": (ticks, pa.timestamp("ns", "Asia/Tokyo")),
    "utc_ns": (ticks, pa.timestamp("ns", "UTC")),
    "zoned_ms": ([1700000000123, None, -1], pa.timestamp("ms", "+05:30")),
    "plain_ms": ([1700000000123, None, -1], pa.timestamp("ms")),
    "duration": (ticks, pa.duration("ns")),
    "time_ms": ([1, None, 86399999], pa.time32("ms")),
    "time_ns": ([1, None, 86399999999999], pa.time64("ns")),
    "date": ([1, None, -1], pa.date32()),
    "small_decimal": ([D("1.25"), None, D("-0.01")], pa.decimal128(5, 2)),
    "decimal": ([D("1234567890123456789012345678.0123456789"), None, D("-1")], pa.decimal128(38, 10)),
    "unsigned": ([2**64 - 1, None, 0], pa.uint64()),
    "float": ([0.1, None, float("inf")], pa.float32()),
    "large": (["é\\0", None, ""], pa.large_string()),
    "dictionary": (["x", None, "y"], pa.dictionary(pa.int32(), pa.string())),
    "vector": ([[1, 2], [3, None], [5, 6]], pa.list_(pa.float32(), 2)),
    "nothing": ([None] * 3, pa.null()),
    "map": ([[("k", 1)], None, []], pa.map_(pa.string(), pa.int8())),
    "nested": ([[{"at": ticks[0], "tags": ["a", None]}], None, [None]],
               pa.large_list(pa.struct({"at": pa.timestamp("ns", "UTC"), "tags": pa.list_(pa.large_string())}))),
}
rare = {
    "bytes": ([b"\\xff\\0", None, b"ab"], pa.binary(2)),
    "wide_decimal": ([D("1" * 50 + ".5"), None, D("-1")], pa.decimal256(60, 1)),
    "half": ([0.5, None, 2.0], pa.float16()),
    "twins": ([{"x": 1, "X": 2}, None, {"x": 3, "X": 4}], pa.struct({"x": pa.int8(), "X": pa.int8()})),
    "int96": (ticks, pa.timestamp("ns")),
}
folder, kind = sys.argv[1:]
os.makedirs(folder)
for n, name in enumerate("ab"):
    columns = {"n": pa.array(range(6 * n, 6 * n + 6)), "contents": pa.array([name + t for t in "012045"], pa.large_string())}
    columns |= {key: pa.array(values * 2, type) for key, (values, type) in globals()[kind].items()}
    fields = [pa.field(key, column.type, True, {"about": key}) for key, column in columns.items()]
    table = pa.table(list(columns.values()), pa.schema(fields, {"licence": "CC0"}))
    pq.write_table(table, f"{folder}/{name}.parquet", row_group_size=4, use_deprecated_int96_timestamps=kind == "rare")
`;

/** Gives the rows' numbers, and what differs from those rows of the input, by column. */
const COMPARE = `
import glob, json, sys, pyarrow as pa, pyarrow.parquet as pq
before, after = ([pq.read_table(path) for path in sorted(glob.glob(folder + "/*.parquet"))] for folder in sys.argv[1:])
before = pa.concat_tables(before)
decoded = lambda column: column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
differences = {}
for table in after:
    if table.schema.metadata != before.schema.metadata:
        differences["the file's metadata"] = str(table.schema.metadata)
    for field in before.schema:
        found = table.schema.field(field.name)
        if not found.equals(field) or found.metadata != field.metadata:
            differences[field.name] = f"{found} {found.metadata}"
        elif not decoded(table[field.name]).equals(decoded(before[field.name]).take(table["n"])):
            differences[field.name] = "other values"
print(json.dumps({"rows": [n for table in after for n in table["n"].to_pylist()], "differences": differences}))
`;

const ALL = [...Array(12).keys()];
const IDS = "--hash-column h --int-column id";
const ODD = "--criteria-list ['n%2=1']";
const CHAIN = `doc_id,ededup,filter,resize ${IDS} ${ODD} --max-rows-per-table 3`;

test.each([
  [`doc_id ${IDS}`, ALL],
  [`filter ${ODD}`, [1, 3, 5, 7, 9, 11]],
  [String.raw`filter --criteria-list ['n>(SELECT\tavg(n)FROM\tinput_table)']`, [3, 4, 5, 9, 10, 11]],
  ["ededup", ALL.filter((n) => n % 6 !== 3)],
  ["resize --max-rows-per-table 5", ALL],
  [CHAIN, [1, 5, 7, 11]],
  [`resize,ededup,doc_id ${IDS} --max-rows-per-table 5`, ALL.filter((n) => n % 6 !== 3)],
])("untouched columns keep their types, values and metadata through %s", async (line, rows) => {
  const job = await workspace();
  runPython(WRITE, job.input, "ordinary");
  await job.succeed(`${line} in out`);
  expect(runPython(COMPARE, job.input, job.output)).toEqual({ rows, differences: {} });
  expect(job.metadata().notices).toEqual([]);
});

test.each([
  [`filter ${ODD}`, [1, 3, 5, 7, 9, 11]],
  [CHAIN, [1, 5, 7, 11]],
])("a rare type is kept, or a notice names its column: %s", async (line, rows) => {
  const job = await workspace();
  runPython(WRITE, job.input, "rare");
  const { stderr } = await job.succeed(`${line} in out`);
  const compared = runPython(COMPARE, job.input, job.output);
  expect(compared.rows).toEqual(rows);
  for (const told of [stderr, job.metadata().notices.join()]) {
    expect(Object.entries(compared.differences).filter(([column]) => !told.includes(column))).toEqual([]);
  }
});

test.each(["", "--compression zstd"])("line_dedup %s keeps a large_string", async (flags) => {
  const { succeed, input, output } = await workspace();
  runPython(WRITE, input, "ordinary");
  await succeed(`line_dedup in out ${flags}`);
  const read = `import json, sys, pyarrow.parquet as pq; print(json.dumps(str(pq.read_schema(sys.argv[1]).field("contents").type)))`;
  expect(runPython(read, `${output}/a.parquet`)).toContain("large_string");
});
