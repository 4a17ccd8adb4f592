import { createHash } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { zip } from "../support/archives.js";
import { readColumn, readFolder } from "../support/parquet.js";
import { docx, ENCRYPTED, filled, paragraph, pdf, SCANNED_PAGE, textPage } from "./documents.js";

const cell = (text: string) => `<w:tc>${paragraph(text)}</w:tc>`;
const REPORT = pdf([textPage("Caf\xe9 one", "two", "", "three"), textPage("four")]);
const DOCUMENTS = {
  "a.pdf": REPORT,
  "b.DOCX": docx(
    `${paragraph("Title", "Heading1")}${paragraph("Body")}<w:tbl><w:tr>${cell("x")}${cell("y")}</w:tr></w:tbl>`,
  ),
  "c.html": "<h1>Page</h1><p>Text<script>no()</script>",
  "d.md": Buffer.from("\ufeff# Notes\r\n\r\nSome *text*\r\n", "utf16le"),
  "e.txt": Buffer.from("caf\xe9\r\n", "latin1"),
  "sub/f.zip": zip({ "in/unnamed": REPORT, "x.png": "", Makefile: "all:" }),
};

test("each kind of document gives its row", async () => {
  const { succeed, output, metadata } = await filled(DOCUMENTS);
  await succeed("docling2parquet in out");
  const rows = Object.values(await readFolder(output)).flat();
  const text = "Café one\ntwo\n\nthree\n\nfour";
  expect(rows[0]).toEqual({
    filename: "a.pdf",
    contents: text,
    num_pages: 2,
    num_tables: 0,
    num_doc_elements: 3,
    document_id: expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/),
    document_hash: createHash("sha256").update(REPORT).digest().readBigUInt64BE(24).toString(),
    ext: "pdf",
    hash: createHash("sha256").update(text).digest("hex"),
    size: text.length,
    date_acquired: expect.any(String),
    document_convert_time: expect.any(Number),
    source_filename: "a.pdf",
  });
  expect(
    rows.slice(1).map((row) => [row.ext, row.contents, row.num_tables, row.filename, row.source_filename]),
  ).toEqual([
    ["docx", "# Title\n\nBody\n\n| x | y |\n| --- | --- |", 1, "b.DOCX", "b.DOCX"],
    ["html", "# Page\n\nText", 0, "c.html", "c.html"],
    ["md", "# Notes\n\nSome *text*", 0, "d.md", "d.md"],
    ["txt", "café", 0, "e.txt", "e.txt"],
    ["pdf", text, 0, "unnamed", "f.zip"],
  ]);
  expect(metadata().job_output_stats).toMatchObject({ nrows: 6, nsuccess: 6, nfail: 0, nskip: 2 });
});

test("pdf2parquet gives plain text on request, and batches lose nothing", async () => {
  const { succeed, output } = await filled({ "all.zip": zip(DOCUMENTS) });
  await succeed("pdf2parquet in out --pdf2parquet_contents_type text/plain --pdf2parquet_batch_size 2 --do-ocr False");
  expect(await readColumn(output, "contents")).toEqual({
    "all_0.parquet": [expect.stringContaining("Café"), "Title\n\nBody\n\nx | y"],
    "all_1.parquet": ["Page\n\nText", "Notes\n\nSome text"],
    "all_2.parquet": ["café"],
  });
});

test("a scanned, encrypted or damaged document is named, and is no row", async () => {
  const { run, root, metadata } = await filled({
    "bomb.docx": docx(paragraph("x"), { "word/media/a": "0".repeat(2e6) }),
    "cut.pdf": REPORT.subarray(0, 60),
    "locked.pdf": pdf([textPage("secret")], ENCRYPTED),
    "mixed.pdf": pdf([SCANNED_PAGE, textPage("text")]),
    "scan.pdf": pdf([SCANNED_PAGE]),
    "wrong.docx": "text",
  });
  const { code, stderr } = await run("docling2parquet in out --max-document-size 1MB");
  expect([code, await readColumn(join(root, "out"), "contents")]).toEqual([1, { "mixed.parquet": ["text"] }]);
  expect(metadata().job_output_stats).toMatchObject({ nrows: 1, nfail: 5 });
  for (const message of [
    "bomb.docx unpacks to more",
    "cut.pdf is a damaged PDF",
    "locked.pdf is encrypted",
    "mixed.pdf has no text layer on 1 of its 2 pages",
    "scan.pdf has no text layer: it is scanned",
    "wrong.docx is no DOCX file",
  ])
    expect(stderr).toContain(message);
});

test("a flag that asks for a model is refused", async () => {
  const { run } = await filled({ "a.pdf": REPORT });
  for (const flag of ["do_ocr true", "do_table_structure true", "pipeline vlm", "contents_type application/json"]) {
    const ended = await run(`docling2parquet in out --docling2parquet_${flag}`);
    expect(ended).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/is not supported: dpk-sql has no .* model/),
    });
  }
});
