import { collapse, fromRows, licenseSelect, mlFilter, profiler, proglangSelect, sql, type Step } from "dpk-sql";
import { expectFiles } from "dpk-sql/testing";
import { expect, test } from "vitest";
import { temporaryFolder, writeFile } from "../support/folder.js";

const rowsOf = (rows: Record<string, unknown>[], ...steps: Step[]) =>
  fromRows(rows)
    .pipe(...steps)
    .toArray({ workers: 1 });

function saved(content: string, encoding: BufferEncoding = "utf8"): string {
  const path = `${temporaryFolder()}/resource`;
  writeFile(path, Buffer.from(content, encoding));
  return path;
}

test("collapse keeps NULL's separators, may replace an input, and refuses lists", async () => {
  const rows = [
    { a: "x", b: 1.5, c: true, d: [1] },
    { a: null, b: 2, c: null, d: [2] },
  ];
  const step = collapse({ inputColumns: ["a", "b", "c"], outputColumn: "a", fieldSeperator: "'" });
  expect(await rowsOf(rows, step)).toEqual([
    { d: [1], a: "x'1.5'true" },
    { d: [2], a: "'2'" },
  ]);
  await expect(rowsOf(rows, collapse({ inputColumns: ["d"], outputColumn: "e" }))).rejects.toThrow("holds lists");
});

test("proglang_select trims its list, and never allows NULL or the empty language", async () => {
  const step = proglangSelect({ allowedLangsFile: saved("\ufeffGo \r\n\r\nNone\rC"), languageColumn: "name" });
  const rows = await rowsOf(
    ["Go", "C", "c", "Go ", "", null].map((name) => ({ name })),
    step,
  );
  expect(rows.map((row) => row.allowed_language)).toEqual([true, true, false, false, false, false]);
});

test.each([
  [{}, "100000", "10000000"],
  [{ allowNoLicense: true }, "100100", "10011110"],
  [{ denyLicenses: true }, "011011", "00100001"],
])("license_select with %j judges names and lists of them", async (options, ofNames, ofLists) => {
  const licensesFile = saved('\ufeff["MIT",\r\n"Maß"]', "utf16le");
  const names = ["MAß", "GPL", "", null, " mit", "x"];
  const lists = [["mit", "maß"], ["MIT", "GPL"], ["GPL"], [], null, [null], ["MIT", null], ["GPL", null]];
  const rows = await fromRows(lists.map((list, at) => ({ name: names[at] ?? null, list })))
    .pipe(licenseSelect({ licensesFile, licenseColumnName: "name", ...options }))
    .withColumns({ first: sql`license_status` })
    .pipe(licenseSelect({ licensesFile, licenseColumnName: "list", ...options }))
    .toArray({ workers: 1 });
  expect(
    rows
      .slice(0, 6)
      .map((row) => Number(row.first))
      .join(""),
  ).toBe(ofNames);
  expect(rows.map((row) => Number(row.license_status)).join("")).toBe(ofLists);
});

test("ml_filter applies each language's bounds, and names the one that a row fails", async () => {
  const yaml =
    "no:\r\n  n_min: 5\r\ndefault:\r\n  n_min: 1\r\n  kind_not: spam\r\n  gone_max: 1\r\nother:\r\n  kind: news\r\n";
  const rows = [
    ["no", 5, "blog"],
    ["fr", 1, "news"],
    ["no", 4, "blog"],
    ["no", NaN, "blog"],
    ["no", null, "blog"],
    ["no", 9, "spam"],
    ["fr", 9.5, "blog"],
    [null, 9, "news"],
  ].map(([lang, e_n, e_kind]) => ({ lang, e_n, e_kind }));
  const step = mlFilter({ config: saved(yaml), columnPrefix: "e_", ignoreMissingColumns: true });
  const { steps, rowsOut } = await fromRows(rows).pipe(step).write(temporaryFolder(), { workers: 1 });
  expect(rowsOut).toBe(2);
  expect(steps[0]!.removed).toEqual({ "language without a section": 1, n_min: 3, kind_not: 1, gone_max: 0, kind: 1 });
});

test("ml_filter applies a lone default to all rows, and needs a column", async () => {
  const config = saved("default:\n  n_max: 1e1");
  expect(await rowsOf([{ n: 10 }, { n: 11 }], mlFilter({ config }))).toEqual([{ n: 10 }]);
  await expect(rowsOf([{ m: 1 }], mlFilter({ config }))).rejects.toThrow('no column "n"');
  await expect(rowsOf([{ m: 1 }], mlFilter({ config, ignoreMissingColumns: true }))).rejects.toThrow(
    "has none of the columns",
  );
});

test.each([
  ["has no section", () => mlFilter({ config: saved("# nothing") })],
  ["is a number like 0.5", () => mlFilter({ config: saved("en:\n  n_min: 0,5") })],
  ["must be a section", () => mlFilter({ config: saved("en:\n  n_min:5") })],
  [":2: this is not valid YAML", () => mlFilter({ config: saved("en:\n\tn_min: 5") })],
  ["no-break space", () => mlFilter({ config: saved("en:\n\xa0\xa0n_min: 5") })],
  ["is not valid JSON", () => licenseSelect({ licensesFile: saved("[“MIT”]") })],
  ["lists no licence", () => licenseSelect({ licensesFile: saved("[]") })],
  ["is empty", () => proglangSelect({ allowedLangsFile: saved("\n") })],
])("a resource is refused before the work: %s", async (message, step) => {
  await expect(rowsOf([{ n: 1 }], step())).rejects.toThrow(message);
});

test("profiler counts over all files in the order of first use, and without words leaves no file", async () => {
  await expectFiles(profiler(), {
    input: {
      "a.parquet": [{ contents: "Don't\u00a0ΟΔΟΣ 007 null" }, { contents: null }, { contents: "" }],
      "b/c.parquet": [{ contents: "... null «x» dont\nnull" }],
    },
    expected: { "words.csv": "dont,2\r\nοδος,1\r\n007,1\r\nnull,3\r\n«x»,1\r\n" },
    statistics: { "unique words": 5, result_doc_count: 0 },
    workers: 1,
  });
  const { ok, outputs } = await fromRows([{ contents: " ! " }])
    .pipe(profiler())
    .write(temporaryFolder(), { workers: 1 });
  expect([ok, outputs]).toEqual([true, []]);
});
