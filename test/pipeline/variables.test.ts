import fc from "fast-check";
import { expect, test } from "vitest";
import { substitute, substituteInSql } from "../../src/pipeline/variables.js";
import { query } from "../support/parquet.js";

test.each([
  ["a/${SET}/${SET}", "a/x/x"],
  ["${UNSET:-a b}${EMPTY:-c}${SET:-d}${EMPTY}", "a bcx"],
  ["$${SET} $SET $5", "${SET} $SET $5"],
  ["${NESTED}", "${SET} $&"],
  ["${constructor:-none}", "none"],
])("%s gives %s", (text, expected) => {
  expect(substitute(text, { SET: "x", EMPTY: "", NESTED: "${SET} $&" })).toBe(expected);
});

test("any text comes back from SQL as it was: bare, in a string and in a name", async () => {
  const unit = fc.constantFrom("'", '"', "\\", "--", "/*", "*/", "$$", "${X}", ";", "\n", ")", " OR ", "é", "1");
  await fc.assert(
    fc.asyncProperty(fc.string({ unit }), async (text) => {
      const X = `a${text}`;
      const sql = "SELECT ${X} AS bare, /* ${X} */ '<${X}>' AS inside, 1 AS \"${X}\" -- ${X}";
      expect(await query(substituteInSql(sql, { X }))).toEqual([{ bare: X, inside: `<${X}>`, [X]: 1 }]);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test("a number is a number, unless it is quoted or has a leading zero", async () => {
  const sql = substituteInSql("SELECT 1-${N} AS a, '${N}' AS b, ${CODE} AS c", { N: "-2", CODE: "007" });
  expect(await query(sql)).toEqual([{ a: 3, b: "-2", c: "007" }]);
});

test("a value does not become an escape string after an E", async () => {
  const sql = substituteInSql("SELECT CASE WHEN false THEN '' ELSE${X} END AS a", { X: "\\n" });
  expect(await query(sql)).toEqual([{ a: "\\n" }]);
  expect(substituteInSql("E${X}", { X: "\\" })).toBe("E '\\'");
});

test.each([
  ["$t$ ${X} $t$", "plain single quotes"],
  ["E'${X}'", "plain single quotes"],
  ["/* /* */ ${X} */", "a comment inside a comment"],
  ["${X Y}", "a variable is written"],
])("%s, where quoting would not hold, is refused", (sql, message) => {
  expect(() => substituteInSql(sql, { X: "a" })).toThrow(message);
});
