import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { appendArrow, sqlTypesOf } from "../../src/engine/arrow/index.js";
import { database, printed, store, tablesOf } from "./bridge.js";

await database.run("SET TimeZone = 'UTC'");

const tableOf = (data: arrow.Data) => new arrow.Table({ v: new arrow.Vector([data]) });
/** One row, from the raw cell. */
const cell = (type: arrow.DataType, raw: ArrayBufferView) =>
  tableOf(arrow.makeData({ type, length: 1, data: new type.ArrayType(raw.buffer) } as never));
const i32 = (...values: number[]) => Int32Array.from(values);
const i64 = (...values: bigint[]) => BigInt64Array.from(values);
const field = (name: string, type: arrow.DataType = new arrow.Int32()) => new arrow.Field(name, type, true);

test.each([
  [new arrow.Decimal(2, 4, 128), i64(-1234n, -1n), "-12.34"],
  [new arrow.Decimal(2, 9, 32), i32(-123456789), "-1234567.89"],
  [new arrow.Decimal(0, 18, 64), i64(10n ** 18n - 1n), "999999999999999999"],
  [new arrow.Decimal(1, 38, 256), i64(0n, -1n, -1n, -1n), "-1844674407370955161.6"],
  [new arrow.DateDay(), i32(-1), "1969-12-31"],
  [new arrow.DateMillisecond(), i64(-86_400_000n), "1969-12-31"],
  [new arrow.TimeSecond(), i32(61), "00:01:01"],
  [new arrow.TimeMillisecond(), i32(1), "00:00:00.001"],
  [new arrow.TimeMicrosecond(), i64(1n), "00:00:00.000001"],
  [new arrow.TimeNanosecond(), i64(1n), "00:00:00.000000001"],
  [new arrow.TimestampSecond(), i64(1n), "1970-01-01 00:00:01"],
  [new arrow.TimestampMillisecond(), i64(1n), "1970-01-01 00:00:00.001"],
  [new arrow.TimestampMicrosecond(), i64(1n), "1970-01-01 00:00:00.000001"],
  [new arrow.TimestampNanosecond(), i64(1n), "1970-01-01 00:00:00.000000001"],
  [new arrow.TimestampSecond("Asia/Tokyo"), i64(1n), "1970-01-01 00:00:01+00"],
  [new arrow.TimestampMillisecond("UTC"), i64(-1n), "1969-12-31 23:59:59.999+00"],
  [new arrow.TimestampMicrosecond("UTC"), i64(1n), "1970-01-01 00:00:00.000001+00"],
  [new arrow.TimestampNanosecond("UTC"), i64(1000n), "1970-01-01 00:00:00.000001+00"],
  [new arrow.DurationSecond(), i64(-90n), "-00:01:30"],
  [new arrow.DurationNanosecond(), i64(1000n), "00:00:00.000001"],
  [new arrow.IntervalYearMonth(), i32(14), "1 year 2 months"],
  [new arrow.IntervalDayTime(), i32(2, 1500), "2 days 00:00:01.5"],
  [new arrow.IntervalMonthDayNano(), i32(1, 2, 3000, 0), "1 month 2 days 00:00:00.000003"],
])("%s keeps its meaning in DuckDB, and on a second trip", async (type, raw, expected) => {
  await store("once", cell(type, raw));
  await store("twice", (await tablesOf("FROM once"))[0]!);
  expect([await printed("once"), await printed("twice")]).toEqual([[expected], [expected]]);
});

test.each([
  ["'00112233-4455-6677-8899-aabbccddeeff'::UUID", "Utf8", "00112233-4455-6677-8899-aabbccddeeff"],
  ["'f0112233-4455-6677-0099-aabbccddeeff'::UUID", "Utf8", "f0112233-4455-6677-0099-aabbccddeeff"],
  ["'b'::ENUM('a', 'b')", "Dictionary<Int32, Utf8>", "b"],
  [`'{"a": 1}'::JSON`, "Utf8", '{"a": 1}'],
  ["-(1::HUGEINT << 100)", "Decimal[38e0]", String(-(2n ** 100n))],
  ["1::UHUGEINT << 100", "Decimal[38e0]", String(2n ** 100n)],
  ["'infinity'::TIMESTAMPTZ", "Timestamp<MICROSECOND, UTC>", "infinity"],
  ["(1, 'a')", "Struct<{v1:Int32, v2:Utf8}>", "{'v1': 1, 'v2': a}"],
])("%s is read as %s", async (value, type, expected) => {
  const [table] = await tablesOf(`SELECT CASE WHEN range = 1 THEN ${value} END FROM range(2)`);
  expect(String(table!.schema.fields[0]!.type)).toBe(type);
  await store("t", table!);
  expect(await printed("t")).toEqual([null, expected]);
});

test.each([
  ["'101'::BIT", "holds the type BIT"],
  ["[union_value(a := 1)]", "holds the type UNION"],
  ["'170141183460469231731687303715884105727'::HUGEINT", "holds 170141183460469231731687303715884105727, which"],
  ["INTERVAL 3000000 HOURS", "holds an interval whose hours"],
])("reading %s is refused, naming the column", async (value, message) => {
  await expect(tablesOf(`SELECT ${value}`)).rejects.toThrow(`Column "v" ${message}`);
});

const text = (bytes: number[], ...offsets: number[]) =>
  tableOf(arrow.makeData({ type: new arrow.Utf8(), data: Uint8Array.from(bytes), valueOffsets: i32(...offsets) }));

function mapWithNullKey() {
  const entries = arrow.vectorFromArray([{ key: null, value: 1 }], new arrow.Struct([field("key"), field("value")]));
  const type = new arrow.Map_(field("entries", entries.type));
  return tableOf(arrow.makeData({ type, valueOffsets: i32(0, 1), child: entries.data[0] }));
}

test.each([
  ["not valid UTF-8", text([0xff], 0, 1)],
  ["not valid UTF-8", text([0xc3, 0xa9], 0, 1, 2)],
  ["not well-formed", text([0x61], 0, 9)],
  ["finer than a microsecond", cell(new arrow.TimestampNanosecond("UTC"), i64(1n))],
  ["finer than a microsecond", cell(new arrow.DurationNanosecond(), i64(1n))],
  ["too large to count", cell(new arrow.DurationSecond(), i64(2n ** 62n))],
  ["has a time of day", cell(new arrow.DateMillisecond(), i64(1n))],
  ["not within a day", cell(new arrow.TimeSecond(), i32(-1))],
  ["more than its type's 4 digits", cell(new arrow.Decimal(0, 4, 128), i64(70_000n, 0n))],
  ["NULL key", mapWithNullKey()],
])("a value that cannot be kept is refused: %s", async (message, table) => {
  await expect(store("t", table)).rejects.toThrow(new RegExp(`^Column "v" .*${message}`));
  expect(await printed("t")).toEqual([]);
});

test.each([
  ["Union", new arrow.DenseUnion([0], [field("a")])],
  ["precision 50", new arrow.List(field("item", new arrow.Decimal(0, 50, 256)))],
  ["no field", new arrow.Struct([])],
  ['named "A"', new arrow.Struct([field("a"), field("A")])],
])("a type that DuckDB lacks is refused: %s", (message, type) => {
  expect(() => sqlTypesOf(new arrow.Schema([field("v", type)]))).toThrow(new RegExp(`^Column "v" .*${message}`));
});

test("a missing table, or one with other columns, is an error", async () => {
  const table = arrow.tableFromArrays({ v: i32(1) });
  await database.run("CREATE TABLE wide (a INTEGER, b INTEGER)");
  expect(() => appendArrow(database, "wide", table)).toThrow("1 columns, where 2");
  expect(() => appendArrow(database, "missing", table)).toThrow(/append|missing/);
});
