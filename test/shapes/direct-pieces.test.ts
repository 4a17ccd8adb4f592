import { join } from "node:path";
import { resize, sql } from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folders, ONE } from "../api/support.js";
import { engineRecord, tune } from "../engine/tuned.js";
import { damageColumn, query } from "../support/parquet.js";

const FILE_ROWS = 40_000;
/** Each of over 1 MiB, since smaller files go another way. */
const FILES = Object.fromEntries(
  [0, 1, 2, 3].map((file) => [
    `${file}.parquet`,
    `SELECT range AS n, md5(CAST(range AS VARCHAR)) AS contents FROM range(${file * FILE_ROWS}, ${(file + 1) * FILE_ROWS})`,
  ]),
);

const piecesIn = (folder: string) =>
  query(`SELECT count(*) AS rows, md5(string_agg(n || contents, '' ORDER BY file_row_number)) AS digest
    FROM '${folder}/*.parquet' GROUP BY filename ORDER BY min(n)`);

test("large pieces hold the rows that plain SQL gives them", async () => {
  const { data, input, output } = await folders(FILES);
  tune({ fallbacks: false });
  const cases = fc.tuple(
    fc.integer({ min: 30_000, max: 130_000 }),
    fc.integer({ min: 2, max: 9 }),
    fc.integer({ min: 1, max: 2 }),
  );
  for (const [size, every, workers] of fc.sample(cases, { seed: 3, numRuns: 4, unbiased: true })) {
    await data
      .where(sql`n % ${every} > 0`)
      .pipe(resize({ maxRowsPerTable: size }))
      .write(output, { ...ONE, workers });
    const expected = await query(`SELECT count(*) AS rows, md5(string_agg(n || contents, '' ORDER BY n)) AS digest
      FROM (SELECT *, (row_number() OVER (ORDER BY n) - 1) // ${size} AS piece FROM '${input}/*.parquet' WHERE n % ${every} > 0)
      GROUP BY piece ORDER BY piece`);
    expect(await piecesIn(output)).toEqual(expected);
    expect(engineRecord(output).fast_paths.direct_resize).toBeGreaterThan(0);
  }
});

test("a piece that begins inside a file has that file's rows first", async () => {
  const { write, output } = await folders(FILES);
  await write(resize({ maxRowsPerTable: 73_000 }));
  const starts = await query(`SELECT DISTINCT n - file_row_number AS first FROM '${output}/*.parquet' ORDER BY 1`);
  expect(engineRecord(output).fast_paths).toEqual({ direct_resize: 3 });
  expect(starts).toEqual([0, 73_000, 146_000].map((first) => ({ first })));
});

test("a damaged file in a large piece fails alone", async () => {
  const { write, input } = await folders(FILES);
  await damageColumn(join(input, "1.parquet"), "contents");
  const { failures, rowsOut } = await write(resize({ maxRowsPerTable: 100_000 }));
  expect([failures.map(({ file }) => file), rowsOut]).toEqual([["1.parquet"], 3 * FILE_ROWS]);
});
