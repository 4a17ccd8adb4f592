import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { splitsOf } from "../../src/plan/splits.js";
import { workspace } from "../support/command.js";
import { filesIn } from "../support/folder.js";
import { damageColumn, query, writeParquet } from "../support/parquet.js";

const ROWS = 14_000;
/** 70 MB, in which every thousandth text is a copy of the first. */
const TABLE = `SELECT range AS n, [range, NULL] AS list, CASE WHEN range % 7 > 0 THEN range / 2 END AS half,
  CAST(range AS DECIMAL(38, 2)) AS wide, repeat('word ', 1000) || CASE WHEN range % 1000 = 0 THEN 0 ELSE range END AS contents
  FROM range(${ROWS})`;
const LAYOUTS = [
  ["several row groups", 2048],
  ["one row group", 100_000],
] as const;

async function large(groupRows: number) {
  const space = await workspace();
  await writeParquet(join(space.input, "a.parquet"), TABLE, `ROW_GROUP_SIZE ${groupRows}`, "DICTIONARY_SIZE_LIMIT 0");
  const scan = (folder = "out") => `read_parquet('${space.root}/${folder}/*.parquet')`;
  const digest = async (from: string) =>
    query(`SELECT count(*) AS rows, md5(string_agg(md5(CAST(t AS VARCHAR)), '')) AS digest FROM (${from}) t`);
  const groups = (folder = "out") =>
    query(
      `SELECT row_group_num_rows AS rows, compression FROM parquet_metadata('${space.root}/${folder}/*.parquet') WHERE path_in_schema = 'contents'`,
    );
  return { ...space, scan, digest, groups };
}

test("parts tile a file, and one that starts inside a row group ends there", () => {
  const group = fc.record({ rows: fc.nat(5000), bytes: fc.nat(400 << 20), isCuttable: fc.boolean() });
  fc.assert(
    fc.property(fc.array(group, { maxLength: 30 }), fc.integer({ min: 1, max: 9000 }), (groups, leastRows) => {
      const spans = splitsOf(groups, leastRows).map(({ span }) => span);
      let end = 0;
      const edges = [0, ...groups.map(({ rows }) => (end += rows))];
      if (spans.length > 0) expect([...spans.map(([from]) => from), end]).toEqual([0, ...spans.map(([, to]) => to)]);
      for (const [from, to] of spans) {
        expect(to).toBeGreaterThan(from);
        if (edges.some((edge) => edge > from && edge < to)) expect(edges).toEqual(expect.arrayContaining([from, to]));
      }
    }),
    { seed: 7, numRuns: 500 },
  );
});

test.each(LAYOUTS)("a large file of %s is split, and gives what it would whole", async (_, groupRows) => {
  const { succeed, scan, digest, groups, metadata, output } = await large(groupRows);
  expect((await succeed("explain ededup in")).stdout).toMatch(/\([2-9] tasks\)/);

  await succeed("doc_id in out --int-column id --hash-column h");
  expect(await digest(`FROM ${scan()}`)).toEqual(
    await digest(`SELECT *, sha256(contents) AS h, CAST(n AS UBIGINT) AS id FROM (${TABLE})`),
  );
  expect(await groups()).toEqual(await groups("in"));

  const kept = `FROM (${TABLE}) WHERE (n = 0 OR n % 1000 > 0) AND (n < 4000 OR n > 11000)`;
  const criteria = ["--criteria-list", "['n < 4000 OR n > 11000']"];
  await succeed("ededup,filter,doc_id in out --int-column id --memory 1GB", ...criteria);
  expect(await digest(`FROM ${scan()}`)).toEqual(await digest(`SELECT *, row_number() OVER () - 1 AS id ${kept}`));
  expect(metadata().job_output_stats).toMatchObject({
    source_files: 1,
    result_files: 1,
    source_doc_count: ROWS,
  });

  await succeed("ededup,filter,resize in out --max-rows-per-table 2500", ...criteria);
  expect(filesIn(output).filter((name) => name.endsWith(".parquet"))).toEqual([
    "a_0.parquet",
    "a_1.parquet",
    "a_2.parquet",
  ]);
  expect(await digest(`FROM ${scan()}`)).toEqual(await digest(kept));
  await succeed("resize in out --max-rows-per-table 100000");
  expect(await digest(`FROM ${scan()}`)).toEqual(await digest(TABLE));
});

test.each(LAYOUTS)(
  "a large file of %s that loses no row is copied, and a resumed job does not write it again",
  async (_, groupRows) => {
    const { succeed, groups, input, output } = await large(groupRows);
    const line = ["filter in out --resume --criteria-list", "['length(contents) > 0']"] as const;
    await succeed(...line);
    expect(await groups()).toEqual(await groups("in"));
    await writeParquet(join(input, "b.parquet"), [{ contents: "new" }]);
    expect((await succeed(...line)).stderr).toContain("1 of 2 output files were finished already");
    expect(filesIn(join(output, "_dpk")).filter((name) => name.endsWith(".output"))).toEqual([]);
  },
);

test("a large file with one damaged column fails whole, and the others are written", async () => {
  const { run, input, output } = await large(2048);
  await damageColumn(join(input, "a.parquet"), "half");
  await writeParquet(join(input, "b.parquet"), [{ contents: `${"word ".repeat(1000)}0` }]);
  expect(await run("ededup in out")).toMatchObject({ code: 1, stderr: expect.stringContaining("a.parquet") });
  expect(filesIn(output).filter((name) => name.endsWith(".parquet"))).toEqual(["b.parquet"]);
});

test("long documents keep their order, in row groups near the default size", async () => {
  const { succeed, input, output } = await workspace();
  const table = "SELECT range AS n, repeat('x', 50000) || range AS contents FROM range(3000)";
  await writeParquet(join(input, "a.parquet"), table, "DICTIONARY_SIZE_LIMIT 0");
  await succeed("filter in out --memory 1GB --workers 8 --criteria-list", "['n % 100 > 0']");
  const path = join(output, "a.parquet");
  const sizes = await query(
    `SELECT sum(total_uncompressed_size) AS bytes FROM parquet_metadata('${path}') GROUP BY row_group_id`,
  );
  for (const { bytes } of sizes) expect(bytes).toBeLessThan(48 << 20);
  expect(await query(`SELECT n FROM '${path}'`)).toEqual(
    await query("SELECT range AS n FROM range(3000) WHERE range % 100 > 0"),
  );
});

test("row groups that lose no row are copied byte for byte, whichever those are", async () => {
  const table = "SELECT range AS n, md5(CAST(range AS VARCHAR)) AS contents FROM range(10240)";
  const { succeed, input, output } = await workspace();
  for (const name of ["a", "b"]) await writeParquet(join(input, `${name}.parquet`), table, "ROW_GROUP_SIZE 2048");
  const chunks = async (path: string) => {
    const all = await query(
      `SELECT data_page_offset AS start, total_compressed_size AS size FROM parquet_metadata('${path}') WHERE path_in_schema = 'contents'`,
    );
    return all.map(({ start, size }) =>
      readFileSync(path).toString("latin1", Number(start), Number(start) + Number(size)),
    );
  };
  const before = await chunks(join(input, "a.parquet"));
  for (const spoilt of fc.sample(fc.subarray([0, 1, 2, 3, 4], { minLength: 1 }), { seed: 2, numRuns: 4 })) {
    const condition = `n // 2048 NOT IN (${spoilt}) OR (n % 3 = 0 AND n > 2047)`;
    await succeed("doc_id,filter in out --int-column id --criteria-list", `['${condition}']`);
    const path = join(output, "a.parquet");
    expect(await query(`FROM '${path}'`)).toEqual(
      await query(`SELECT *, n AS id FROM (${table}) WHERE ${condition} ORDER BY n`),
    );
    const after = await chunks(path);
    expect(before.map((chunk) => after.includes(chunk))).toEqual(before.map((_, group) => !spoilt.includes(group)));
    expect(await query(`SELECT count(*) AS rows FROM '${path}' WHERE n = 9999`)).toEqual([{ rows: 1 }]);
  }
});
