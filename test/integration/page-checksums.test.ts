import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { startCommand, workspace } from "../support/command.js";
import { filesIn } from "../support/folder.js";
import { runPython } from "./environment.js";

const WRITE = `
import os, sys, pyarrow as pa, pyarrow.parquet as pq
os.makedirs(sys.argv[1], exist_ok=True)
for name, version in [("a", "1.0"), ("b", "1.0"), ("c", "2.0")]:
    table = pa.table({"id": range(3000), "contents": [f"{name} page {n}" for n in range(3000)]})
    pq.write_table(table, f"{sys.argv[1]}/{name}.parquet", compression="none", use_dictionary=["id"], row_group_size=1000,
                   data_page_size=2000, write_batch_size=100, data_page_version=version, write_page_checksum=True)
`;

/** One letter of b.parquet has changed, so that it still decodes. */
async function withWrongChecksum() {
  const space = await workspace();
  runPython(WRITE, space.input);
  const bytes = readFileSync(`${space.input}/b.parquet`);
  bytes.write("x", bytes.indexOf("page 2555"));
  writeFileSync(`${space.input}/b.parquet`, bytes);
  return space;
}

const FAULT = /in\/b\.parquet is damaged: the page at byte \d+, of the column "contents", has a wrong checksum/;

test.each([
  ["filter in out --criteria-list ['id>5']", {}],
  ["filter in out --criteria-list ['id>5']", { fastPaths: false }],
  ["ededup in out", {}],
  ["resize in out --max-rows-per-table 3000", {}],
  ["shuffle in out", {}],
])("a page with a wrong checksum fails its file in %s %j", async (line, tuning) => {
  const { root, output, metadata } = await withWrongChecksum();
  const ended = await startCommand(root, line.split(" "), { DPK_SQL_TUNING: JSON.stringify(tuning) }).ended;
  expect(ended).toMatchObject({ code: 1, stderr: expect.stringMatching(FAULT) });
  expect(metadata().failures).toHaveLength(1);
  expect(metadata().job_output_stats.result_doc_count).toBe(line.startsWith("filter") ? 5988 : 6000);
  expect(filesIn(output)).not.toContain("b.parquet");
});

test("a query fails on a wrong checksum", async () => {
  const { run } = await withWrongChecksum();
  expect((await run("query", "SELECT max(contents) FROM input", "in")).stderr).toMatch(FAULT);
});
