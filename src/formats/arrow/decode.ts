import type { FileHandle } from "node:fs/promises";
import { compressionRegistry, CompressionType, RecordBatchReader, Table, type RecordBatch } from "apache-arrow";
import lz4 from "lz4js";
import { codeOf, InputError, messageOf } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import { Expansion } from "../expansion.js";
import type { Decoder } from "../format.js";
import { readRange } from "../text/bytes.js";
import { loadZstd, unzstdSync } from "../text/zstd.js";

const FILE_MAGIC = "ARROW1";
const STREAM_END = "ffffffff00000000";

/** Arrow states each buffer's plain size just before its packed bytes, but hands a codec only those. */
function plainSizeOf(packed: Uint8Array): number {
  return Number(new DataView(packed.buffer).getBigInt64(packed.byteOffset - 8, true));
}

/** Feather files are compressed by default. The registry is the thread's, which decodes one file at a time. */
async function registerCodecs(expansion: Expansion): Promise<void> {
  const zstd = await loadZstd();
  const codec = (unpack: (packed: Uint8Array, into: Uint8Array) => number) => ({
    decode(packed: Uint8Array): Uint8Array {
      expansion.add(plainSizeOf(packed));
      const plain = new Uint8Array(plainSizeOf(packed));
      if (unpack(packed, plain) !== plain.length) throw new Error("a buffer unpacks to the wrong size");
      return plain;
    },
  });
  compressionRegistry.set(CompressionType.LZ4_FRAME, codec(lz4.decompressFrame));
  compressionRegistry.set(
    CompressionType.ZSTD,
    codec((packed, into) => {
      let size = 0;
      for (const part of unzstdSync(zstd, packed)) into.set(part, (size += part.length) - part.length);
      return size;
    }),
  );
}

/** As much of a file handle as the library's reader uses. It then takes one batch at a time, by the footer. */
function handleOf(source: ByteSource): FileHandle {
  const read = async (into: Uint8Array, offset: number, length: number, position: number): Promise<object> => {
    const bytesRead = Math.min(length, source.size - position);
    if (bytesRead <= 0) throw new Error("a batch lies past its end");
    into.set(await source.read(position, bytesRead), offset);
    return { bytesRead, buffer: into };
  };
  const stat = (): Promise<object> => Promise.resolve({ size: source.size });
  return { fd: 0, read, stat, close: () => Promise.resolve() } as unknown as FileHandle;
}

async function* batchesOf(source: ByteSource): AsyncIterable<RecordBatch> {
  const length = Math.min(source.size, 8);
  const [head, tail] = [await source.read(0, length), await source.read(source.size - length, length)];
  const isFile = head.toString("latin1").startsWith(FILE_MAGIC);
  if (head.toString("latin1").startsWith("FEA1")) throw new InputError("it is Feather 1. Save it as Feather 2.");
  if (!isFile && head.toString("hex", 0, 4) !== "ffffffff")
    throw new InputError("it is not Arrow IPC, whatever its name says.");
  // The library would take a stream that stops for one that ends.
  if (isFile ? !tail.toString("latin1").endsWith(FILE_MAGIC) : tail.toString("hex") !== STREAM_END)
    throw new InputError("it is cut short: the end of its Arrow data is missing. Copy it again.");
  if (isFile) yield* await RecordBatchReader.from(handleOf(source));
  else for await (const stream of RecordBatchReader.readAll(readRange(source))) yield* stream;
}

async function* tablesOf(source: ByteSource): AsyncIterable<Table> {
  try {
    for await (const batch of batchesOf(source)) yield new Table(batch);
  } catch (error) {
    if (error instanceof InputError || codeOf(error) !== undefined) throw error;
    throw new InputError(`its Arrow data is damaged or cut short (${messageOf(error)}). Copy it again.`);
  }
}

/** Reads Arrow's file and stream formats, a record batch at a time. */
export const decodeArrow: Decoder = async ({ source, settings, writeTables }) => {
  if (source.size === 0) return false;
  await registerCodecs(new Expansion(source.size, settings));
  return writeTables(tablesOf(source));
};
