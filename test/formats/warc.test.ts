import { Readable } from "node:stream";
import { brotliCompressSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { documentsIn } from "../../src/engine/ingest/documents.js";
import { DEFAULT_READING } from "../../src/formats/read-settings.js";
import { warcRecords } from "../../src/formats/warc/records.js";
import { warcRecord, warcResponse } from "../support/archives.js";
import { read, refusal } from "./read.js";

const name = "a.warc.gz";
const info = warcRecord("warcinfo", "", "software: test");

test("a WET file gives a row for each text", async () => {
  const fields = {
    "Content-Type": "text/plain",
    "WARC-Record-ID": "<urn:1>",
    "WARC-Identified-Content-Language": "fra",
  };
  const file = Buffer.concat(
    [info, warcRecord("conversion", "http://a/", "é\r\n\r\nWARC/1.0\0", fields)].map((record) => gzipSync(record)),
  );
  expect((await read(file, { name: "a.warc.wet.gz" })).rows).toEqual([
    {
      record_id: "<urn:1>",
      url: "http://a/",
      date: "2024-05-01T10:00:00Z",
      status: null,
      content_type: "text/plain",
      language: "fra",
      contents: "é\r\n\r\nWARC/1.0\0",
      binary_contents: null,
    },
  ]);
});

test("a response gives its body as the server meant it", async () => {
  const [page, html] = ["<p>Привет</p>", "Content-Type: text/html"];
  const packed = gzipSync(page);
  const chunked = Buffer.concat(
    [
      "5\r\n",
      packed.subarray(0, 5),
      `\r\n${(packed.length - 5).toString(16)}\r\n`,
      packed.subarray(5),
      "\r\n0\r\n\r\n",
    ].map((part) => Buffer.from(part)),
  );
  const coded = `${html}\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip`;
  const file = Buffer.concat([
    warcRecord("request", "http://a/", "GET / HTTP/1.1\r\n\r\n"),
    warcResponse("<http://a/>", iconv.encode(page, "koi8-r"), `${html};\r\n charset=KOI8-R`),
    warcResponse("http://b/", chunked, coded),
    warcResponse("http://c/", page, coded),
    warcResponse("http://d/", brotliCompressSync(page), `${html}\r\nContent-Encoding: br`, "404 Not Found"),
    warcResponse("http://e/", Buffer.of(0xff, 0), "Content-Type: image/png"),
  ]);
  const { rows } = await read(file, {
    name,
    query: "SELECT url, status, contents, hex(binary_contents) AS hex FROM input",
  });
  expect(rows.map(Object.values)).toEqual([
    ["http://a/", 200, page, null],
    ["http://b/", 200, page, null],
    ["http://c/", 200, page, null],
    ["http://d/", 404, page, null],
    ["http://e/", 200, null, "FF00"],
  ]);
});

test("an ingest step is told of a record's date and id", async () => {
  const bytes = warcRecord("resource", "http://a/", "a", { "WARC-Record-ID": "<urn:1>" });
  const source = { size: bytes.length, read: () => Promise.resolve(bytes), close: () => Promise.resolve() };
  const search = { name, isWanted: () => true, onSkip() {}, notice() {}, settings: DEFAULT_READING };
  const members = [];
  for await (const { member } of documentsIn(source, { ...search, archive: "warc" })) members.push(member);
  expect(members).toEqual([{ name: "http://a/", date: "2024-05-01T10:00:00Z", recordId: "<urn:1>" }]);
});

test("large documents go into row groups of bounded size, in order", async () => {
  const file = Buffer.concat(Array.from({ length: 40 }, (_, n) => warcResponse(`${n}`, "x".repeat(2e6))));
  const query = `SELECT list(url::BIGINT) = range(40) AS ordered, sum(length(contents))::BIGINT AS size,
    (SELECT max(total_uncompressed_size) < 36e6 FROM chunks) AS bounded FROM input`;
  expect((await read(file, { name, query })).rows).toEqual([{ ordered: true, size: 8e7, bounded: true }]);
});

const two = Buffer.concat([warcResponse("http://a/", "x".repeat(500)), warcResponse("http://b/", "<p>b</p>")]);

test.each([
  [two.subarray(0, -8), "its record 2 is cut short"],
  [two.subarray(0, 30), "its record 1 is cut short"],
  [two.toString().replaceAll("\r\n", "\n"), "its record 2 does not start where"],
  [two.toString().replaceAll("\r\n", "\r"), "line ends were changed"],
  ["<html>", "it is not WARC"],
])("a damaged file is refused with its cause (%#)", async (content, message) => {
  await expect(read(content, { name })).rejects.toMatchObject(refusal(message));
});

test("a line of spaces after a record makes no difference", async () => {
  expect((await read(Buffer.concat([two, Buffer.from(" \t\r\n")]), { name })).rows).toHaveLength(2);
});

test("a record past the limit is named, and on request the others are kept", async () => {
  await expect(read(two, { name, maxDocumentSize: 400 })).rejects.toMatchObject(
    refusal("record 1, of http://a/: it is larger"),
  );
  const kept = await read(two, { name, maxDocumentSize: 400, badLines: "reject" });
  expect(kept).toMatchObject({ rows: [{ url: "http://b/" }], rejected: [{ line: 1 }] });
});

test("any blocks come back whole, however the bytes are cut", async () => {
  const block = fc
    .array(fc.constantFrom("\r\n", "\n", "WARC/1.0\r\n", "Content-Length: 3", "é"))
    .map((parts) => parts.join(""));
  await fc.assert(
    fc.asyncProperty(fc.array(block, { maxLength: 5 }), fc.integer({ min: 1, max: 200 }), async (blocks, step) => {
      const bytes = Buffer.concat(blocks.map((text) => warcRecord("resource", "u", text)));
      const chunks = Array.from({ length: Math.ceil(bytes.length / step) }, (_, at) =>
        bytes.subarray(at * step, (at + 1) * step),
      );
      const found = [];
      for await (const record of warcRecords(Readable.from(chunks), Infinity)) found.push(record.block?.toString());
      expect(found).toEqual(blocks);
    }),
    { seed: 9, numRuns: 150 },
  );
});
