import { isUtf8 } from "node:buffer";
import { crc32, createInflateRaw, inflateRawSync } from "node:zlib";
import yauzl from "yauzl";
import { InputError, messageOf } from "../errors.js";
import type { ByteSource } from "../storage/byte-source.js";
import { inflate, readRange } from "./text/bytes.js";
import { damagedPacking, type Chunks } from "./text/chunks.js";

const [STORED, DEFLATED] = [0, 8];
const READ_AHEAD_BYTES = 1 << 20;
/** A member up to this size is inflated in one call, since a stream costs more than the work. */
const SMALL_BYTES = 1 << 20;

/** A file in an archive. Nothing is extracted, so its name is only ever a text. */
export interface ZipMember {
  readonly name: string;
  /** Unpacked, as the archive says. No more is ever read. */
  readonly size: number;
  readonly read: () => Chunks;
}

/** A failure of the store, which must not be taken for damage to the archive. */
class ReadFailure extends Error {}

/** Serves the directory, the headers and small members, which are read a few bytes at a time. */
class ReadAhead extends yauzl.RandomAccessReader {
  readonly source: ByteSource;
  #cache: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };

  constructor(source: ByteSource) {
    super();
    this.source = source;
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null) => void,
  ): void {
    if (position + length > this.source.size) {
      done(new Error("a header lies past its end"));
      return;
    }
    this.bytesAt(position, length).then(
      (bytes) => {
        bytes.copy(into, offset, 0, length);
        done(null);
      },
      (cause: unknown) => done(new ReadFailure(messageOf(cause), { cause })),
    );
  }

  async bytesAt(position: number, length: number): Promise<Buffer> {
    const { start, bytes } = this.#cache;
    if (position < start || position + length > start + bytes.length) {
      const wanted = Math.min(Math.max(length, READ_AHEAD_BYTES), this.source.size - position);
      this.#cache = { start: position, bytes: await this.source.read(position, wanted) };
    }
    return this.#cache.bytes.subarray(position - this.#cache.start).subarray(0, length);
  }
}

function refuseArchive(error: unknown): never {
  if (error instanceof ReadFailure) throw error.cause;
  throw new InputError(`it is not a zip archive, or is damaged or cut short (${messageOf(error)}). Copy it again.`);
}

/** macOS and Linux write UTF-8 without saying so. */
function nameOf({ generalPurposeBitFlag: flags, fileNameRaw: raw, extraFields }: yauzl.Entry): string {
  return yauzl.getFileNameLowLevel(isUtf8(raw) ? flags | 0x800 : flags, raw, extraFields, false);
}

/** An archive's files, in its order. If it has none, its folders stand in, as empty members whose names end in a slash. */
export async function zipMembers(source: ByteSource): Promise<ZipMember[]> {
  const reader = new ReadAhead(source);
  const members: ZipMember[] = [];
  try {
    // Names are decoded here because yauzl would refuse a whole archive for one "../".
    const options = { decodeStrings: false, validateEntrySizes: false, autoClose: false };
    const archive = await yauzl.fromRandomAccessReaderPromise(reader, source.size, options);
    for await (const entry of archive.eachEntry()) {
      members.push({ name: nameOf(entry), size: entry.uncompressedSize, read: () => unpack(archive, entry, reader) });
    }
  } catch (error) {
    refuseArchive(error);
  }
  const files = members.filter(({ name }) => !name.endsWith("/"));
  return files.length > 0 ? files : members;
}

function inflateSmall(packed: Buffer, size: number): Buffer {
  try {
    return inflateRawSync(packed, { maxOutputLength: size + 1 });
  } catch (error) {
    throw damagedPacking(error);
  }
}

async function* plainBytes(entry: yauzl.Entry, start: number, reader: ReadAhead): Chunks {
  const { compressedSize, uncompressedSize } = entry;
  const isStored = entry.compressionMethod === STORED || compressedSize === 0;
  if (Math.max(compressedSize, uncompressedSize) <= SMALL_BYTES) {
    const packed = await reader.bytesAt(start, compressedSize);
    yield isStored ? packed : inflateSmall(packed, uncompressedSize);
    return;
  }
  const packed = readRange(reader.source, start, start + compressedSize);
  yield* isStored ? packed : inflate(packed, createInflateRaw);
}

/** Not by yauzl, which checks no CRC. */
async function* unpack(archive: yauzl.ZipFile, entry: yauzl.Entry, reader: ReadAhead): Chunks {
  const method = entry.compressionMethod;
  if (entry.isEncrypted()) throw new InputError("the data is encrypted. Zip it again without a password.");
  if (method !== STORED && method !== DEFLATED) {
    throw new InputError(`the data is compressed by zip method ${method}. Zip it again with Deflate.`);
  }
  const { fileDataStart } = await archive.readLocalFileHeaderPromise(entry, { minimal: true }).catch(refuseArchive);
  let [checksum, size] = [0, 0];
  for await (const chunk of plainBytes(entry, fileDataStart, reader)) {
    if ((size += chunk.length) > entry.uncompressedSize)
      throw new InputError("the data is damaged: it is larger than the archive says. Copy it again.");
    // zlib starts anew when it is given no bytes.
    if (chunk.length > 0) checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new InputError("the data is damaged: its checksum is wrong. Copy it again.");
}
