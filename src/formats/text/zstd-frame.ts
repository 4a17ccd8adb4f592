// What the headers in a zstd file say. RFC 8878, section 3.1.
import type { ByteSource } from "../../storage/byte-source.js";

/** Enough for a frame's header after the short frame that parallel compressors put first. */
export const HEADER_BYTES = 64;

const MAGIC = 0xfd2fb528;
/** Parallel compressors start with a frame that is to be skipped. Its magic number has 16 forms. */
const isSkippable = (magic: number): boolean => magic >>> 4 === 0x184d2a5;
export const SKIPPABLE_HEADER_BYTES = 8;
/** The skippable frame in which a WARC file has its dictionary. */
const DICTIONARY_MAGIC = 0x184d2a5d;
/** What a decoder accepts unless it is told otherwise. */
const USUAL_WINDOW_BYTES = 2 ** 27;

const LEAST_FRAME_BYTES = 8;
/** The most that a block unpacks to. */
const BLOCK_BYTES = 2 ** 17;
const [MOST_BLOCKS, LEAST_BLOCK_BYTES] = [64, 2048];

/** The length of the dictionary's id in a frame's header. */
const idBytes = (flags: number): number => (2 ** (flags & 3)) >> 1;

/** The length of a frame's header, magic number included. */
function headerBytes(flags: number): number {
  const isSingleSegment = (flags & 0x20) !== 0;
  const sizeBytes = flags >> 6 > 0 ? 2 ** (flags >> 6) : Number(isSingleSegment);
  return 5 + Number(!isSingleSegment) + idBytes(flags) + sizeBytes;
}

const checksumBytes = (flags: number): number => flags & 4;

const BLOCK_HEADER_BYTES = 3;
const [RAW, REPEATED_BYTE, COMPRESSED] = [0, 1, 2];

/** The block whose header is at this place. Its `length` includes the header. */
function blockAt(bytes: Buffer, at: number): { type: number; length: number; mostBytes: number; isLast: boolean } {
  const header = bytes.readUIntLE(at, BLOCK_HEADER_BYTES);
  const [type, size] = [(header >> 1) & 3, header >> 3];
  const length = BLOCK_HEADER_BYTES + (type === REPEATED_BYTE ? 1 : size);
  return { type, length, mostBytes: type === COMPRESSED ? BLOCK_BYTES : size, isLast: (header & 1) === 1 };
}

export function isDictionaryFrame(head: Buffer): boolean {
  return head.length >= 4 && head.readUInt32LE(0) === DICTIONARY_MAGIC;
}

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
    at += headerBytes(flags);
    for (let isLast = false; !isLast; blocks++) {
      if (at + BLOCK_HEADER_BYTES > source.size) return undefined;
      const block = blockAt(await source.read(at, BLOCK_HEADER_BYTES), 0);
      [at, isLast] = [at + block.length, block.isLast];
      // So many small blocks take longer to walk than to unpack.
      if (blocks > MOST_BLOCKS + source.size / LEAST_BLOCK_BYTES) return undefined;
    }
    at += checksumBytes(flags);
  }
  return at === source.size ? blocks * BLOCK_BYTES : undefined;
}

export interface Frame {
  /** Of a frame that is cut short, all that there is. */
  readonly bytes: Buffer;
  readonly isCut: boolean;
  /** The most that it can unpack to. */
  readonly mostBytes: number;
}

/** The frame that these bytes start with, if they start with one. */
export function firstFrame(bytes: Buffer): Frame | undefined {
  let mostBytes = 0;
  const endingAt = (end: number): Frame => ({ bytes: bytes.subarray(0, end), isCut: end > bytes.length, mostBytes });
  if (bytes.length >= 4 && !isZstd(bytes)) return undefined;
  if (bytes.length < LEAST_FRAME_BYTES) return endingAt(Infinity);
  if (isSkippable(bytes.readUInt32LE(0))) return endingAt(SKIPPABLE_HEADER_BYTES + bytes.readUInt32LE(4));
  const flags = bytes.readUInt8(4);
  for (let at = headerBytes(flags); at + BLOCK_HEADER_BYTES <= bytes.length;) {
    const block = blockAt(bytes, at);
    mostBytes += block.mostBytes;
    at += block.length;
    if (block.isLast) return endingAt(at + checksumBytes(flags));
  }
  return endingAt(Infinity);
}

/** A header that declares no size, checksum or dictionary, and the largest window that decoders accept. */
const OPEN_HEADER = Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, (Math.log2(USUAL_WINDOW_BYTES) - 10) << 3);

function lastRawBlock(content: Buffer): Buffer {
  const header = Buffer.alloc(BLOCK_HEADER_BYTES);
  header.writeUIntLE((content.length << 3) | (RAW << 1) | 1, 0, BLOCK_HEADER_BYTES);
  return Buffer.concat([header, content]);
}

export const EMPTY_FRAME = Buffer.concat([OPEN_HEADER, lastRawBlock(Buffer.alloc(0))]);

/** A valid frame with what can be had of one that is cut short. Nothing can be had of a part of a compressed block. */
export function closedFrame({ bytes }: Frame): Buffer {
  if (bytes.length < LEAST_FRAME_BYTES || bytes.readUInt32LE(0) !== MAGIC) return EMPTY_FRAME;
  const start = headerBytes(bytes.readUInt8(4));
  let [end, rawRest] = [start, bytes.subarray(0, 0)];
  while (end + BLOCK_HEADER_BYTES <= bytes.length) {
    const { type, length, isLast } = blockAt(bytes, end);
    if (end + length > bytes.length) {
      if (type === RAW) rawRest = bytes.subarray(end + BLOCK_HEADER_BYTES);
      break;
    }
    end += length;
    if (isLast) return Buffer.concat([OPEN_HEADER, bytes.subarray(start, end)]);
  }
  return Buffer.concat([OPEN_HEADER, bytes.subarray(start, end), lastRawBlock(rawRest)]);
}
