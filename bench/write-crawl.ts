import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

const FILES = 4;

/** Deals pages into WARC files with a gzip member for each record, as Common Crawl's have. A URL ends in its page's id. */
export function writeCrawl(folder: string, pages: Iterable<readonly [id: string, html: Buffer]>): void {
  mkdirSync(folder, { recursive: true });
  let count = 0;
  for (const [id, html] of pages) {
    const http = `HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: ${html.length}\r\n\r\n`;
    const header = [
      "WARC/1.0",
      "WARC-Type: response",
      `WARC-Record-ID: <urn:page:${count}>`,
      "WARC-Date: 2024-01-01T00:00:00Z",
      `WARC-Target-URI: https://example.org/${id}`,
      "Content-Type: application/http; msgtype=response",
      `Content-Length: ${http.length + html.length}`,
    ];
    const record = Buffer.concat([Buffer.from(`${header.join("\r\n")}\r\n\r\n${http}`), html, Buffer.from("\r\n\r\n")]);
    appendFileSync(join(folder, `crawl-${count++ % FILES}.warc.gz`), gzipSync(record));
  }
}
