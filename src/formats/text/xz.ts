// xz, by XZ Embedded in WebAssembly, which verifies the blocks' checksums.
import { createRequire } from "node:module";
import { crc32 } from "node:zlib";
import { InputError } from "../../errors.js";
import { damagedPacking, type Chunks } from "./chunks.js";

const xz = createRequire(import.meta.url)("xz-decompress") as {
  readonly XzReadableStream: new (packed: ReadableStream<Uint8Array>) => AsyncIterable<Uint8Array>;
};

const FOOTER_BYTES = 12;
const FOOTER_MAGIC = "YZ";
const OUTPUT_BYTES = 1 << 20;
const END_OF_STREAM = Symbol("end of stream");

/** The offset after the first stream footer, or -1. A footer starts with the CRC-32 of its next six bytes. */
function endOfStream(bytes: Buffer): number {
  for (let magic = FOOTER_BYTES - 3; (magic = bytes.indexOf(FOOTER_MAGIC, magic + 1)) >= 0;) {
    if (bytes.readUInt32LE(magic - 10) === crc32(bytes.subarray(magic - 6, magic))) return magic + FOOTER_MAGIC.length;
  }
  return -1;
}

/** The library stops at the end of the first stream, so a file of several is cut into them, without their padding. */
async function* cutIntoStreams(chunks: Chunks): AsyncGenerator<Buffer | typeof END_OF_STREAM> {
  let held: Buffer = Buffer.alloc(0);
  let isBetweenStreams = false;
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk]);
    for (;;) {
      if (isBetweenStreams) {
        const start = held.findIndex((byte) => byte !== 0);
        isBetweenStreams = start < 0;
        held = held.subarray(isBetweenStreams ? held.length : start);
      }
      const end = endOfStream(held);
      if (end < 0) break;
      yield held.subarray(0, end);
      yield END_OF_STREAM;
      [held, isBetweenStreams] = [held.subarray(end), true];
    }
    // The last bytes may be the start of a footer.
    if (held.length <= FOOTER_BYTES) continue;
    yield held.subarray(0, -FOOTER_BYTES);
    held = held.subarray(-FOOTER_BYTES);
  }
  if (held.length > 0) yield held;
}

/** The library decodes one stream at a time on a thread, so a caller must end this iteration before it starts another. */
export async function* unxz(chunks: Chunks): Chunks {
  const pieces = cutIntoStreams(chunks);
  let readFault: unknown;
  try {
    for (let first; !(first = await pieces.next()).done;) {
      let waiting: typeof first | undefined = first;
      let hasEnded = false;
      const take = async (): Promise<Buffer | undefined> => {
        const next = waiting ?? (hasEnded ? undefined : await pieces.next());
        waiting = undefined;
        if (next && !next.done && next.value !== END_OF_STREAM) return next.value;
        hasEnded = true;
        return undefined;
      };
      const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
        const piece = await take().catch((error: unknown) => {
          throw (readFault = error);
        });
        if (piece) controller.enqueue(piece);
        else controller.close();
      };
      let [parts, size]: [Uint8Array[], number] = [[], 0];
      try {
        for await (const part of new xz.XzReadableStream(new ReadableStream({ pull }, { highWaterMark: 0 }))) {
          parts.push(part);
          if ((size += part.length) < OUTPUT_BYTES) continue;
          yield Buffer.concat(parts);
          [parts, size] = [[], 0];
        }
      } catch (error) {
        throw error === readFault ? error : faultOf(error);
      }
      if (await take()) throw damagedPacking("an xz stream ends before its footer");
      yield Buffer.concat(parts);
    }
  } finally {
    await pieces.return(undefined);
  }
}

/** XZ Embedded's codes 2, 3, 4 and 6 are for memory and for features that it lacks; the others are for bad data. */
function faultOf(error: unknown): InputError {
  if (!/code [2346]$/.test(String(error))) return damagedPacking("an xz block is bad or incomplete");
  return new InputError("it uses an xz option that cannot be read, such as --check=sha256. Compress it again without.");
}
