import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ItemCutter } from "../../src/formats/jsonl/items.js";
import { DEFAULT_READING } from "../../src/formats/read-settings.js";
import { lines, read, refusal } from "./read.js";

const rows = [
  { a: 'é😀 "]},\n\\', n: [1, 2] },
  { a: "b", n: [] },
];
const pretty = JSON.stringify(rows, null, 2);
const name = "a.json";

test.each([
  ["one line", JSON.stringify(rows)],
  ["indentation", pretty],
  ["a byte-order mark and CRLF", `\ufeff${pretty.replaceAll("\n", "\r\n")}\r\n\r\n`],
  ["UTF-16", Buffer.from(`\ufeff${pretty}`, "utf16le")],
  ["gzip", gzipSync(pretty)],
  ["an object to a line", lines(...rows)],
  ["objects as jq prints them", rows.map((row) => JSON.stringify(row, null, 2)).join("\n")],
  ["arrays joined by cat", rows.map((row) => JSON.stringify([row])).join("\n")],
])("a .json file with %s reads as the clean one", async (_, content) => {
  expect((await read(content, { name })).rows).toEqual(rows);
});

test("an empty array holds no row, and the last item may widen a type and add a key", async () => {
  expect((await read(" [ ] ", { name })).written).toBe(false);
  expect((await read('[{"n": 1}, {"n": 2.5, "id": 12345678901234567890}]', { name })).types).toEqual({
    n: "DOUBLE",
    id: "UBIGINT",
  });
});

test.each([
  ['[{"a": 1},\n{"a": 2,}]', "item 2, at line 2, is not JSON: expected a key"],
  ['[{"a": 1},\r\n\r\n"text"]', "item 2, at line 3, is not a JSON object"],
  ['[{"a": 1}\n{"a": 2}]', 'line 2 is not JSON: expected "," or "]" but found "{"'],
  ['[{"a": 1},\n]', "line 2 is not JSON: expected an item"],
  ['[{"a": 1},\n{"a": "x\n"}]', "line 2 is not JSON: it ends inside a string"],
  ['[{"a": 1},\n{"a"', "it ends before the item at line 2 does"],
  ['[{"a": 1}', "it ends before its array does"],
])("%j is refused with its place", async (text, message) => {
  await expect(read(text, { name })).rejects.toMatchObject(refusal(message));
});

test("a bad item is rejected on request, and a large array on one line needs no large limit", async () => {
  const result = await read(`[${'{"a": 1},'.repeat(500)}\nnull, {"a": 2}]`, {
    name,
    badLines: "reject",
    maxDocumentSize: 20,
  });
  expect([result.rows.length, result.rejected]).toEqual([501, [{ line: 2, text: "null" }]]);
});

test("the cutter finds the items that JSON.parse does, however the bytes are cut", () => {
  const text = fc.string({ unit: fc.constantFrom(...'a"\\[]{},\n é😀') });
  const items = fc.array(fc.oneof(text, fc.jsonValue(), fc.dictionary(text, fc.array(text))), { maxLength: 6 });
  fc.assert(
    fc.property(items, fc.constantFrom("", "\t", " \r"), fc.integer({ min: 1, max: 40 }), (values, indent, step) => {
      const bytes = Buffer.from(JSON.stringify(values, null, indent));
      const cutter = new ItemCutter(DEFAULT_READING);
      const parts = [];
      for (let at = 0; at < bytes.length; at += step) parts.push(cutter.cut(bytes.subarray(at, at + step)).bytes);
      cutter.finish();
      const found = Buffer.concat(parts).toString().split("\n").slice(0, -1);
      expect(found.map((line) => JSON.parse(line))).toEqual(JSON.parse(bytes.toString()));
    }),
    { seed: 9, numRuns: 300 },
  );
});
