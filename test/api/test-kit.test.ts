import { tableFromArrays } from "apache-arrow";
import { defineTransform, ededup } from "dpk-sql";
import { expectFiles, expectJob, expectRows } from "dpk-sql/testing";
import { expect, test } from "vitest";
import { texts } from "../support/parquet.js";
import { same, shout } from "./fixtures/transforms.js";
import { folders } from "./support.js";

const pass = same.inline();
const failureOf = (check) =>
  check.then(
    () => "It passed.",
    ({ message }) => message,
  );

test("a failure shows the rows that differ, and no others", async () => {
  const check = expectRows(pass, { input: texts("a", "b", "d", "e"), expected: texts("a", "x", "c", "d") });
  const lines = (await failureOf(check)).split("\n").map((line) => line.replace(/\s+/g, " ").trim());
  expect(lines).toEqual([
    "4 rows came, and 4 were expected:",
    "- expected row 1: { contents: 'x' }",
    "+ actual row 1: { contents: 'b' }",
    "- expected row 2: { contents: 'c' }",
    "+ actual row 3: { contents: 'e' }",
  ]);
});

test.each([
  ["order", texts("a", "b"), texts("b", "a")],
  ["a repeated row", texts("a", "a"), texts("a")],
  ["no rows", [], texts("a")],
  ["a number and its text", [{ n: 1 }], [{ n: "1" }]],
  ["NULL and an empty text", texts(null, "a"), texts("", "a")],
  ["an extra column", [{ a: 1, b: 2 }], [{ a: 1 }]],
  ["the last bit of a large integer", [{ n: 2n ** 60n }], [{ n: 2n ** 60n + 1n }]],
])("rows that differ in %s fail", async (_, input, expected) => {
  expect(await failureOf(expectRows(pass, { input, expected }))).toMatch(/rows came/);
});

test("Arrow tables stand for rows on both sides", async () => {
  const table = tableFromArrays({ n: BigInt64Array.of(1n, 2n), word: ["a", "b"] });
  const rows = [
    { word: "a", n: 1 },
    { word: "b", n: 2n },
  ];
  expect((await expectRows(pass, { input: table, expected: rows })).rowsOut).toBe(2);
  expect((await expectRows(pass, { input: rows, expected: table })).rowsOut).toBe(2);
});

test("a step's failure and a wrong statistic are reported", async () => {
  const transform = () => Promise.reject(new Error("no luck"));
  const broken = defineTransform({ name: "broken", summary: "A test.", arrow: { transform } });
  expect(await failureOf(expectRows(broken(), { input: texts("a"), expected: [] }))).toMatch(
    /^rows\.parquet: broken failed: no luck/,
  );
  const statistics = { result_doc_count: 2, absent: 1 };
  expect(await failureOf(expectRows(pass, { input: texts("a"), expected: texts("a"), statistics }))).toMatch(
    /"result_doc_count" is 1, and 2 was expected[^]*"absent" is missing/,
  );
});

test("missing, extra and differing files are each named", async () => {
  const check = expectFiles(shout.inline(), {
    input: { "a.txt": "one\ntwo", "b.txt": "x" },
    expected: { "a.txt": "ONE\n2", "c.txt": "" },
  });
  expect(await failureOf(check)).toMatch(
    /c\.txt was not written[^]*a\.txt[^]*line 1: +'TWO'[^]*b\.txt: It was not expected/,
  );
});

test("a whole job is compared with a folder, be it an earlier job's output", async () => {
  const { input, output, write } = await folders({ "a.parquet": texts("x"), "b/c.parquet": texts("x", "y") });
  await write(ededup());
  await expectJob(ededup(), { input, expected: output, statistics: { result_documents: 2 }, workers: 2 });
  expect(await failureOf(expectJob(pass, { input, expected: output }))).toMatch(/^b\/c\.parquet: 2 rows came/);
});
