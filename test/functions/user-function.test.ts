import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Database } from "../../src/engine/duckdb/database.js";
import { registerUserFunction, type ScalarType, type UserFunction } from "../../src/engine/functions/user-function.js";

const database = await Database.open({ memoryBytes: 1e9, spillFolder: join(tmpdir(), "dpk-sql-unused") });
afterAll(() => database.close());

let defined = 0;
function define(parameters: ScalarType[], returns: ScalarType, run: UserFunction["run"]) {
  const name = `f${defined++}`;
  registerUserFunction(database, name, { parameters, returns, run });
  return name;
}
const column = async (select: string, rows = 1) =>
  (await database.rows<{ v: unknown }>(`SELECT ${select} AS v FROM range(${rows}) t(i)`)).map(({ v }) => v);

test.each<[ScalarType, string, unknown]>([
  ["VARCHAR", "chr(65279) || repeat('😀' || chr(0), i % 9)", "\uFEFF😀\0"],
  ["BLOB", "repeat('\\xFF\\x00'::BLOB, i % 9)", Uint8Array.of(255, 0)],
  ["BOOLEAN", "i % 2 = 1", true],
  ["INTEGER", "(-i)::INTEGER", -1],
  ["BIGINT", "9223372036854775807 - i", 2n ** 63n - 2n],
  ["DOUBLE", "i / 4", 0.25],
  ["VARCHAR[]", "[repeat('long text', i % 3), NULL, ''][:i % 5 * 2]", ["long text", null]],
  ["INTEGER[]", "[i::INTEGER, NULL, 1][:i % 5 * 2]", [1, null]],
  ["DOUBLE[]", "[i / 2, NULL, 1][:i % 5 * 2]", [0.5, null]],
])("%s values reach the function and come back, and NULL makes no call", async (type, value, first) => {
  const seen: unknown[] = [];
  const name = define([type], type, (each) => (seen.push(each), each));
  const argument = `(CASE WHEN i % 4 > 0 THEN ${value} END)`;
  expect(await column(`bool_and(${name}(${argument}) IS NOT DISTINCT FROM ${argument})`, 8000)).toEqual([true]);
  expect([seen[0], seen.length]).toEqual([first, 6000]);
});

test("a function takes several arguments or none, and may give null or undefined", async () => {
  const pick = define(["VARCHAR[]", "BIGINT"], "VARCHAR", (list: string[], at: bigint) => list[Number(at)]);
  expect(await column(`${pick}(['a', NULL], i)`, 3)).toEqual(["a", null, null]);
  expect(await column(`${pick}([], i)`, 2)).toEqual([null, null]);
  expect(await column(`${pick}(['a'], NULL)`)).toEqual([null]);
  let calls = 0;
  expect(await column(`${define([], "BIGINT", () => calls++)}()`, 3)).toEqual([0, 1, 2]);
});

test("a function may give the same array each time, changed", async () => {
  const scratch = new Float32Array(1);
  const name = define(["DOUBLE"], "DOUBLE[]", (value: number) => scratch.fill(value));
  expect(await column(`${name}(i)`, 2)).toEqual([[0], [1]]);
});

test.each<[ScalarType, unknown, string]>([
  ["VARCHAR", 1, "1 where a string"],
  ["VARCHAR", "😀".slice(1), "lone surrogate"],
  ["BLOB", "a", "'a' where a Uint8Array"],
  ["BOOLEAN", 0, "0 where a boolean"],
  ["INTEGER", 2 ** 31, "2147483648 where a 32-bit"],
  ["INTEGER", 1.5, "1.5 where a 32-bit"],
  ["BIGINT", 2n ** 63n, "where a 64-bit"],
  ["BIGINT", 2 ** 53, "safe integer"],
  ["DOUBLE", 1n, "1n where a number"],
  ["VARCHAR[]", "ab", "where an array"],
  ["DOUBLE[]", [1, "2"], "'2' where a number"],
])("a %s function that returns %s fails the statement", async (type, result, message) => {
  const name = define([], type, () => result);
  await expect(column(`${name}()`)).rejects.toThrow(new RegExp(`The function ${name} returned .*${message}`));
});

test("a throw or a promise fails the statement, naming the function", async () => {
  const thrower = define(["BIGINT"], "BIGINT", (value: bigint) => 1n / (value - 4000n));
  await expect(column(`${thrower}(i)`, 5000)).rejects.toThrow(`The function ${thrower} failed: Division by zero`);
  const waiter = define([], "VARCHAR", () => Promise.reject(new Error("late")));
  await expect(column(`${waiter}()`)).rejects.toThrow(`The function ${waiter} failed: it returned a promise`);
});

test("an unknown type is refused with the known ones", () => {
  expect(() => define(["TEXT" as ScalarType], "VARCHAR", String)).toThrow("type 'TEXT'. Use one of: VARCHAR, BLOB");
});
