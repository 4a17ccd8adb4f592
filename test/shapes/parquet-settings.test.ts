import { join } from "node:path";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { query, readColumn } from "../support/parquet.js";

const table = (rows: number) =>
  `SELECT range AS n, repeat(md5(CAST(range AS VARCHAR)), 30) AS contents FROM range(${rows})`;
const FILES = { "a.parquet": table(10_000), "b.parquet": table(10), "c.parquet": table(10) };

async function layoutOf(folder: string) {
  const groups = await query(`SELECT DISTINCT file_name, row_group_id, compression, row_group_num_rows AS rows
    FROM parquet_metadata('${folder}/*.parquet') WHERE path_in_schema = 'contents' ORDER BY ALL`);
  return { codecs: [...new Set(groups.map(({ compression }) => compression))], rows: groups.map(({ rows }) => rows) };
}

test.each([
  ["doc_id in out --int-column id", "SNAPPY"],
  ["ededup in out --doc-column n --compression gzip", "GZIP"],
  ["doc_id in out --int-column id --compression none", "UNCOMPRESSED"],
  ["noop in out --sleep-sec 0 --compression-level 9", "ZSTD"],
  ["resize in out --max-rows-per-table 6000 --compression lz4", "LZ4_RAW"],
])("%s writes %s", async (line, codec) => {
  const { succeed, output } = await workspace(FILES);
  await succeed(line);
  expect((await layoutOf(output)).codecs).toEqual([codec]);
});

test("row groups have the size that is asked for, and a resumed job does not keep those of another", async () => {
  const { succeed, output, input, root } = await workspace(FILES);
  await succeed("doc_id in out --int-column id --resume --row-group-size 4096");
  expect((await layoutOf(output)).rows).toEqual([4096, 4096, 1808, 10, 10]);
  await succeed("doc_id in out --int-column id --resume --row-group-size 1500");
  expect((await layoutOf(output)).rows).toEqual([...Array(6).fill(1500), 1000, 10, 10]);
  expect(await readColumn(output, "n")).toEqual(await readColumn(input, "n"));
  await succeed("resize in sized --max-rows-per-table 20000 --row-group-size 1MB");
  for (const rows of (await layoutOf(join(root, "sized"))).rows) expect(rows).toBeLessThan(1100);
});

test.each([
  "--compression rar",
  "--compression gzip --compression-level 3",
  "--row-group-size big",
  "--format csv --compression gzip",
])("%s is a wrong call", async (flags) =>
  expect((await (await workspace(FILES)).run(`ededup in out ${flags}`)).code).toBe(2),
);
