import { docId, ededup, filter, resize, type Step } from "dpk-sql";
import { expect, test } from "vitest";
import { folders, numbered, range } from "../api/support.js";
import { workspace } from "../support/command.js";
import { INLINE, STRICT, TINY, tune, writeRowGroups } from "./tuned.js";

const where = (condition: string) => filter({ criteriaList: [condition] });
const CHAIN = [docId({ hashColumn: "h" }), ededup(), where("length(contents) > 5"), resize({ maxRowsPerTable: 70 })];

async function input() {
  const job = await folders({});
  for (const at of range(4)) await writeRowGroups(`${job.input}/${at}.parquet`, [numbered(at * 30, at * 30 + 30)]);
  return job;
}

test.each<[string, object, Step[]]>([
  ["a chain on small files", STRICT, CHAIN],
  ["a chain on large files", TINY, CHAIN],
  ["a window", TINY, [where("rank() OVER (ORDER BY n) > 2")]],
  ["ededup", STRICT, [ededup({ docColumn: "n" })]],
])("for %s, explain has every strategy that the tasks then log", async (_, tuning, steps) => {
  const { data, output } = await input();
  tune(tuning);
  const [explained, logged] = [await data.pipe(...steps).explain(INLINE), [] as string[]];
  await data
    .pipe(...steps)
    .write(output, { ...INLINE, verbose: true, onEvent: (event) => "message" in event && logged.push(event.message) });
  const strategies = logged.flatMap((line) => /^Task \d+: .*?, ((?:scanned|encoded) .*)\.$/.exec(line)?.[1] ?? []);
  expect(strategies).not.toEqual([]);
  expect(strategies.filter((strategy) => !explained.includes(strategy))).toEqual([]);
});

test("explain says why a fast path is not taken, and heeds the flags of the output", async () => {
  const { succeed } = await workspace({ "a.parquet": numbered(0, 3) });
  const { stdout } = await succeed("explain filter in --criteria-list", "['rank() OVER (ORDER BY n) > 2']");
  expect(stdout).toContain("Large files stay whole (filter has a window function).");
  expect((await succeed("explain digest in")).stdout).toContain(
    "row groups that lose no row are copied (no step drops a row)",
  );
  expect((await succeed("explain digest in --compression gzip")).stdout).toContain(
    "encoded anew (the job sets how parquet is written)",
  );
  expect((await succeed("explain ededup in --rejected why")).stdout).toContain("stay whole (rejected rows are written");
});
