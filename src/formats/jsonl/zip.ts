import { crc32, createInflateRaw } from "node:zlib";
import yauzl from "yauzl";
import { InputError, messageOf } from "../../errors.js";
import type { ByteSource } from "../../storage/byte-source.js";
import type { Decoder } from "../format.js";
import { inflate, readRange, type Chunks } from "../text/bytes.js";
import { decodeParts, type Part } from "./decode.js";

const [STORED, DEFLATED] = [0, 8];
const READ_AHEAD_BYTES = 1 << 16;
const JSON_LINES = /\.(jsonl|ndjson)$/i;
/** Where macOS puts a file's attributes, under that file's own name. */
const MACOS_ATTRIBUTES = /(^|\/)(__MACOSX\/|\._[^/]*$)/;

/** Reads an archive's JSON Lines members, in its order, as one table. */
export const decodeZip: Decoder = (decoding) => decodeParts(readMembers(decoding.source), decoding);

/** A failure of the store, which must not be taken for damage to the archive. */
class ReadFailure extends Error {}

/** Serves the directory and the headers, which yauzl reads a few bytes at a time. */
class HeaderReader extends yauzl.RandomAccessReader {
  readonly #source: ByteSource;
  #cache: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };

  constructor(source: ByteSource) {
    super();
    this.#source = source;
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null) => void,
  ): void {
    if (position + length > this.#source.size) {
      done(new Error("a header lies past its end"));
      return;
    }
    this.#bytesFrom(position, length).then(
      (bytes) => {
        bytes.copy(into, offset, 0, length);
        done(null);
      },
      (cause: unknown) => done(new ReadFailure(messageOf(cause), { cause })),
    );
  }

  async #bytesFrom(position: number, length: number): Promise<Buffer> {
    const { start, bytes } = this.#cache;
    if (position >= start && position + length <= start + bytes.length) return bytes.subarray(position - start);
    const wanted = Math.min(Math.max(length, READ_AHEAD_BYTES), this.#source.size - position);
    this.#cache = { start: position, bytes: await this.#source.read(position, wanted) };
    return this.#cache.bytes;
  }
}

async function* readMembers(source: ByteSource): AsyncIterable<Part> {
  try {
    // Names are decoded here because yauzl would refuse a whole archive for one "../", and we extract nothing.
    const options = { decodeStrings: false, validateEntrySizes: false };
    const archive = await yauzl.fromRandomAccessReaderPromise(new HeaderReader(source), source.size, options);
    for await (const entry of archive.eachEntry()) {
      const member = yauzl.getFileNameLowLevel(
        entry.generalPurposeBitFlag,
        entry.fileNameRaw,
        entry.extraFields,
        false,
      );
      if (!JSON_LINES.test(member) || MACOS_ATTRIBUTES.test(member)) continue;
      const { fileDataStart } = await archive.readLocalFileHeaderPromise(entry, { minimal: true });
      yield { member, chunks: unpack(entry, readRange(source, fileDataStart, fileDataStart + entry.compressedSize)) };
    }
  } catch (error) {
    if (error instanceof ReadFailure) throw error.cause;
    throw new InputError(`it is not a zip archive, or is damaged or cut short (${messageOf(error)}). Copy it again.`);
  }
}

/** Not by yauzl, which checks no CRC. */
async function* unpack(entry: yauzl.Entry, packed: Chunks): Chunks {
  const method = entry.compressionMethod;
  if (entry.isEncrypted()) throw new InputError("the data is encrypted. Zip it again without a password.");
  if (method !== STORED && method !== DEFLATED) {
    throw new InputError(`the data is compressed by zip method ${method}. Zip it again with Deflate.`);
  }
  let checksum = 0;
  for await (const chunk of method === STORED ? packed : inflate(packed, createInflateRaw)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new InputError("the data is damaged: its checksum is wrong. Copy it again.");
}
