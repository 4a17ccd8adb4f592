// What the headers in a zstd file say. RFC 8878, section 3.1.
import type { ByteSource } from "../../storage/byte-source.js";

/** Enough for a frame's header after the short frame that parallel compressors put first. */
export const HEADER_BYTES = 64;

const MAGIC = 0xfd2fb528;
/** Parallel compressors start with a frame that is to be skipped. Its magic number has 16 forms. */
const isSkippable = (magic: number): boolean => magic >>> 4 === 0x184d2a5;
/** What a decoder accepts unless it is told otherwise. */
const USUAL_WINDOW_BYTES = 2 ** 27;

const LEAST_FRAME_BYTES = 8;
/** The most that a block unpacks to. */
const BLOCK_BYTES = 2 ** 17;
const [MOST_BLOCKS, LEAST_BLOCK_BYTES] = [64, 2048];

/** The length of the dictionary's id in a frame's header. */
const idBytes = (flags: number): number => (2 ** (flags & 3)) >> 1;

export function isZstd(head: Buffer): boolean {
  return head.length >= 4 && (head.readUInt32LE(0) === MAGIC || isSkippable(head.readUInt32LE(0)));
}

/** The memory that a decoder needs for the first frame, or 0 if these bytes do not hold its header. */
export function windowBytes(head: Buffer): number {
  let at = 0;
  while (at + 8 <= head.length && isSkippable(head.readUInt32LE(at))) at += 8 + head.readUInt32LE(at + 4);
  if (at + 6 > head.length || head.readUInt32LE(at) !== MAGIC) return 0;
  const [flags, window] = [head.readUInt8(at + 4), head.readUInt8(at + 5)];
  if ((flags & 0x20) === 0) return 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8);
  // In a single segment the window is the whole content, whose size follows the dictionary's id.
  const [start, length] = [at + 5 + idBytes(flags), Math.min(6, 2 ** (flags >> 6))];
  return start + length <= head.length ? head.readUIntLE(start, length) : 0;
}

export function hasLongWindow(head: Buffer): boolean {
  return windowBytes(head) > USUAL_WINDOW_BYTES;
}

/**
 * Walks the frames and blocks without unpacking them, and gives the most bytes that they can hold. Gives nothing if
 * the file does not end where a frame does, which DuckDB would not notice.
 */
export async function mostUnpackedBytes(source: ByteSource): Promise<number | undefined> {
  let [at, blocks] = [0, 0];
  while (at + LEAST_FRAME_BYTES <= source.size) {
    const head = await source.read(at, LEAST_FRAME_BYTES);
    if (isSkippable(head.readUInt32LE(0))) {
      at += 8 + head.readUInt32LE(4);
      continue;
    }
    if (head.readUInt32LE(0) !== MAGIC) return undefined;
    const flags = head.readUInt8(4);
    const [isSingleSegment, hasChecksum] = [(flags & 0x20) !== 0, (flags & 4) !== 0];
    const sizeBytes = flags >> 6 > 0 ? 2 ** (flags >> 6) : Number(isSingleSegment);
    at += 5 + Number(!isSingleSegment) + idBytes(flags) + sizeBytes;
    for (let isLast = false; !isLast; blocks++) {
      if (at + 3 > source.size) return undefined;
      const header = (await source.read(at, 3)).readUIntLE(0, 3);
      const isRepeatedByte = ((header >> 1) & 3) === 1;
      [at, isLast] = [at + 3 + (isRepeatedByte ? 1 : header >> 3), (header & 1) === 1];
      // So many small blocks take longer to walk than to unpack.
      if (blocks > MOST_BLOCKS + source.size / LEAST_BLOCK_BYTES) return undefined;
    }
    at += hasChecksum ? 4 : 0;
  }
  return at === source.size ? blocks * BLOCK_BYTES : undefined;
}
