import { noop } from "dpk-sql";
import { expectFiles } from "dpk-sql/testing";
import { test } from "vitest";

test("copies tables as parquet, and counts them", async () => {
  const rows = [{ tags: ["a", null], meta: { at: new Date(0) } }];
  await expectFiles(noop({ sleepSec: 0 }), {
    input: { "a.parquet": rows, "b/c.parquet": rows },
    expected: { "a.parquet": rows, "b/c.parquet": rows },
    statistics: { nfiles: 2, nrows: 2 },
    workers: 1,
  });
});
