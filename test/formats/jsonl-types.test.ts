import fc from "fast-check";
import { expect, test } from "vitest";
import { lines, read } from "./read.js";

/** One column's type, and its values as text. */
async function column(...values: string[]) {
  const { types, rows } = await read(values.map((value) => `{"v": ${value}}\n`).join(""), {
    query: "SELECT v::VARCHAR AS v FROM input",
  });
  return [types.v, ...rows.map((row) => (row as { v: unknown }).v)];
}

const keys = (count: number) => Array.from({ length: count }, (_, at) => ({ [`k${at}`]: at }));

test("columns come by first appearance over the whole file", async () => {
  const text = `${lines({ b: 1, o: { k: 1 } }).repeat(50_000)}{"7": [true], "o": {"j": "x"}, "b": 2.5}`;
  const { types, rows } = await read(text, { query: "SELECT *, #3 AS third FROM input OFFSET 49999" });
  expect(types).toEqual({ b: "DOUBLE", o: "STRUCT(k BIGINT, j VARCHAR)", 7: "BOOLEAN[]" });
  expect(rows).toMatchObject([
    { b: 1, o: { k: 1, j: null }, 7: null, third: null },
    { b: 2.5, o: { k: null, j: "x" }, 7: [true], third: [true] },
  ]);
});

test.each([
  ["BIGINT", "9223372036854775807", "-9223372036854775808"],
  ["UBIGINT", "18446744073709551615", "1"],
  ["DECIMAL(38,0)", "99999999999999999999", "-1", "9007199254740993", "18446744073709551615", "9".repeat(38)],
  ["DOUBLE", "1.0", "2.0"],
  ["JSON", "9007199254740993", "0.5"],
  ["JSON", "1".repeat(50)],
  ["JSON", "1e999"],
  ["JSON", "{}"],
])("%s holds %s unchanged", async (type, ...values) => {
  expect(await column(...values)).toEqual([type, ...values]);
});

test("Python's words for floats are read", async () => {
  expect(await column("NaN", "Infinity", "-Infinity", "1")).toEqual(["DOUBLE", "nan", "inf", "-inf", "1.0"]);
});

test("nulls and empty lists are kept", async () => {
  expect((await read(lines({ a: null, b: [] }, {}))).rows).toEqual([
    { a: null, b: [] },
    { a: null, b: null },
  ]);
});

test.each([
  ["2024-02-29", "2024-02-29 00:00:00"],
  ["2024-03-01T10", "2024-03-01 10:00:00"],
  ["2024-03-01 10:20Z", "2024-03-01 10:20:00"],
  ["2024-03-01T10:20:30-02", "2024-03-01 12:20:30"],
  ["2024-03-01T00:20:30+05:30", "2024-02-29 18:50:30"],
  ["2024-03-01T10-0030", "2024-03-01 10:30:00"],
])("%s is a timestamp", async (text, time) => {
  expect(await column(`"${text}"`, "null")).toEqual(["TIMESTAMP", time, null]);
});

test.each([
  "2023-02-29",
  "2024-01-01T10:20:30.5",
  "10:20:30",
  "01/02/2024",
  "12",
  "",
  "0f8fad5b-d9cb-469f-a165-70867728950e",
])("%j keeps its column a string", async (text) =>
  expect(await column('"2024-01-01"', `"${text}"`)).toEqual(["VARCHAR", "2024-01-01", text]),
);

test("nested times are timestamps, and their NULL parents stay NULL", async () => {
  const { rows } = await read(lines({ item: [{ "t's": ["2024-01-01"], n: 1 }, null] }, { item: null }));
  expect(rows).toEqual([{ item: [{ "t's": ["2024-01-01 00:00:00"], n: 1 }, null] }, { item: null }]);
});

test.each([
  ["mixed kinds", "STRUCT(c JSON)[]", [[{ c: "a" }], [{ c: [{ t: 1 }] }]]],
  ["keys that differ in case", "JSON", [{ a: 1 }, { A: 2 }]],
  ["an empty key", "JSON", [{ "": 1 }]],
  ["list elements that share no keys", "JSON[]", [keys(100)]],
  ["thousands of keys", "JSON", keys(5000)],
])("a nested value with %s is kept as JSON text", async (_, type, values) => {
  const given = values.map((v) => ({ v }));
  expect(await read(lines(...given))).toMatchObject({ types: { v: type }, rows: given });
});

test("deep nesting is kept", async () => {
  const text = `${'{"t":"x","a":['.repeat(100)}1${"]}".repeat(100)}`;
  expect((await read(text)).rows).toEqual([JSON.parse(text)]);
});

test("awkward keys stay as they are, however they are escaped", async () => {
  const row = { "a'b\"c": 1, "é.x y": 2, É: 3, é: 4, filename: "f", "*": 5, $: { "/~": 6 } };
  const { rows } = await read(lines(row) + lines(row).replaceAll("é", "\\u00e9"));
  expect(rows).toEqual([row, row]);
});

test.each([
  [lines({ a: "x" }, { a: {} }), 'line 2 has an object in column "a", where earlier lines have a string'],
  [lines({ id: 1 }, { ID: 2 }), 'line 2 has the key "ID", which differs only in case from "id"'],
  [lines({ "": 1 }), "line 1 has an empty key"],
  ['{"a": {"b": 1, "b": 2}}', 'line 1 has the key "b" twice'],
  [lines({}, {}), "all its objects are empty"],
  [lines(...keys(1001)), "line 1001 adds a column beyond the limit of 1000"],
  [`{"a": ${"[".repeat(1e5)}`, "line 1 nests deeper than the limit"],
])("what no table can hold is refused with its cause (%#)", async (text, message) => {
  await expect(read(text)).rejects.toMatchObject({ name: "InputError", message: expect.stringContaining(message) });
});

test("any JSON value comes back equal, but for keys that a struct adds as NULL", async () => {
  const tidy = (rows: unknown) => JSON.parse(JSON.stringify(rows, (_, value) => value ?? undefined));
  const rows = fc.array(fc.jsonValue({ maxDepth: 3, stringUnit: "binary" }), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(rows, async (values) => {
      const given = values.map((value) => ({ v: { value } }));
      expect(tidy((await read(lines(...given))).rows)).toEqual(tidy(given));
    }),
    { seed: 7, numRuns: 80 },
  );
});
