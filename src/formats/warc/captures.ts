// From WARC's records to the documents that were fetched.
import { brotliDecompressSync, constants, gunzipSync, inflateRawSync, inflateSync } from "node:zlib";
import { codeOf, InputError } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { Expansion } from "../expansion.js";
import { tooLarge, type ReadSettings } from "../read-settings.js";
import { chunksOf, collect, decompress, readRange } from "../text/bytes.js";
import { endOfHeader, parseHeader, warcRecords, type WarcRecord } from "./records.js";

/** A response, a resource, or a text that was made of one. */
export interface Capture {
  readonly record: Pick<WarcRecord, "number" | "fields">;
  readonly url: string;
  readonly status: number | undefined;
  readonly contentType: string | undefined;
  /** The body as the server meant it. An InputError says why it cannot be had. */
  readonly read: () => Promise<Buffer>;
}

/** Crawlers often store the body decoded and leave the header, so what is not in chunks is left as it is. */
function withoutChunking(body: Buffer): Buffer {
  const parts: Buffer[] = [];
  for (let at = 0; at < body.length;) {
    const line = /^(?:\r?\n)?([\da-f]{1,8})(?:[; \t][^\r\n]*)?\r?\n/i.exec(body.toString("latin1", at, at + 200));
    if (!line) return parts.length > 0 && body.length - at < 16 ? Buffer.concat(parts) : body;
    const [start, size] = [at + line[0].length, parseInt(line[1] ?? "", 16)];
    if (size === 0) break;
    parts.push(body.subarray(start, (at = start + size)));
  }
  return Buffer.concat(parts);
}

/** Likewise, what does not unpack is left as it is. A body that the crawler cut short gives what there is of it. */
async function withoutCoding(body: Buffer, coding: string, settings: ReadSettings): Promise<Buffer | undefined> {
  if (coding === "zstd") return collect(decompress(chunksOf(body)), settings.maxDocumentSize);
  const limit = { maxOutputLength: settings.maxDocumentSize };
  const zlib = { ...limit, finishFlush: constants.Z_SYNC_FLUSH };
  try {
    if (coding.endsWith("gzip")) return gunzipSync(body, zlib);
    if (coding === "deflate") return body[0] === 0x78 ? inflateSync(body, zlib) : inflateRawSync(body, limit);
    return coding === "br" ? brotliDecompressSync(body, limit) : body;
  } catch (error) {
    return codeOf(error) === "ERR_BUFFER_TOO_LARGE" ? undefined : body;
  }
}

function captureOf(record: WarcRecord, settings: ReadSettings, expansion: Expansion): Capture {
  const { fields, block } = record;
  const isHttp = fields.get("warc-type") === "response" && block?.toString("latin1", 0, 5) === "HTTP/";
  const end = isHttp ? (endOfHeader(block) + 1 || block.length + 1) - 1 : 0;
  const http = isHttp ? parseHeader(block.subarray(0, end)) : undefined;
  const header = (name: string): string => http?.fields.get(name)?.toLowerCase() ?? "";
  const read = async (): Promise<Buffer> => {
    let body = block?.subarray(end);
    if (body && header("transfer-encoding").includes("chunked")) body = withoutChunking(body);
    if (body && header("content-encoding") !== "") {
      body = await withoutCoding(body, header("content-encoding"), settings);
      expansion.add(body?.length ?? settings.maxDocumentSize);
    }
    if (!body) throw new InputError(`it ${tooLarge(settings)}`);
    return body;
  };
  const declared = (http?.fields ?? fields).get("content-type");
  return {
    record,
    url: fields.get("warc-target-uri")?.replace(/^<(.*)>$/, "$1") ?? "",
    status: Number(/^\S+ +(\d{3})/.exec(http?.first ?? "")?.[1]) || undefined,
    contentType: declared === undefined || !block ? fields.get("warc-identified-payload-type") : declared,
    read,
  };
}

/** A file's captures, without the records that only describe them, such as requests. */
export async function* capturesOf(source: ByteSource, settings: ReadSettings): AsyncGenerator<Capture> {
  const expansion = new Expansion(source.size, settings);
  const chunks = expansion.count(decompress(readRange(source)));
  for await (const record of warcRecords(chunks, settings.maxDocumentSize)) {
    if (/^(response|resource|conversion)$/.test(record.fields.get("warc-type") ?? ""))
      yield captureOf(record, settings, expansion);
  }
}
