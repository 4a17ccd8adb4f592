// Writers of the containers that tests need.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { crc32, deflateRawSync } from "node:zlib";
import { temporaryFolder } from "./folder.js";
import { query } from "./parquet.js";

type Content = string | Uint8Array;

export function zip(members: Record<string, Content>, { method = 8, flags = 0 } = {}) {
  const fields = (...pairs: [number, number][]) =>
    Buffer.concat(pairs.map(([size, value]) => Buffer.from(Uint32Array.of(value).buffer, 0, size)));
  let [body, directory] = [Buffer.alloc(0), Buffer.alloc(0)];
  for (const [path, content] of Object.entries(members)) {
    const [name, plain] = [Buffer.from(path), Buffer.from(content)];
    const data = method === 8 ? deflateRawSync(plain) : plain;
    const sizes = fields([4, crc32(plain)], [4, data.length], [4, plain.length], [4, name.length]);
    const header = Buffer.concat([fields([2, 20], [2, flags], [2, method], [4, 0]), sizes]);
    const place = Buffer.concat([Buffer.alloc(10), fields([4, body.length])]);
    directory = Buffer.concat([directory, Buffer.from("PK\x01\x02\x14\0"), header, place, name]);
    body = Buffer.concat([body, Buffer.from("PK\x03\x04"), header, name, data]);
  }
  const count = Object.keys(members).length;
  const end = fields([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, directory.length], [4, body.length], [2, 0]);
  return Buffer.concat([body, directory, end]);
}

/** By DuckDB, from a query that gives the lines. */
export async function zstdOf(lines: string) {
  const path = join(temporaryFolder(), "packed");
  await query(`COPY (${lines}) TO '${path}' (FORMAT csv, HEADER false, QUOTE '', ESCAPE '', COMPRESSION zstd)`);
  return readFileSync(path);
}

export function warcRecord(type: string, url: string, block: Content, fields: Record<string, string> = {}) {
  const all = {
    "WARC-Type": type,
    "WARC-Target-URI": url,
    "WARC-Date": "2024-05-01T10:00:00Z",
    ...fields,
    "Content-Length": Buffer.byteLength(block),
  };
  const header = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.concat([`WARC/1.0\r\n${header.join("")}\r\n`, block, "\r\n\r\n"].map((part) => Buffer.from(part)));
}

export function warcResponse(url: string, body: Content, headers = "Content-Type: text/html", status = "200 OK") {
  const block = Buffer.concat([Buffer.from(`HTTP/1.1 ${status}\r\n${headers}\r\n\r\n`), Buffer.from(body)]);
  return warcRecord("response", url, block, { "Content-Type": "application/http; msgtype=response" });
}
