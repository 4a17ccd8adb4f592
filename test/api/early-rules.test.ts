import { statSync } from "node:fs";
import { ededup, filter, read, resize, sql } from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/folder.js";
import { readFolder, writeFolder } from "../support/parquet.js";

/** Each file is over a megabyte. `code` is a number but in the rows that repeat an earlier text. */
async function largeFiles(): Promise<string> {
  const root = temporaryFolder();
  const rows = (from: number) => `
    SELECT n, nullif(n % 11, 0) AS m, 'text ' || n % 2500 AS contents, if(n < 2500, n::VARCHAR, 'bad') AS code,
      array_to_string(list_transform(range(20), lambda part: sha256(n || '/' || part)), '') AS padding
    FROM range(${from}, ${from + 2100}) AS numbers(n)`;
  await writeFolder(`${root}/in`, { "a.parquet": rows(0), "b.parquet": rows(2100) });
  expect(statSync(`${root}/in/a.parquet`).size).toBeGreaterThan(1 << 20);
  return root;
}

const CRITERIA = [
  "length(contents) > 8",
  "m > 3",
  "n IN (1, 2, 3, 5, 8, 13, 2200, 2600) OR m = 2",
  "code::INTEGER % 2 = 0",
  "n > (SELECT avg(n) FROM input_table)",
  "random() < 2",
  "input_table.n % 3 > 0 -- a comment",
];
const QUIET = { workers: 1, onEvent: () => undefined };

test("conditions that are evaluated ahead give what they give in a job of their own", async () => {
  const root = await largeFiles();
  await read(`${root}/in`).pipe(ededup()).write(`${root}/deduplicated`, QUIET);
  const options = fc.record({
    criteriaList: fc.shuffledSubarray(CRITERIA, { minLength: 2, maxLength: 5 }),
    logicalOperator: fc.constantFrom("AND" as const, "OR" as const),
    columnsToDrop: fc.constant(["padding"]),
  });
  const property = fc.asyncProperty(options, async (options) => {
    const rest = [filter(options), resize({ maxRowsPerTable: 700 })];
    const fused = await read(`${root}/in`)
      .pipe(ededup(), ...rest)
      .write(`${root}/fused`, QUIET);
    const apart = await read(`${root}/deduplicated`)
      .pipe(...rest)
      .write(`${root}/apart`, QUIET);
    expect(fused.failures).toEqual([]);
    expect(await readFolder(`${root}/fused`)).toEqual(await readFolder(`${root}/apart`));
    expect(fused.steps[1]!.statistics).toEqual(apart.steps[0]!.statistics);
  });
  await fc.assert(property, { seed: 3, numRuns: 6 });
});

test("a condition is evaluated with the keys, unless a step between changes its column", async () => {
  const deduplicated = read(`${await largeFiles()}/in`).pipe(ededup());
  const pieces = resize({ maxRowsPerTable: 700 });
  expect(
    await deduplicated
      .where(sql`n < 3`)
      .pipe(pieces)
      .explain(QUIET),
  ).toMatch(/TRY\(.*n < 3/);
  const moved = deduplicated
    .withColumns({ n: sql`n - 10` })
    .where(sql`n < 3`)
    .pipe(pieces);
  expect(await moved.count(QUIET)).toBe(13);
});

test("a condition that fails on a surviving row fails its file, with DuckDB's message", async () => {
  const root = await largeFiles();
  const steps = [
    ededup({ docColumn: "padding" }),
    filter({ criteriaList: ["code::INTEGER > 0"] }),
    resize({ maxRowsPerTable: 700 }),
  ];
  const { failures, rowsOut } = await read(`${root}/in`)
    .pipe(...steps)
    .write(`${root}/out`, QUIET);
  expect(failures).toEqual([{ file: "b.parquet", message: expect.stringMatching(/filter failed.*'bad'/) }]);
  expect(rowsOut).toBe(2099);
});
