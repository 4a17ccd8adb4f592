import { expect, test } from "vitest";
import { progressLine } from "../../src/cli/progress.js";

const PROGRESS = {
  type: "progress",
  fraction: 0.25,
  pass: 1,
  passes: 2,
  rows: 50_000,
  totalRows: 100_000,
  totalBytes: 400e6,
} as const;

test("the line has a bar, rows, speed and the time left", () => {
  expect(progressLine(PROGRESS, 4)).toBe("█████░░░░░░░░░░░░░░░ 25%  pass 1/2: 50,000/100,000 rows  25 MB/s  0:12 left");
});

test("nothing is estimated before there is progress, and a single pass is not numbered", () => {
  expect(progressLine({ ...PROGRESS, fraction: 0, rows: 0, passes: 1 }, 0)).toBe(
    "░░░░░░░░░░░░░░░░░░░░ 0%  0/100,000 rows",
  );
});

test("a long wait is shown in hours", () => {
  expect(progressLine({ ...PROGRESS, fraction: 0.5 }, 3725)).toMatch(/ 1:02:05 left$/);
});
