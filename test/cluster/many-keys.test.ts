import { statSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { defineTransform, read, sql } from "../../dist/src/index.js";
import { ThreadExecutor } from "../../dist/src/runtime/executors/threads.js";
import { excerpt } from "../../src/formats/parquet/copying/excerpt.js";
import { openLocalFile } from "../../src/storage/byte-source.js";
import { workspace } from "../support/command.js";
import { temporaryFolder } from "../support/folder.js";
import { query, writeParquet } from "../support/parquet.js";

const first = defineTransform({
  name: "first",
  summary: "Keep the first row of each key.",
  global: () => ({
    key: sql`key`,
    decide: sql`SELECT address, true AS repeats FROM keys QUALIFY row_number() OVER (PARTITION BY key ORDER BY address) > 1`,
  }),
  keep: () => ({ repeated: sql`${sql.verdict("repeats")} IS NULL` }),
});

test("keys are merged into a file for each task, and verdicts sorted by partition, also in a resumed job", async () => {
  const rows = (file: number) =>
    `SELECT n, n * 7 % 1000003 AS key FROM range(${file * 40_000}, ${(file + 1) * 40_000}) t(n)`;
  const files = Array.from({ length: 40 }, (_, file) => [`${10 + file}.parquet`, rows(file + 1)]);
  const { input, output } = await workspace(Object.fromEntries(files));
  const run = vi.spyOn(ThreadExecutor.prototype, "run");
  for (const least of [40_000, 0]) {
    if (least === 0) await writeParquet(`${input}/0.parquet`, rows(0));
    run.mockClear();
    await read(input).pipe(first()).write(output, { workers: 8, memory: "4GB", resume: true });
    const named = run.mock.calls.flatMap(([task]) => (task.query === "decide" ? task.tables[0].paths.length : []));
    expect(named).toEqual(Array(8).fill(8));
    const verdicts = run.mock.calls.flatMap(([task]) =>
      task.kind === "scan" && task.stage > 0 ? task.verdicts.length : [],
    );
    expect(new Set(verdicts)).toEqual(new Set([1]));
    expect(await query(`SELECT count(*) AS rows, min(n) AS least, max(n) AS most FROM '${output}/*.parquet'`)).toEqual([
      { rows: 1_000_003, least, most: least + 1_000_002 },
    ]);
  }
});

test.each([
  [0, 100],
  [0, 1],
  [40, 41],
  [20, 61],
  [99, 100],
  [100, 200],
])("an excerpt has every row of the buckets from %i to %i, and few others", async (from, to) => {
  const folder = temporaryFolder();
  const table =
    "SELECT md5(n::VARCHAR) AS key, {a: [n]} AS nested, (n // 1024)::SMALLINT AS bucket FROM range(102400) t(n)";
  await writeParquet(`${folder}/all`, table, "ROW_GROUP_SIZE 2048");
  const source = await openLocalFile(`${folder}/all`);
  await excerpt(`${folder}/part`, source, [from, to]).finally(() => source.close());
  const within = async (file: string) =>
    query(
      `SELECT count(*), bit_xor(hash(key, nested)) FROM read_parquet('${folder}/${file}') WHERE bucket >= ${from} AND bucket < ${to}`,
    );
  expect(Object.values((await within("part"))[0]!)).toEqual(Object.values((await within("all"))[0]!));
  expect(statSync(`${folder}/part`).size / source.size).toBeLessThan((Math.min(to, 100) - from + 3) / 100);
});
