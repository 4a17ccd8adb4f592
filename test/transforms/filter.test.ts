import { filter } from "dpk-sql";
import { expectRows } from "dpk-sql/testing";
import { test } from "vitest";

test.each([
  ["AND", [2]],
  ["OR", [1, 2, 3]],
] as const)("joins conditions with %s, and then drops columns", async (logicalOperator, kept) => {
  await expectRows(filter({ criteriaList: ["n > 1", "lang = 'en'"], logicalOperator, columnsToDrop: ["lang"] }), {
    input: [null, "en", "en", "fr"].map((lang, n) => ({ n, lang })),
    expected: kept.map((n) => ({ n })),
    statistics: { docs_after_filter: kept.length },
    workers: 1,
  });
});
