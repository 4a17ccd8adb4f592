import { sortByPath } from "../../src/path-order.js";
import { expect, test } from "vitest";
import { outputName, resultNames } from "../../src/plan/names.js";

test("paths are ordered one component at a time, by code point", () => {
  const paths = ["10.x", "9.x", "B.x", "a/z.x", "a b/c.x", "a-b/c.x", "a.x", "a0.x", "é.x", "\uff5e.x", "😀.x"];
  expect(sortByPath(paths.toReversed(), (path) => path)).toEqual(paths);
});

test.each([
  ["a.parquet", "a.parquet"],
  ["s/a.b.jsonl", "s/a.b.parquet"],
  ["a.jsonl.gz", "a.parquet"],
  ["v1.2/a", "v1.2/a.parquet"],
  ["s/.hidden.zip", "s/.hidden.parquet"],
  ["s/..hidden", "s/..hidden.parquet"],
])("the output of %s is %s", (input, output) => {
  expect(outputName(input)).toBe(output);
});

test.each([
  [0, 0, []],
  [0, 1, ["a"]],
  [0, 2, ["a_0", "a_1"]],
  [1, 0, ["a"]],
  [1, 1, ["a", "a_0"]],
  [2, 0, ["a_0", "a_1"]],
  [2, 1, ["a_0", "a_1", "a_2"]],
])("%i results and %i flushed ones are named %j", (results, flushed, stems) => {
  expect(resultNames("a.jsonl", results, flushed)).toEqual(stems.map((stem) => `${stem}.parquet`));
});
