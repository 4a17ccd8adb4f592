import { resize } from "dpk-sql";
import { expectRows } from "dpk-sql/testing";
import { expect, test } from "vitest";

test("cuts a file into more than ten, and keeps the rows in order", async () => {
  const rows = Array.from({ length: 25 }, (_, n) => ({ n }));
  const { outputs } = await expectRows(resize({ maxRowsPerTable: 2 }), { input: rows, expected: rows, workers: 1 });
  expect(outputs.map((file) => file.rows).sort()).toEqual([1, ...Array(12).fill(2)]);
});
