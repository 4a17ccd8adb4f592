import { createReadStream } from "node:fs";
import { Readable } from "node:stream";

/** Bytes to upload, which can be read more than once. */
export interface Content {
  readonly size: number;
  /** From `start` up to, but without, `end`. */
  open(start: number, end: number): Readable;
}

export function contentOfBytes(bytes: Uint8Array): Content {
  return { size: bytes.length, open: (start, end) => Readable.from([bytes.subarray(start, end)]) };
}

/** The file must not be empty. */
export function contentOfFile(path: string, size: number): Content {
  return { size, open: (start, end) => createReadStream(path, { start, end: end - 1, highWaterMark: 1 << 18 }) };
}
