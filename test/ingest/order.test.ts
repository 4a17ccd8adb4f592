import { existsSync } from "node:fs";
import { defineTransform, folder2parquet, html2parquet, noop } from "dpk-sql";
import { expect, test } from "vitest";
import { folders } from "../api/support.js";
import { workspace } from "../support/command.js";
import { readColumn } from "../support/parquet.js";
import { page } from "./documents.js";

const ROWS = { "a.parquet": [{ contents: page("One") }] };

test.each([
  ["noop,html2parquet", /html2parquet reads documents.*noop before it gives tables.*use extract_text\.$/],
  ["folder2parquet,html2parquet", /folder2parquet before it gives tables/],
  [
    "shuffle,code2parquet --detect-programming-lang false",
    /such as \.zip files, and shuffle before it gives tables. Make code2parquet the first step\.$/,
  ],
  ["html2parquet", /no file to read.*\.parquet \(1\).*use extract_text\.$/],
  ["code2parquet --detect-programming-lang false", /It holds: \.parquet \(1\)\.$/],
])("%s on tables is refused before the work", async (chain, message) => {
  const { run, output } = await workspace(ROWS);
  const { code, stderr } = await run(`${chain} in out`);
  expect([code, stderr.trim(), existsSync(output)]).toEqual([2, expect.stringMatching(message), false]);
});

test("an ingest step takes the documents that a binary step makes", async () => {
  const { write, output } = await folders({ "a.txt": "One" });
  const toPage = defineTransform({
    name: "to_page",
    summary: "A test.",
    binary: { transform: ({ bytes }) => ({ bytes: page(bytes.toString()), extension: ".html" }) },
  });
  await write([toPage(), html2parquet()]);
  expect(await readColumn(output, "contents")).toEqual({ "a.parquet": ["One"] });
});

test("an ingest step that takes any file takes tables too", async () => {
  const { write, output } = await folders(ROWS);
  await write([noop({ sleepSec: 0 }), folder2parquet()]);
  expect(await readColumn(output, "file_name")).toEqual({ "a.parquet": ["a.parquet"] });
});
