// From a stored file to its plain bytes, as a stream.
import { pipeline, Readable, type Transform } from "node:stream";
import { createGunzip, type ZlibOptions } from "node:zlib";
import { codeOf } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { damagedPacking, type Chunks } from "./chunks.js";
import { isZstd } from "./zstd-frame.js";

/** Large enough that a remote store is not asked too often. */
const READ_BYTES = 4 << 20;
const INFLATE_BYTES = 1 << 20;

export async function* readRange(source: ByteSource, start = 0, end = source.size): Chunks {
  for (let at = start; at < end; at += READ_BYTES) yield await source.read(at, Math.min(READ_BYTES, end - at));
}

/** The first `length` bytes or more, unless there are fewer, and the whole stream again. */
export async function peek(chunks: Chunks, length: number): Promise<[head: Buffer, whole: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < length) {
    const next = await iterator.next();
    if (next.done) break;
    head = head.length === 0 ? next.value : Buffer.concat([head, next.value]);
  }
  async function* whole(): Chunks {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, whole()];
}

/** Undoes gzip, zstd, xz or bzip2, judged by the bytes: downloads often unpack a file and keep its name, or the reverse. */
export async function* decompress(chunks: Chunks): Chunks {
  const [head, whole] = await peek(chunks, 10);
  const start = head.toString("hex", 0, 10);
  if (start.startsWith("1f8b")) yield* inflate(whole, createGunzip);
  else if (isZstd(head)) yield* (await import("./zstd.js")).unzstd(whole, head);
  else if (start.startsWith("fd377a585a00")) yield* (await import("./xz.js")).unxz(whole);
  else if (/^425a683.(314159265359|177245385090)/.test(start)) yield* (await import("./bzip2.js")).bunzip2(whole);
  else yield* whole;
}

/** All the bytes as one buffer, or nothing as soon as there are more than `most`. */
export async function collect(chunks: Chunks, most: number): Promise<Buffer | undefined> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > most) return undefined;
    parts.push(chunk);
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

/** Bytes that are at hand, as a stream. */
export function chunksOf(bytes: Buffer): Chunks {
  return Readable.from([bytes]);
}

/** Runs the bytes through one of zlib's decompressors. */
export async function* inflate(chunks: Chunks, create: (options: ZlibOptions) => Transform): Chunks {
  try {
    const packed = Readable.from(chunks, { objectMode: false });
    // A failure on either side comes out of the iteration, so the callback has nothing to do.
    yield* pipeline(packed, create({ chunkSize: INFLATE_BYTES }), () => undefined);
  } catch (error) {
    if (!codeOf(error)?.startsWith("Z_")) throw error;
    throw damagedPacking(error);
  }
}
