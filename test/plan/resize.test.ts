import fc from "fast-check";
import { expect, test } from "vitest";
import { batchesOf } from "../../src/plan/batches.js";
import { mergeRanges, resizedFilesOf, mergeGroupsOf } from "../../src/plan/resize.js";
import type { Partition, RowRange } from "../../src/plan/partition.js";

const partition = (stem: string, rows: number, signature = "A"): Partition => ({
  index: 0,
  name: `${stem}.parquet`,
  source: { location: stem, size: 0, modified: 0 },
  rows,
  bytes: rows,
  signature,
});
const addresses = (ranges: readonly RowRange[]) =>
  ranges.flatMap(({ partition, from, rows }) =>
    Array.from({ length: rows }, (_, n) => `${partition.name} ${from + n}`),
  );

test("a merge group ends at another schema, but not at a subfolder or at the schema of a file without rows", () => {
  const runs = mergeGroupsOf([
    partition("a", 1),
    partition("b", 0, "B"),
    partition("c", 1),
    partition("d", 1, "B"),
    partition("e/f", 1, "B"),
    partition("g", 1, "B"),
  ]);
  expect(runs.map((run) => run.map(({ source }) => source.location))).toEqual([["a", "b", "c"], ["d", "g"], ["e/f"]]);
});

test("pieces hold every row once, in order, under distinct names, and only the last is short", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(20)), fc.integer({ min: 1, max: 9 }), (counts, limit) => {
      const run = counts.map((rows, index) => ({ ...partition(`f${index}`, rows), index }));
      const pieces = resizedFilesOf(run, () => limit);
      const all = addresses(run.map((partition) => ({ partition, from: 0, rows: partition.rows })));
      expect(pieces.map(({ ranges }) => addresses(ranges))).toEqual(
        Array.from({ length: Math.ceil(all.length / limit) }, (_, at) => all.slice(at * limit, (at + 1) * limit)),
      );
      expect(new Set(pieces.map(({ name }) => name)).size).toBe(pieces.length);
      expect(addresses(mergeRanges(pieces.flatMap(({ ranges }) => ranges)))).toEqual(all);
      expect(mergeRanges(pieces.flatMap(({ ranges }) => ranges))).toHaveLength(
        counts.filter((rows) => rows > 0).length,
      );
    }),
    { seed: 1 },
  );
});

test("batches hold every item once, and there are enough for all workers", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(1e5), { size: "large" }), fc.integer({ min: 1, max: 8 }), (sizes, workers) => {
      const items = [...sizes.keys()];
      const batches = [...batchesOf(items, (item) => sizes[item]!, workers * 8)];
      expect(batches.flat().sort((a, b) => a - b)).toEqual(items);
      expect(batches.length).toBeGreaterThanOrEqual(Math.min(workers, items.length));
    }),
    { seed: 1 },
  );
});
