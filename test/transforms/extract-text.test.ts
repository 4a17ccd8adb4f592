import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { filled, page } from "../ingest/documents.js";
import { warcResponse } from "../support/archives.js";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readRows } from "../support/parquet.js";

const HTML = "<title>Tides</title><nav>Menu</nav><h1>Ebb</h1><p>It is <b>low</b>.</p>";

test("a crawl's pages become text and keep their records' fields, and the others go under their reasons", async () => {
  const deep = `${"<div>".repeat(30)}a`;
  const records = [
    warcResponse("http://a/page", HTML),
    warcResponse("http://a/gone", page("Gone"), "Content-Type: text/html", "404 Not Found"),
    warcResponse("http://a/image", "\x89PNG", "Content-Type: image/png"),
    warcResponse("http://a/robots.txt", "Allow: /", "Content-Type: text/plain"),
    warcResponse("http://a/paper", "%PDF-1.4 <x>"),
    warcResponse("http://a/app", "<script>run()</script>"),
    warcResponse("http://a/deep", deep),
    warcResponse("http://a/untyped", page("Flood"), "Server: x"),
  ];
  const { succeed, root, metadata } = await filled({ "a.warc.gz": Buffer.concat(records.map((one) => gzipSync(one))) });
  const { stderr } = await succeed("extract_text in out --rejected why --max-nesting 20");
  expect(await readRows(`${root}/out/a.parquet`)).toMatchObject([
    { url: "http://a/page", contents: "Ebb\nIt is low.", title: "Tides", status: 200 },
    { url: "http://a/untyped", contents: "Flood", title: null },
  ]);
  const columns = [
    "record_id",
    "url",
    "date",
    "status",
    "content_type",
    "language",
    "contents",
    "binary_contents",
    "title",
  ];
  expect(Object.keys((await readRows(`${root}/out/a.parquet`))[0]!)).toEqual(columns);
  const rejected = await readRows(`${root}/why/extract_text/a.parquet`);
  expect(rejected.map(({ rejected_reason: reason }) => reason)).toEqual([
    ...["http_status", "not_html", "not_html", "not_html", "no_text", "too_deep"],
  ]);
  expect(rejected.at(-1)).toMatchObject({ url: "http://a/deep", contents: deep });
  expect(Object.keys(rejected[0]!)).toEqual([
    ...columns,
    "rejected_step",
    "rejected_reason",
    "source_file",
    "source_row",
  ]);
  expect(stderr).toContain("pages dropped for their nesting: 1. --max-nesting raises the limit.");
  expect(metadata().job_output_stats).toMatchObject({ total_docs: 8, dropped_docs: 6, not_html: 3 });
});

test("any table will do, with steps before and after, and its own title and status stay", async () => {
  const row = (n: number, html: string | null) => ({ n, html, title: "Mine", status: "draft" });
  const { succeed, output } = await workspace({
    "a.parquet": [row(1, HTML), row(2, HTML), row(3, null), row(4, HTML)],
  });
  await succeed(
    "filter,extract_text,ededup in out --text-column html --output-format markdown --criteria-list ['n>1']",
  );
  expect(await readRows(`${output}/a.parquet`)).toEqual([
    { n: 2, html: "# Ebb\n\nIt is **low**.", "title.original": "Mine", status: "draft", title: "Tides" },
  ]);
});

test("JSON Lines keep all but the HTML, be it nested or called text, or keep that too", async () => {
  const { succeed, root } = await filled({
    "a.jsonl": `{"n": 1.50, "text": "<p>a<p>b", "raw": {"html": "<p>c", "x": 1}}\n`,
  });
  const lineAfter = async (folder: string, flags: string) => {
    await succeed(`extract_text in ${folder} --format jsonl ${flags}`);
    return readFileSync(`${root}/${folder}/a.jsonl`, "utf8");
  };
  const line = await lineAfter("one", "");
  expect(line).toContain("1.50");
  expect(JSON.parse(line)).toEqual({ n: 1.5, text: "a\nb", raw: { html: "<p>c", x: 1 }, title: null });
  expect(JSON.parse(await lineAfter("two", "--text-column raw.html"))).toMatchObject({
    text: "<p>a<p>b",
    raw: { html: "c", x: 1 },
  });
  expect(JSON.parse(await lineAfter("three", "--output body"))).toMatchObject({ text: "<p>a<p>b", body: "a\nb" });
});

test("a column of bytes is read in each page's own encoding", async () => {
  const pages = [
    iconv.encode('<meta charset="koi8-r"><p>Паром', "koi8-r"),
    Buffer.from("<p>Fähre"),
    Buffer.of(0x89, 0, 0xff),
  ];
  const values = pages.map((bytes) => `(unhex('${bytes.toString("hex")}'))`).join(", ");
  const { succeed, output } = await workspace({ "a.parquet": `FROM (VALUES ${values}) t(contents)` });
  await succeed("extract_text in out");
  expect((await readRows(`${output}/a.parquet`)).map(({ contents }) => contents)).toEqual(["Паром", "Fähre"]);
});

test("the run tells of pages past the size limit, and of texts that may be no HTML", async () => {
  const { succeed, output } = await workspace({
    "a.parquet": [{ contents: "one\ntwo" }, { contents: page("a".repeat(2000)) }],
  });
  const { stderr } = await succeed("extract_text in out --max-document-size 1KiB");
  expect(await readRows(`${output}/a.parquet`)).toEqual([{ contents: "one two", title: null }]);
  expect(stderr).toMatch(/dropped for their size: 1\. --max-document-size[^]*without any tag: 1\./);
});

test("a crawl goes through url_filter, extract_text and lang_id in one pass, and a dropped page is never parsed", async () => {
  const text = "The ferry leaves the harbour before the market opens.";
  const tooDeep = "<div>".repeat(2000);
  const { succeed, root, output, metadata } = await filled({
    "a.warc": Buffer.concat([
      warcResponse("http://bad.example/", tooDeep),
      warcResponse("http://good.example/", page(text)),
    ]),
  });
  writeFile(`${root}/blocked.txt`, "bad.example\n");
  const line = "url_filter,extract_text,lang_id in out --domains blocked.txt";
  expect((await succeed(`explain ${line}`)).stdout.match(/^Stage.*/gm)).toEqual([
    "Stage 1 (1 task): scan → url_filter → extract_text → lang_id → write",
  ]);
  expect((await succeed(line)).stderr).not.toContain("nesting");
  expect(await readRows(`${output}/a.parquet`)).toMatchObject([
    { url: "http://good.example/", contents: text, lang: "en" },
  ]);
  expect(metadata()["dpk-sql"].fast_paths).toMatchObject({ streamed_file: 1 });
});

test("a folder of pages is sent to html2parquet", async () => {
  const { run } = await filled({ "a.html": HTML });
  expect(await run("extract_text in out")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("start with html2parquet"),
  });
});
