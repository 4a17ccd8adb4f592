import { docId, ededup, fdedup, filter, read, resize, sql, type Dataset } from "dpk-sql";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { Database } from "../../dist/src/engine/duckdb/database.js";
import { engineRecord, INLINE, tune } from "../engine/tuned.js";
import { temporaryFolder } from "../support/folder.js";
import { damageColumn, readColumn, readFolder, texts, writeFolder } from "../support/parquet.js";

const VERBS: ((data: Dataset) => Dataset)[] = [
  (data) => data.pipe(docId({ hashColumn: "h", intColumn: "id" })),
  (data) => data.pipe(ededup()),
  (data) =>
    data.pipe(
      filter({
        criteriaList: ["n % 3 > 0", "contents IN ('t1', 't2', 't3', 't4', 't5', 't6')"],
        logicalOperator: "OR",
      }),
    ),
  (data) => data.where(sql`n <> 5`),
  (data) => data.withColumns({ doubled: sql`[n * 2]` }),
  (data) => data.pipe(resize({ maxRowsPerTable: 25 })),
];

/** Each stage that names the file must take the files one by one. */
const alone = (data: Dataset) => data.where(sql`${sql.fileName} IS NOT NULL`);

function filesOf(sizes: readonly number[]) {
  const rows = (size: number, file: number) =>
    `SELECT 'd${file}-' || range AS document_id, nullif('t' || (range * ${file + 1} % 97), 't0') AS contents, range + ${file % 7} AS n
     ${file % 29 === 28 ? ", true AS odd" : ""} FROM range(${size})`;
  return Object.fromEntries(sizes.map((size, file) => [`${String(file).padStart(3, "0")}.parquet`, rows(size, file)]));
}

test("small files that share a query give what they give one by one", async () => {
  tune({ fallbacks: false });
  const sizes = fc.array(fc.integer({ min: 0, max: 9 }), { minLength: 40, maxLength: 48 });
  const chains = fc.shuffledSubarray(VERBS, { minLength: 2, maxLength: 5 });
  const property = fc.asyncProperty(sizes, chains, async (sizes, chain) => {
    const root = temporaryFolder();
    await writeFolder(`${root}/in`, filesOf(sizes));
    const together = await chain.reduce((data, verb) => verb(data), read(`${root}/in`)).write(`${root}/a`, INLINE);
    const apart = await chain
      .reduce((data, verb) => alone(verb(data)), alone(read(`${root}/in`)))
      .write(`${root}/b`, INLINE);
    expect(await readFolder(`${root}/a`)).toEqual(await readFolder(`${root}/b`));
    expect(engineRecord(`${root}/a`).fast_paths.shared_scan).toBeGreaterThan(20);
    const reported = ({ name, rowsIn, rowsOut, removed, statistics }: (typeof together.steps)[number]) => ({
      name,
      rowsIn,
      rowsOut,
      removed,
      statistics,
    });
    expect(together.steps.map(reported)).toEqual(apart.steps.filter((_, at) => at % 2 === 1).map(reported));
  });
  await fc.assert(property, { seed: 8, numRuns: 5 });
});

test("small files without a verdict stay whole, or lose all rows if that is what no verdict means", async () => {
  const root = temporaryFolder();
  const own = (file: number) => "a".repeat(file + 1);
  const rowsOf = (file: number) => [own(file), file % 10 === 9 ? "again" : `${own(file)}b`];
  const files = Array.from({ length: 40 }, (_, file) => [`${10 + file}.parquet`, rowsOf(file)] as const);
  await writeFolder(`${root}/in`, Object.fromEntries(files.map(([name, rows]) => [name, texts(...rows)])));
  await read(`${root}/in`).pipe(ededup()).write(`${root}/kept`, INLINE);
  expect(await readColumn(`${root}/kept`, "contents")).toEqual({
    ...Object.fromEntries(files),
    ...{ "29.parquet": [own(19)], "39.parquet": [own(29)], "49.parquet": [own(39)] },
  });
  await read(`${root}/in`)
    .pipe(fdedup({ operationMode: "filter_non_duplicates" }))
    .write(`${root}/repeats`, INLINE);
  expect(await readColumn(`${root}/repeats`, "contents")).toEqual({
    "29.parquet": ["again"],
    "39.parquet": ["again"],
    "49.parquet": ["again"],
  });
  expect(engineRecord(`${root}/kept`)).toMatchObject({ fast_paths: { copied_row_groups: 37 }, fallbacks: {} });
});

test("small files do share queries, in every pass of a chain", async () => {
  const root = temporaryFolder();
  await writeFolder(`${root}/in`, filesOf(Array(28).fill(4)));
  const run = vi.spyOn(Database.prototype, "run");
  await VERBS.reduce((data, verb) => verb(data), read(`${root}/in`)).write(`${root}/out`, INLINE);
  const outcomes = await Promise.allSettled(run.mock.results.map(({ value }) => value));
  const scans = run.mock.calls.filter(([statement]) => statement.includes("dpk_tally(0"));
  run.mockRestore();
  expect(outcomes.filter(({ status }) => status === "rejected")).toEqual([]);
  expect(scans.length).toBeLessThan(2 * 28);
});

test.each([ededup(), resize({ maxRowsPerTable: 50 })])(
  "a damaged file among them is the only one that $name fails",
  async (step) => {
    const root = temporaryFolder();
    await writeFolder(`${root}/in`, filesOf(Array(28).fill(4)));
    await damageColumn(`${root}/in/013.parquet`, "n");
    const result = await read(`${root}/in`).pipe(step).write(`${root}/out`, INLINE);
    expect(result.failures.map(({ file }) => file)).toEqual(["013.parquet"]);
    expect(result.rowsIn).toBe(27 * 4);
    expect(engineRecord(`${root}/out`).fallbacks.scanned_alone).toBeGreaterThan(0);
  },
);
