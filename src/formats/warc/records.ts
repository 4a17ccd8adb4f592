// WARC's framing, as ISO 28500 has it. Common Crawl's WET files are WARC too.
import { InputError } from "../../errors.js";
import type { Chunks } from "../text/chunks.js";

const MOST_HEADER_BYTES = 1 << 20;
const BLANKS = [...Buffer.from("\r\n \t")];

export interface WarcRecord {
  /** From 1. */
  readonly number: number;
  /** By their names in lower case. */
  readonly fields: ReadonlyMap<string, string>;
  /** Absent if it is larger than the limit. It may look into a larger buffer. */
  readonly block: Buffer | undefined;
}

/** Where the blank line after a header ends, or -1. */
export function endOfHeader(bytes: Buffer): number {
  for (let at = 0; (at = bytes.indexOf(0x0a, at) + 1) > 0;) {
    if (bytes[at] === 0x0a) return at + 1;
    if (bytes[at] === 0x0d && bytes[at + 1] === 0x0a) return at + 2;
  }
  return -1;
}

/** These fields are lists, which may be spread over several lines. Of any other field, the last line counts. */
const LISTS = new Set(["content-encoding", "transfer-encoding"]);

/** The first line and the fields of a header, in the syntax that WARC shares with HTTP. */
export function parseHeader(header: Buffer): { first: string; fields: Map<string, string> } {
  const text = header.toString();
  const lines = (/\n[ \t]/.test(text) ? text.replace(/\r?\n[ \t]+/g, " ") : text).split("\n");
  const fields = new Map<string, string>();
  for (const line of lines.slice(1)) {
    const colon = line.indexOf(":");
    if (colon <= 0) continue;
    const [name, value] = [line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim()];
    const earlier = LISTS.has(name) ? fields.get(name) : undefined;
    fields.set(name, earlier === undefined ? value : `${earlier}, ${value}`);
  }
  return { first: lines[0]?.trim() ?? "", fields };
}

/** A stream that is taken from the front. */
class Front {
  bytes: Buffer = Buffer.alloc(0);
  readonly #rest: AsyncIterator<Buffer>;

  constructor(rest: AsyncIterator<Buffer>) {
    this.#rest = rest;
  }

  /** Says whether there was more. */
  async extend(): Promise<boolean> {
    const next = await this.#rest.next();
    if (!next.done) this.bytes = this.bytes.length > 0 ? Buffer.concat([this.bytes, next.value]) : next.value;
    return !next.done;
  }

  /** Hands over the next so many bytes, and says whether there were that many. */
  async take(length: number, use: (part: Buffer) => void): Promise<boolean> {
    for (let left = length; left > 0;) {
      if (this.bytes.length === 0 && !(await this.extend())) return false;
      const part = this.bytes.subarray(0, left);
      this.bytes = this.bytes.subarray(part.length);
      left -= part.length;
      use(part);
    }
    return true;
  }

  /** Says whether anything follows the blank lines. */
  async skipBlankLines(): Promise<boolean> {
    do {
      const start = this.bytes.findIndex((byte) => !BLANKS.includes(byte));
      this.bytes = this.bytes.subarray(start < 0 ? this.bytes.length : start);
    } while (this.bytes.length === 0 && (await this.extend()));
    return this.bytes.length > 0;
  }
}

async function readRecord(front: Front, number: number, mostBytes: number): Promise<WarcRecord> {
  const damage = (fault: string): InputError => new InputError(`its record ${number} ${fault}. Copy it again.`);
  let end;
  while ((end = endOfHeader(front.bytes)) < 0 && front.bytes.length < MOST_HEADER_BYTES && (await front.extend()));
  if (!/^(\xef\xbb\xbf)?WARC\//.test(front.bytes.toString("latin1", 0, 8))) {
    if (number === 1) throw new InputError('it is not WARC: it does not start with "WARC/".');
    throw damage("does not start where the one before it ends: the file is damaged, or its line ends were changed");
  }
  if (end < 0 && /\r[^\n]/.test(front.bytes.toString("latin1", 0, 16)))
    throw damage("has lines that end in a bare CR: the file's line ends were changed");
  if (end < 0 && front.bytes.length >= MOST_HEADER_BYTES) throw damage("has a header past the limit of 1 MiB");
  if (end < 0) throw damage("is cut short");
  const { fields } = parseHeader(front.bytes.subarray(0, end));
  front.bytes = front.bytes.subarray(end);
  const length = Number(/^\d{1,15}$/.exec(fields.get("content-length") ?? "")?.[0]);
  if (Number.isNaN(length)) throw damage("has no Content-Length");
  const parts: Buffer[] | undefined = length <= mostBytes ? [] : undefined;
  if (!(await front.take(length, (part) => parts?.push(part)))) throw damage("is cut short");
  return { number, fields, block: parts && (parts.length === 1 ? parts[0] : Buffer.concat(parts)) };
}

/** The records of an unpacked file. */
export async function* warcRecords(chunks: Chunks, mostBytes: number): AsyncGenerator<WarcRecord> {
  const iterator = chunks[Symbol.asyncIterator]();
  const front = new Front(iterator);
  try {
    for (let number = 1; await front.skipBlankLines(); number++) yield await readRecord(front, number, mostBytes);
  } finally {
    await iterator.return?.();
  }
}
