import { createHash } from "node:crypto";
import { join } from "node:path";
import { hexDigest, shuffle, split } from "dpk-sql";
import { expect, test } from "vitest";
import { folders, numbered, range } from "../api/support.js";
import { columnsOf, readColumn } from "../support/parquet.js";

test("a shuffle too large to sort at once has every row, in the order of the draws", async () => {
  const rows = (from: number) =>
    `SELECT range AS n, range || repeat('x', 10000) AS "N" FROM range(${from}, ${from + 3000})`;
  const { output, write } = await folders({ "a.parquet": rows(0), "b/c.parquet": rows(3000) });
  await write(shuffle({ seed: 3 }));
  const draws = range(6000).map((n) =>
    createHash("md5")
      .update(`3:${n + 1}`)
      .digest()
      .readBigUInt64LE(8),
  );
  expect(await readColumn(output, "n")).toEqual({
    "part-00000.parquet": range(6000).sort((a, b) => (draws[a]! < draws[b]! ? -1 : 1)),
  });
});

test("a row's split follows from its key and the seed alone, and names its folder", async () => {
  const { output, write } = await folders({
    "a.parquet": `SELECT *, 1::UTINYINT AS small FROM (${numbered(0, 300)})`,
    "b/c.parquet": numbered(300, 301),
  });
  const { statistics } = await write(split({ keyColumn: "n", validation: 0.2, test: 0.1, seed: 5 }));
  const expected: Record<string, number[]> = {};
  for (const n of range(301)) {
    const draw = parseInt(hexDigest(`5:${n}`).slice(0, 13), 16) / 2 ** 52;
    const folder = draw < 0.1 ? "test" : draw >= 0.8 ? "validation" : "train";
    (expected[`${folder}/${n < 300 ? "a" : "b/c"}.parquet`] ??= []).push(n);
  }
  expect(await readColumn(output, "n")).toEqual(expected);
  expect(statistics.test_rows).toBeGreaterThan(15);
  expect((await columnsOf(join(output, "test/a.parquet"))).slice(2)).toEqual(["small UTINYINT", "split VARCHAR"]);

  await write(split({ validation: 0, test: 0, folders: false }));
  expect(await readColumn(output, "split")).toEqual({
    "a.parquet": Array(300).fill("train"),
    "b/c.parquet": ["train"],
  });
  expect(() => split({ validation: 0.6, test: 0.5 })).toThrow("more than 1");
});
