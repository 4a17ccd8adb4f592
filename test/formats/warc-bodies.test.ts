import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { loadZstdLibrary } from "../../src/formats/zstd-library.js";
import { filled, page } from "../ingest/documents.js";
import { warcRecord, warcResponse } from "../support/archives.js";
import { readColumn } from "../support/parquet.js";
import { read, refusal, type Reading } from "./read.js";

const zstd = await loadZstdLibrary();
const join = (...parts: (string | Uint8Array)[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const PACKERS = {
  gzip: (bytes: Buffer) => gzipSync(bytes),
  deflate: (bytes: Buffer) => deflateSync(bytes),
  br: (bytes: Buffer) => brotliCompressSync(bytes, { params: { 1: 4 } }),
  zstd: (bytes: Buffer) => Buffer.from(zstd.compress(bytes, 3)),
};
const chunked = (bytes: Buffer, size = 7) =>
  join(
    ...Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
      bytes.subarray(at * size, (at + 1) * size),
    ).map((part) => join(`${part.length.toString(16)}\r\n`, part, "\r\n")),
    "0\r\n\r\n",
  );

const PAGE = "<html><p>Шлюз</p></html>";
const LONG = `<html>${Array.from({ length: 30_000 }, (_, n) => `<p>boat ${(n * 7919) % 100_003}</p>`).join("")}</html>`;
const CHUNKED = "Transfer-Encoding: chunked";
const TRUNCATED = { "WARC-Truncated": "length" };

const response = (body: string | Buffer, headers = "", fields = {}) =>
  warcRecord(
    "response",
    "u",
    join(`HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n${headers && `${headers}\r\n`}\r\n`, body),
    fields,
  );

async function table(records: Buffer[], settings: Reading = {}) {
  const query = "SELECT url, status, contents, hex(binary_contents) AS hex FROM input";
  const result = await read(join(...records), { name: "a.warc", query, ...settings });
  return { ...result, texts: result.rows.map(({ contents }) => contents as string | null) };
}

test("codings are undone in turn, however the headers list them", async () => {
  const { gzip, br, deflate, zstd } = PACKERS;
  const body = Buffer.from(PAGE);
  const records = [
    response(br(gzip(body)), "Content-Encoding: gzip, br"),
    response(gzip(br(body)), "Content-Encoding: BR\r\nContent-Encoding: identity,x-gzip"),
    response(chunked(gzip(zstd(body))), "Transfer-Encoding: gzip, chunked\r\nContent-Encoding: zstd"),
    response(chunked(deflate(body)), `Transfer-Encoding: deflate\r\n${CHUNKED}`),
    response(deflateRawSync(body), "Content-Encoding: deflate"),
    response(gzip(body), "Content-Encoding: gzip, br"),
    response(br(body), "Content-Encoding: br\r\nContent-Encoding: br"),
    response(deflate(body), "Content-Encoding: gzip"),
    response(gzip(gzip(body)), "Content-Encoding: gzip"),
    response(gzip(body)),
    response(body, "Content-Encoding: utf-8"),
    response(join(zstd(body.subarray(0, 9)), zstd(body.subarray(9))), "Content-Encoding: zstd"),
  ];
  expect(await table(records)).toMatchObject({ texts: records.map(() => PAGE), notices: [] });
});

test("a stale Transfer-Encoding takes nothing from a body", async () => {
  const texts = [
    ...[
      "cafe\nand more",
      "2024\r\n<p>Report</p>",
      "a quick fox\r\njumps over the dog",
      "0\n",
      "0\r\nnought",
      "face\r\n",
    ],
    ...["1\r\n2\r\n3\r\n", "1\n2\n3\n4\n5\n", "5\r\nhello\r\nworld", "10\r\n<html>whole</html>", "5\nhello\n", "abc"],
  ];
  expect(await table(texts.map((text) => response(text, CHUNKED)))).toMatchObject({ texts, notices: [] });
});

test("chunks may have extensions, trailers and bare line feeds", async () => {
  const bodies = [
    "2;a=b\r\nhe\r\n003 \r\nllo\r\n0\r\nExpires: 0\r\n\r\n",
    "5\nhello\n0\n\n",
    "5\r\nhello\r\n0\r\n",
    "0\r\n\r\n",
  ];
  expect((await table(bodies.map((body) => response(body, CHUNKED)))).texts).toEqual(["hello", "hello", "hello", ""]);
});

test("a stale Content-Encoding takes nothing from a body", async () => {
  const texts = [
    ";",
    "3",
    "x^2",
    ...fc.sample(fc.string({ unit: "grapheme-ascii", maxLength: 200 }), { seed: 4, numRuns: 500 }),
  ];
  for (const coding of Object.keys(PACKERS))
    expect(await table(texts.map((text) => response(text, `Content-Encoding: ${coding}`)))).toMatchObject({
      texts,
      notices: [],
    });
});

test.each(Object.keys(PACKERS))("a short page in a legacy encoding is not taken for %s", async (coding) => {
  const headers = `Content-Type: text/html; charset=koi8-r\r\nContent-Encoding: ${coding}`;
  expect((await table([response(iconv.encode(PAGE, "koi8-r"), headers)])).texts).toEqual([PAGE]);
});

test.each(Object.entries({ ...PACKERS, "deflate ": (bytes: Buffer) => deflateRawSync(bytes) }))(
  "a body in %s that is cut gives its start, and is counted",
  async (coding, pack) => {
    const packed = pack(Buffer.from(LONG));
    const header = `Content-Encoding: ${coding}`;
    const { texts, notices } = await table([
      response(packed.subarray(0, packed.length * 0.7), header, TRUNCATED),
      response(packed.subarray(0, -2), header),
      response(chunked(packed, 4096).subarray(0, packed.length * 0.7), `${header}\r\n${CHUNKED}`),
      response(packed, header),
    ]);
    for (const text of texts) expect([text!.length > LONG.length / 4, LONG.startsWith(text!)]).toEqual([true, true]);
    expect([texts[3] === LONG, notices]).toEqual([true, [expect.stringContaining("truncated records: 3.")]]);
  },
);

test.each(Object.entries(PACKERS))("wherever %s is cut, no packed byte comes out as text", async (coding, pack) => {
  const text = LONG.slice(0, 600);
  const packed = pack(Buffer.from(text));
  const header = `Content-Type: text/html; charset=iso-8859-1\r\nContent-Encoding: ${coding}`;
  const cuts = Array.from({ length: packed.length - 4 }, (_, at) => packed.subarray(0, at + 4));
  const { rows } = await table(cuts.map((cut) => response(cut, header)));
  expect(rows).toHaveLength(cuts.length);
  for (const [at, { contents, hex }] of rows.entries())
    if (contents === null) expect(hex).toBe(cuts[at]?.toString("hex").toUpperCase());
    else expect(contents).toBe(text.slice(0, (contents as string).length));
});

test("plain and chunked bodies that are cut give what there is", async () => {
  const { texts, notices } = await table([
    response("<p>ab", "", TRUNCATED),
    response("<p>ab", "Content-Length: 90"),
    response("ff\r\n<p>ab", CHUNKED, TRUNCATED),
    response("3\r\n<p>\r\nff\r\nab", CHUNKED),
    response("5\r\n<p>ab\r\n1f", CHUNKED),
    response("ff\r\n<html>ab", CHUNKED),
    response("", "Content-Length: 90"),
  ]);
  expect(texts).toEqual(["<p>ab", "<p>ab", "<p>ab", "<p>ab", "<p>ab", "<html>ab", ""]);
  expect(notices).toEqual([expect.stringContaining("truncated records: 6.")]);
});

test("a body that cannot be unpacked costs only its text", async () => {
  const damaged = Object.entries(PACKERS).map(
    ([coding, pack]) => [coding, pack(Buffer.from(LONG)).fill(0xff, 4, 60)] as const,
  );
  const bodies = [...damaged, ["compress", join(Buffer.of(0x1f, 0x9d, 0x90), PACKERS.br(Buffer.from(LONG)))] as const];
  const { rows, notices } = await table([
    ...bodies.map(([coding, body]) => response(body, `Content-Encoding: ${coding}`)),
    response(PAGE),
  ]);
  expect(rows).toMatchObject([
    ...bodies.map(([, body]) => ({ contents: null, hex: body.toString("hex").toUpperCase() })),
    { contents: PAGE },
  ]);
  expect(notices).toEqual([expect.stringContaining("cannot be unpacked: 5.")]);
});

test.each(Object.entries(PACKERS))("a body that %s unpacks past the limit is rejected", async (coding, pack) => {
  const records = [response(pack(Buffer.alloc(9000, "a")), `Content-Encoding: ${coding}`), response(PAGE)];
  expect(await table(records, { maxDocumentSize: 8000, badLines: "reject" })).toMatchObject({
    texts: [PAGE],
    rejected: [{ line: 1 }],
  });
});

test("interim responses are passed over", async () => {
  const interim = "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\n";
  const quoted = "HTTP/1.1 404 Not Found\r\n\r\n";
  const { rows } = await table([
    warcRecord("response", "u", `${interim}HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\n${quoted}`),
    warcRecord("response", "u", "HTTP/1.1 101 Switching Protocols\r\n\r\n"),
  ]);
  expect(rows).toMatchObject([{ status: 200, contents: quoted }, { status: 101 }]);
});

test("a page without a telling type is text, and other such bodies are not", async () => {
  const types = ["Server: a", "Content-Type:", "Content-Type: application/octet-stream", "Content-Type: */*"];
  const { texts } = await table([
    ...types.flatMap((type) => [warcResponse("u", `\ufeff\n${PAGE}`, type), warcResponse("u", "%PDF-1.7", type)]),
    warcResponse("u", PAGE, "Content-Type: image/png"),
    warcResponse("u", gzipSync(PAGE), "Content-Type: application/gzip"),
  ]);
  expect(texts).toEqual([...types.flatMap(() => [`\n${PAGE}`, null]), null, null]);
});

function segments(id: string, body: Buffer, headers = "Content-Encoding: gzip") {
  const block = join(`HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n${headers}\r\n\r\n`, body);
  const [a, b] = [Math.floor(block.length / 3), Math.floor(block.length / 1.5)];
  const later = (number: string) => ({ "WARC-Segment-Origin-ID": `<${id}>`, "WARC-Segment-Number": number });
  return [
    warcRecord("response", id, block.subarray(0, a), { "WARC-Record-ID": `<${id}>`, "WARC-Segment-Number": "1" }),
    warcRecord("continuation", id, block.subarray(a, b), later("2")),
    warcRecord("continuation", id, block.subarray(b), {
      ...later("3"),
      "WARC-Segment-Total-Length": `${block.length}`,
    }),
  ] as const;
}

test("the segments of a record are joined, with other records between them", async () => {
  const [a, b] = [segments("a", gzipSync(PAGE)), segments("b", gzipSync("<p>b"))];
  const { rows, notices } = await table([a[0], b[0], a[1], response("c"), b[2], a[2], b[1]]);
  expect([rows.map(({ url, contents }) => [url, contents]), notices]).toEqual([
    [
      ["u", "c"],
      ["a", PAGE],
      ["b", "<p>b"],
    ],
    [],
  ]);
});

test("segments that are missing, astray or too large together are told of", async () => {
  const [a, b] = [segments("a", Buffer.from(LONG)), segments("b", Buffer.from(LONG))];
  const { texts, notices } = await table([b[1], b[2], a[0], a[2]]);
  expect(texts).toEqual([expect.toSatisfy((text: string) => text.length > 1e5 && LONG.startsWith(text))]);
  expect(notices).toEqual([
    expect.stringContaining("truncated records: 1."),
    expect.stringMatching(/continuation.*: 3\./),
  ]);
  await expect(table([...a], { maxDocumentSize: LONG.length / 2 })).rejects.toMatchObject(
    refusal("of a: it is larger"),
  );
});

function withDictionary(records: Buffer[], dictionary: Buffer, pack = (bytes: Buffer) => bytes) {
  const [context, stored, header] = [zstd.createCCtx(), pack(dictionary), Buffer.alloc(8)];
  header.writeUInt32LE(0x184d2a5d);
  header.writeUInt32LE(stored.length, 4);
  return join(header, stored, ...records.map((record) => zstd.compressUsingDict(context, record, dictionary, 3)));
}

test("a zstd file is read with its dictionary, plain or compressed", async () => {
  const texts = Array.from({ length: 100 }, (_, n) => (n % 40 === 1 ? LONG : `${PAGE}${n}`));
  const records = texts.map((text) => response(text));
  const extension = Buffer.from("502a4d1802000000abcd", "hex");
  const files = [
    withDictionary(records, response(PAGE)),
    extension,
    withDictionary(records, response(LONG), PACKERS.zstd),
  ];
  const name = "a.warc.zst";
  expect((await table(files, { name })).texts.join("|") === [...texts, ...texts].join("|")).toBe(true);
  for (const damaged of [join(...files).subarray(0, -3), join(...files, "junk"), join(...files).subarray(0, 40)])
    await expect(table([damaged], { name })).rejects.toMatchObject(refusal("damaged or cut short"));
});

test("a streamed table and an ingest step read the same bodies, and say the same", async () => {
  const russian = "Шлюз открывается утром, и лодки ждут своей очереди.";
  const records = [
    response(iconv.encode(page(russian), "cp1251")),
    response(PACKERS.br(Buffer.from(page("Cut"))).subarray(0, -1), "Content-Encoding: br"),
    response(gzipSync(LONG).fill(0xff, 4, 60), "Content-Encoding: gzip"),
    ...segments("a", gzipSync(page("Joined"))),
    warcResponse("u", page("Sniffed"), "Content-Type: application/octet-stream"),
  ];
  const { run, root } = await filled({ "a.warc.zst": withDictionary(records, response(PAGE)) });
  const ingested = await run("html2parquet in pages");
  expect(await readColumn(`${root}/pages`, "contents")).toEqual({ "a.parquet": [russian, "Cut", "Joined", "Sniffed"] });
  expect(ingested.code).toBe(1);
  for (const said of ["truncated records: 1.", "cannot be unpacked as gzip", "windows-1251, which is a guess"])
    expect(ingested.stderr).toContain(said);

  const streamed = await run("noop in rows");
  expect(await readColumn(`${root}/rows`, "contents")).toEqual({
    "a.parquet": [page(russian), expect.stringContaining("Cut"), null, page("Joined"), page("Sniffed")],
  });
  expect(streamed.code).toBe(0);
  for (const said of ["truncated records: 1.", "cannot be unpacked: 1.", "a guess: 1 as windows-1251"])
    expect(streamed.stderr).toContain(said);
});
