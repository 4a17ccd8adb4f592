import { mkdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { tokenizerFolder, wordPiece } from "../models/tokenizers.js";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { damageColumn, readColumn, readFolder, texts, writeParquet } from "../support/parquet.js";

const STACK_TRACE = /^\s+at /m;
const failedFiles = (metadata: { failures: { file: string }[] }) => metadata.failures.map(({ file }) => file);
const withExtra = (...contents: string[]) => contents.map((text) => ({ contents: text, extra: "x" }));

test("a truncated file is named, the others are written, and the counts match the files", async () => {
  const job = await workspace({
    "a.parquet": texts("a", "a"),
    "b.parquet": texts("b"),
    "c.parquet": texts("b", "c"),
    "d.parquet": texts("d"),
  });
  writeFile(`${job.input}/b.parquet`, readFileSync(`${job.input}/b.parquet`).subarray(0, -20));
  const { code, stdout, stderr } = await job.run("ededup in out");
  expect(code).toBe(1);
  expect(stderr).toMatch(/in\/b\.parquet is cut short/);
  expect(stderr).not.toMatch(STACK_TRACE);
  expect(stdout).toMatch(/ededup +5 +4 +1\n3 succeeded and 1 failed of 4/);
  expect(await readColumn(job.output, "contents")).toEqual({
    "a.parquet": ["a"],
    "c.parquet": ["b", "c"],
    "d.parquet": ["d"],
  });
  expect(job.metadata()).toMatchObject({
    "job details": { status: "failure" },
    job_output_stats: { source_files: 4, failed_reads: 1, result_files: 3, source_doc_count: 5, result_doc_count: 4 },
    failures: [{ file: "b.parquet", message: expect.stringContaining("cut short") }],
  });
});

test("when every file is bad, each is named, also with --quiet, and the job is recorded", async () => {
  const job = await workspace();
  writeFile(`${job.input}/empty.parquet`, "");
  writeFile(`${job.input}/page.parquet`, "<!DOCTYPE html><html>Not found</html>");
  const { code, stdout, stderr } = await job.run("ededup in out --quiet");
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(/in\/empty\.parquet.*\n.*in\/page\.parquet/);
  expect(failedFiles(job.metadata())).toEqual(["empty.parquet", "page.parquet"]);
});

test.each([
  ...["digest", "doc_quality", "ededup", "fdedup", "lang_id", "line_dedup", "readability", "rep_removal"],
  ...["c4", "fineweb_quality", "gopher_repetition"].map((name) => `${name}_annotator --contents-column-name contents`),
  "code_quality --tokenizer TOKENIZER",
  "collapse --input-columns ['contents'] --output-column all --retain-all true",
  "decontaminate --eval-path eval.txt",
  "doc_chunk --chunking-type li_markdown",
  "doc_id --hash-column h",
  "filter --criteria-list ['length(contents)>0']",
  "pii_redactor --transformed-contents clean",
  "quality_filter --preset fineweb",
  "split --folders false",
  "tokenization --tokenizer TOKENIZER",
])("a file without the text column fails alone: %s", async (line) => {
  const others = { document_id: "1", language: "Python" };
  const text = "This sentence is long enough for every rule that it meets.";
  const job = await workspace({
    "a.parquet": [{ content: "a", ...others }],
    "b.parquet": [{ contents: text, ...others }],
  });
  writeFile(`${job.root}/eval.txt`, "word ".repeat(13));
  const { code, stderr } = await job.run(`${line.replace("TOKENIZER", () => tokenizerFolder(wordPiece()))} in out`);
  expect(stderr).toMatch(/in\/a\.parquet has no column "contents"\. Did you mean "content"\?/);
  expect(code).toBe(1);
  expect(Object.keys(await readFolder(job.output))).toEqual(["b.parquet"]);
  expect(failedFiles(job.metadata())).toEqual(["a.parquet"]);
});

test("one byte that is no UTF-8 fails its file alone", async () => {
  const job = await workspace({ "a.parquet": texts("a"), "c.parquet": texts("c") });
  const path = `${job.input}/b.parquet`;
  await writeParquet(path, texts("a", "bad byte", "c"), "COMPRESSION uncompressed");
  writeFile(path, Buffer.from(readFileSync(path, "latin1").replaceAll("bad byte", "bad\xffbyte"), "latin1"));
  const { code, stderr } = await job.run("ededup in out");
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/in\/b\.parquet.*UTF-?8/) });
  expect(await readColumn(job.output, "contents")).toEqual({ "a.parquet": ["a"], "c.parquet": ["c"] });
});

test("a bad line of JSON is named by file and number", async () => {
  const job = await workspace();
  writeFile(`${job.input}/a.jsonl`, '{"contents": "a"}\n{"contents": oops}\n');
  writeFile(`${job.input}/b.jsonl`, '{"contents": "a"}\n');
  const { code, stderr } = await job.run("ededup in out");
  expect(stderr).toMatch(/in\/a\.jsonl.*line 2/);
  expect(code).toBe(1);
  expect(await readFolder(job.output)).toEqual({ "b.parquet": texts("a") });
});

test.each([
  ["", { "a.parquet": [0], "c.parquet": [1, 2] }],
  [",resize --max-rows-per-table 2", { "c.parquet": [0, 1], "c_0.parquet": [2] }],
])("a file that fails in the last pass costs no document and leaves no gap in the ids%s", async (more, ids) => {
  const job = await workspace({
    "a.parquet": withExtra("first"),
    "b.parquet": withExtra("shared", "first", "lost"),
    "c.parquet": withExtra("shared", "last"),
  });
  await damageColumn(`${job.input}/b.parquet`, "extra");
  const { code, stderr } = await job.run(`ededup,doc_id${more} in out --int-column id --workers 2`);
  expect(stderr.match(/Failed: \S+/g)).toEqual([expect.stringContaining("in/b.parquet")]);
  expect(code).toBe(1);
  expect(Object.values(await readColumn(job.output, "contents")).flat()).toEqual(["first", "shared", "last"]);
  expect(await readColumn(job.output, "id")).toEqual(ids);
  expect(job.metadata().job_output_stats).toMatchObject({ source_documents: 3, result_documents: 3, "final id": 3 });
});

test.each(["noop --sleep-sec 0", "doc_id --hash-column h", "resize --max-rows-per-table 2"])(
  "damaged pages of an untouched column are not passed on as a success: %s",
  async (line) => {
    const job = await workspace({ "a.parquet": withExtra("a", "b"), "b.parquet": withExtra("c", "d") });
    await damageColumn(`${job.input}/a.parquet`, "extra");
    const { code, stderr } = await job.run(`${line} in out`);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining("in/a.parquet") });
    expect(await readColumn(job.output, "contents")).toEqual({ "b.parquet": ["c", "d"] });
  },
);

test("a condition that fails in a late row group fails its file whole, and that file's copies do not win", async () => {
  const job = await workspace({ "b.parquet": [{ contents: "text 0", n: "1" }] });
  const table = "SELECT 'text ' || range AS contents, if(range = 9999, 'oops', '1') AS n FROM range(10000)";
  await writeParquet(`${job.input}/a.parquet`, table, "ROW_GROUP_SIZE 2048");
  const { code, stderr } = await job.run("ededup,filter in out --criteria-list ['n::INTEGER=1']");
  expect(stderr).toMatch(/in\/a\.parquet.*oops/);
  expect(stderr).not.toContain("__dpk");
  expect(code).toBe(1);
  expect(await readColumn(job.output, "contents")).toEqual({ "b.parquet": ["text 0"] });
});

test("a file whose output cannot be put in place fails, and its copies do not win", async () => {
  const job = await workspace({ "a.parquet": texts("shared"), "b.parquet": texts("shared", "b") });
  mkdirSync(`${job.output}/a.parquet`, { recursive: true });
  const { code, stderr } = await job.run("ededup in out");
  expect(stderr).toMatch(/out\/a\.parquet cannot be written/);
  expect(code).toBe(1);
  expect(await readFolder(job.output)).toEqual({ "b.parquet": texts("shared", "b") });
});
