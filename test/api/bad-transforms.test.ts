import { join } from "node:path";
import * as arrow from "apache-arrow";
import { defineTransform, ededup, sql, UsageError } from "dpk-sql";
import { expect, test } from "vitest";
import { filesIn } from "../support/folder.js";
import { readColumn, readFolder, texts } from "../support/parquet.js";
import { doubled, measure, shout } from "./fixtures/transforms.js";
import { folders, numbered } from "./support.js";

const stepOf = (parts) => defineTransform({ name: "mine", summary: "A test.", ...parts })();
const fail = (thrown) => {
  throw thrown;
};
const twice = (table) => table.selectAt([0, 0]);

test.each([
  ["throws a string", "transform", () => fail("plain words"), /plain words/],
  ["throws an object", "transform", () => fail({ status: 503 }), /status: 503/],
  ["rejects", "addColumns", () => Promise.reject(new Error("no luck")), /no luck/],
  ["gives a number", "transform", () => 7, /gave a number/],
  ["gives rows", "transform", () => [{ contents: "x" }], /"contents".*an array/],
  ["gives uneven columns", "transform", () => ({ a: [1], b: [1, 2] }), /"a" has 1 values, and "b" has 2/],
  ["mixes kinds", "transform", () => ({ a: [1, "x"] }), /"a".*number and string/],
  ["gives an invalid date", "transform", () => ({ a: [new Date(NaN)] }), /"a".*date/],
  ["gives two columns of one name", "transform", twice, /two columns named "contents"/],
  ["changes its columns", "transform", () => [{ a: [1] }, { b: [1] }], /columns a, and later b/],
  ["changes a type", "transform", () => [{ a: [1] }, { a: ["x"] }], /"a" as DOUBLE, and later as VARCHAR/],
  ["adds too few values", "addColumns", () => ({ a: [1] }), /got 2 rows and gave 1/],
  ["adds nothing", "addColumns", () => undefined, /got 2 rows and gave 0/],
])("an Arrow step that %s fails that file alone", async (_, part, misbehave, cause) => {
  const { output, write } = await folders({ "a.parquet": texts("a", "b"), "b.parquet": texts("c") });
  const run = (table, { fileName }) => (fileName === "a.parquet" ? misbehave(table) : table);
  const { ok, failures } = await write(stepOf({ arrow: { [part]: run } }));
  expect([ok, failures.length]).toEqual([false, 1]);
  expect(failures[0].message).toMatch(/a\.parquet: mine failed: /);
  expect(failures[0].message).toMatch(cause);
  expect(await readFolder(output)).toEqual({ "b.parquet": texts("c") });
});

test("a file that fails after ededup gives its place to the next copy", async () => {
  const { output, write } = await folders({ "a.parquet": texts("x"), "b.parquet": texts("x", "y") });
  const transform = (table, { fileName }) => (fileName === "a.parquet" ? fail(new Error("no")) : table);
  await write([ededup(), stepOf({ arrow: { transform } })]);
  expect(await readFolder(output)).toEqual({ "b.parquet": texts("x", "y") });
});

test("a step that ends its worker fails that file, and the others are written", async () => {
  const { output, write } = await folders({
    "a.parquet": numbered(0, 2),
    "b.parquet": numbered(2, 4),
    "c.parquet": numbered(4, 6),
  });
  const { failures } = await write(doubled({ failAt: 3, exit: true }));
  expect(await readColumn(output, "twice")).toEqual({ "a.parquet": [0, 2], "c.parquet": [8, 10] });
  expect(failures).toEqual([{ file: "b.parquet", message: expect.stringMatching(/b\.parquet.*worker/) }]);
});

test("a binary step that ends its worker fails that file, and the others are written", async () => {
  const { output, write } = await folders({ "a.txt": "x", "b.txt": "exit" });
  const { failures } = await write(shout());
  expect(failures.map(({ file }) => file)).toEqual(["b.txt"]);
  expect(filesIn(output).filter((name) => name.endsWith(".txt"))).toEqual(["a.txt"]);
});

const pass = { transform: (table) => table };
const fixtures = new URL("fixtures/transforms.js", import.meta.url).href;

test.each([
  [
    "its module is missing",
    { module: join(import.meta.dirname, "absent.js"), arrow: pass },
    /mine cannot be loaded.*absent\.js/s,
  ],
  ["its module does not export it", { module: fixtures, arrow: pass }, /mine cannot be loaded.*does not export it/],
  ["setup throws", { arrow: { ...pass, setup: () => fail(new Error("no model")) } }, /mine failed in setup: no model/],
  ["before throws", { before: () => fail(new Error("no list")) }, /mine cannot start: no list/],
  ["before gives a Set", { before: () => new Set() }, /mine cannot start.*plain JSON/],
  ["its macro is wrong", { macros: () => sql`CREATE MACRO` }, /mine cannot be loaded/],
  ["its SQL is wrong", { columns: () => ({ a: sql`no_such(contents)` }) }, /mine.*no_such/s],
  [
    "its query gives a name twice",
    { query: () => sql`SELECT contents, contents FROM input` },
    /mine gives two columns/,
  ],
  ["it requires an absent column", { requires: () => ["content"] }, /no column "content"\. Did you mean "contents"/],
])("a job is refused, with nothing written, if %s", async (_, parts, message) => {
  const { output, write } = await folders({ "a.parquet": texts("a") });
  const error = await write(stepOf(parts)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
  expect(filesIn(output)).toEqual([]);
});

test("a column that only some files lack fails those", async () => {
  const { output, write } = await folders({ "a.parquet": texts("ab"), "b.parquet": [{ text: "x" }] });
  const { failures } = await write(measure.inline());
  expect(failures[0].message).toMatch(/b\.parquet has no column "contents"/);
  expect(await readColumn(output, "size")).toEqual({ "a.parquet": [2] });
});

test("a failure in close or after fails the job, and keeps its files", async () => {
  const { output, write } = await folders({ "a.parquet": texts("a") });
  const step = stepOf({
    arrow: { ...pass, close: () => fail(new Error("stuck")) },
    after: () => fail(new Error("late")),
  });
  const { ok, failures } = await write(step);
  expect(ok).toBe(false);
  expect(failures.map(({ message }) => message).join()).toMatch(
    /mine failed after the job: late.*mine failed in close: stuck/,
  );
  expect(await readFolder(output)).toEqual({ "a.parquet": texts("a") });
});

test("a record batch counts as a table", async () => {
  const { data } = await folders({ "a.parquet": texts("a", "b") });
  const transform = (table) => new arrow.Table(table.batches).batches;
  expect(await data.pipe(stepOf({ arrow: { transform } })).toArray()).toEqual(texts("a", "b"));
});

test.each([
  [{ name: "My Name" }, /lower-case/],
  [{ colums: () => ({}) }, /Did you mean "columns"/],
  [{ columns: {} }, /must be a function/],
  [{ keep: () => ({}), arrow: pass }, /both `keep` and `arrow`/],
  [{ arrow: { transform: undefined } }, /needs either/],
  [{ arrow: { ...pass, batch: 0 } }, /`batch`/],
  [{ options: { n: 1 } }, /made with `option`/],
])("a wrong definition is refused when it is made: %j", (parts, message) => {
  expect(() => stepOf(parts)).toThrow(message);
});
