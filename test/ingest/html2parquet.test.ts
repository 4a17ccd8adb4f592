import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { warcRecord, warcResponse, zip } from "../support/archives.js";
import { filesIn } from "../support/folder.js";
import { readColumn, readFolder } from "../support/parquet.js";
import { filled, page } from "./documents.js";

test("files, zips and WARC responses in any folders give rows, and open a chain", async () => {
  const { succeed, output, root, metadata } = await filled({
    "a.HTM": page("One 😀"),
    "b/site.zip": zip({
      "z.html": page("Two"),
      "../../é.html": page("one 😀!"),
      "x.css": "",
      "__MACOSX/._z.html": "\0",
    }),
    "c/crawl.warc.gz": gzipSync(
      Buffer.concat([
        warcResponse("http://a/", page("Three")),
        warcResponse("http://b/", page("Gone"), "Content-Type: text/html", "404 Not Found"),
        warcResponse("http://c/", "x", "Content-Type: image/png"),
      ]),
    ),
    "c/empty.html": "<p> </p>",
    "notes.txt": "",
  });
  const { stderr } = await succeed("html2parquet in out");
  const files = await readFolder(output);
  expect(files["a.parquet"]).toEqual([
    {
      title: "a.HTM",
      document: "a.HTM",
      contents: "One 😀",
      document_id: createHash("sha256").update("One 😀").digest("hex"),
      size: 5,
      date_acquired: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}$/),
    },
  ]);
  expect(await readColumn(output, "title")).toEqual({
    "a.parquet": ["a.HTM"],
    "b/site.parquet": ["z.html", "../../é.html"],
    "c/crawl.parquet": ["http://a/"],
  });
  expect(metadata().job_output_stats).toMatchObject({ nrows: 4, nskip: 4, nfail: 0, "pages without text": 1 });
  expect(stderr).toContain("Files passed over: .txt (1).");
  expect(existsSync(join(root, "é.html"))).toBe(false);

  await succeed("html2parquet,ededup in clean");
  expect(Object.values(await readColumn(join(root, "clean"), "contents")).flat()).toEqual(["One 😀", "Two", "Three"]);
});

test("a page is read in the encoding that it or its server declares", async () => {
  const declaring = (tag: string, encoding: string, text: string) => iconv.encode(tag + page(text), encoding);
  const { run, output } = await filled({
    "a.html": declaring('<!-- <meta charset="koi8-r"> --><meta charset=Shift_JIS>', "shift_jis", "日本語"),
    "b.html": declaring(
      '<meta http-equiv="Content-Type" content="text/html; charset=windows-1251">',
      "cp1251",
      "Привет",
    ),
    "c.html": declaring('<?xml version="1.0" encoding="ISO-8859-1"?>', "cp1252", "“café”"),
    "d.html": declaring('\ufeff<meta charset="utf-8">', "utf16-be", "größer"),
    "e.html": declaring('<meta charset="iso-8859-1">', "utf8", "crème"),
    "f.html": declaring("", "cp1252", "déjà"),
    "g.warc": warcResponse(
      "u",
      declaring('<meta charset="koi8-r">', "gbk", "中文"),
      "Content-Type: text/html; charset=gb2312",
    ),
    "h.html": declaring("", "cp1251", "Привет"),
    "i.html": declaring("", "cp850", "Größe für Käse"),
  });
  const { code, stderr } = await run("html2parquet in out");
  const texts = ["日本語", "Привет", "“café”", "größer", "crème", "déjà", "中文", "Привет"];
  expect([code, Object.values(await readColumn(output, "contents")).flat()]).toEqual([1, texts]);
  expect(stderr).toMatch(/f\.html is not UTF-8, and is read as Windows-1252/);
  expect(stderr).toMatch(/h\.html is not UTF-8.*windows-1251, which is a guess/);
  expect(stderr).toMatch(/i\.html is not UTF-8.*cannot be guessed.*--encoding/);
});

test("batches are the same for any workers, and hold every page in order", async () => {
  const names = Array.from({ length: 700 }, (_, n) => `${String(n).padStart(3, "0")}.html`);
  const { succeed, root } = await filled({
    ...Object.fromEntries(names.map((name) => [name, page(name)])),
    "sub/z.zip": zip({ "a.html": page("a") }),
  });
  for (const workers of [1, 3]) {
    await succeed(`html2parquet in out${workers} --batch-size 600 --workers ${workers}`);
    expect(await readColumn(join(root, `out${workers}`), "contents")).toEqual({
      "599.parquet": names.slice(0, 600),
      "699.parquet": names.slice(600),
      "sub/z.parquet": ["a"],
    });
  }
});

test("two pages of one stem are refused before any work", async () => {
  const { run, output } = await filled({ "a.htm": page("a"), "a.html": page("b") });
  expect(await run("html2parquet in out")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("in/a.htm and in/a.html"),
  });
  expect(filesIn(output)).toEqual([]);
});

test("a WARC record's date and id are added on request, and are not left out in silence", async () => {
  const fields = { "WARC-Date": "2024-05-01T10:00:00Z", "WARC-Record-ID": "<urn:x>", "Content-Type": "text/html" };
  const { succeed, output } = await filled({
    "a.warc": warcRecord("resource", "http://a/", page("A"), fields),
    "b.html": page("B"),
  });
  expect((await succeed("html2parquet in plain")).stderr).toContain("--warc-columns adds them");
  expect((await succeed("html2parquet in out --warc-columns")).stderr).not.toContain("--warc-columns");
  expect(await readFolder(output)).toMatchObject({
    "a.parquet": [{ contents: "A", url: "http://a/", date: "2024-05-01T10:00:00Z", record_id: "<urn:x>" }],
    "b.parquet": [{ contents: "B", url: null, date: null, record_id: null }],
  });
});
