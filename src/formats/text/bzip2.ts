// bzip2, by the block decoder of unbzip2-stream, which verifies the checksums. The package's own stream cannot be paused:
// it would decode a megabyte of input, which may hold a terabyte, in one call.
import { createRequire } from "node:module";
import { damagedPacking, type Chunks } from "./chunks.js";

/** Gives the next bits as a number, or with null skips to the next byte. */
type ReadBits = (count: number | null) => number;

interface BlockDecoder {
  /** Reads a stream's header, and gives the size of its blocks in units of 100,000 bytes. */
  header(bits: ReadBits): number;
  /** Decodes one block, and gives the stream's checksum so far, or null at the stream's end. */
  decompress(
    bits: ReadBits,
    put: (byte: number) => void,
    table: Int32Array,
    blockSize: number,
    checksum: number,
  ): number | null;
}

const decoder = createRequire(import.meta.url)("unbzip2-stream/lib/bzip2.js") as BlockDecoder;

const LARGEST_BLOCK = 900_000;
/** No compressed block is longer: each of its symbols has at most 20 bits, and its tables are small. */
const LOOKAHEAD_BYTES = 2_400_000;

class BitQueue {
  #bytes: Buffer = Buffer.alloc(0);
  #bit = 0;

  get bytesLeft(): number {
    return this.#bytes.length - (this.#bit >>> 3);
  }

  add(chunk: Buffer): void {
    this.#bytes = Buffer.concat([this.#bytes.subarray(this.#bit >>> 3), chunk]);
    this.#bit &= 7;
  }

  readonly read: ReadBits = (count) => {
    let value = 0;
    for (let left = count ?? -this.#bit & 7; left > 0; left--, this.#bit++) {
      const byte = this.#bytes[this.#bit >>> 3];
      if (byte === undefined) throw new Error("unexpected end of file");
      value = (value << 1) | ((byte >>> (7 - (this.#bit & 7))) & 1);
    }
    return value;
  };
}

/** Decodes a file of one or more streams, as parallel compressors write it, a block at a time. */
export async function* bunzip2(chunks: Chunks): Chunks {
  const [input, table] = [new BitQueue(), new Int32Array(LARGEST_BLOCK)];
  let [output, length] = [Buffer.allocUnsafe(2 * LARGEST_BLOCK), 0];
  let blockSize = 0;
  /** Null between two streams. */
  let checksum = null as number | null;
  const put = (byte: number): void => {
    if (length === output.length) output = Buffer.concat([output], 2 * length);
    output[length++] = byte;
  };
  const nextBlock = (): Buffer => {
    length = 0;
    try {
      if (checksum === null) blockSize = 100_000 * decoder.header(input.read);
      checksum = decoder.decompress(input.read, put, table, blockSize, checksum ?? 0);
    } catch {
      throw damagedPacking("a bzip2 block is bad or incomplete");
    }
    return Buffer.from(output.subarray(0, length));
  };
  for await (const chunk of chunks) {
    input.add(chunk);
    while (input.bytesLeft >= LOOKAHEAD_BYTES) yield nextBlock();
  }
  while (input.bytesLeft > 0 || checksum !== null) yield nextBlock();
}
