import { InputError } from "../../../errors.js";
import type { ByteSource } from "../../../storage/byte-source.js";
import { FileMetaData } from "./specification.js";
import { decodeStruct, encodeStruct } from "./thrift-codec.js";
import { MalformedError, type Struct } from "./thrift.js";

export const MAGIC = Buffer.from("PAR1");
/** The footer's length, then the magic. */
const TRAILER_BYTES = 8;
/** Most footers fit, so that a remote file costs one request. */
const TAIL_BYTES = 64 * 1024;
/** A small file is local by now, and mostly has a small footer. */
const SMALL = { fileBytes: 1 << 20, tailBytes: 4000 };
const ENCRYPTED = "it is encrypted, and encrypted parquet cannot be read. Write it again without encryption.";

/** What files that are called parquet often are instead: how each starts (as Latin-1), and the remedy. */
const IMPOSTORS: readonly (readonly [RegExp, string, string])[] = [
  [/^version https:\/\/git-lfs/, "a Git LFS pointer", 'Fetch the real file with "git lfs pull".'],
  [/^\u001f\x8b/, "gzip", "Decompress it first."],
  [/^\(\xb5\/\xfd/, "zstd", "Decompress it first."],
  [/^PK\u0003\u0004/, "a zip archive", "Unpack it first."],
  [/^(ARROW1|\xff{4})/, "an Arrow file", "Convert it to parquet."],
  [/^(\xef\xbb\xbf)?\s*[[{]/, "JSON", "If it is JSON Lines, name it .jsonl; otherwise download it again."],
  [/^(\xef\xbb\xbf)?\s*</, "an HTML or XML page", "The download probably failed: fetch it again."],
];

export interface Footer {
  readonly metadata: Struct;
  /** Where the footer starts, and so where the data ends. */
  readonly offset: number;
}

export async function readFooter(source: ByteSource): Promise<Footer> {
  if (source.size === 0) throw new InputError("it is empty (0 bytes). Copy it again, or remove it.");
  const tailOffset = Math.max(0, source.size - (source.size <= SMALL.fileBytes ? SMALL.tailBytes : TAIL_BYTES));
  const tail = await source.read(tailOffset, source.size - tailOffset);
  if (source.size < MAGIC.length + TRAILER_BYTES || !tail.subarray(-MAGIC.length).equals(MAGIC)) {
    const head = await source.read(0, Math.min(source.size, 256));
    throw new InputError(whyNoFooter(head.toString("latin1")));
  }
  const offset = source.size - TRAILER_BYTES - tail.readUInt32LE(tail.length - TRAILER_BYTES);
  if (offset < MAGIC.length) throw new MalformedError("it claims to be longer than the file");
  const bytes =
    offset >= tailOffset
      ? tail.subarray(offset - tailOffset)
      : Buffer.concat([await source.read(offset, tailOffset - offset), tail]);
  const metadata = decodeStruct(bytes.subarray(0, -TRAILER_BYTES)).struct;
  if (metadata.struct(FileMetaData.encryption)) throw new InputError(ENCRYPTED);
  return { metadata, offset };
}

/** All that follows a file's data. */
export function encodeFooter(metadata: Struct): Buffer {
  const bytes = encodeStruct(metadata);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return Buffer.concat([bytes, length, MAGIC]);
}

function whyNoFooter(head: string): string {
  if (head.startsWith("PARE")) return ENCRYPTED;
  if ("PAR1".startsWith(head.slice(0, 4))) return "it is cut short: it has no parquet footer. Copy it again.";
  const impostor = IMPOSTORS.find(([start]) => start.test(head));
  if (impostor) return `it is not parquet: it looks like ${impostor[1]}. ${impostor[2]}`;
  return 'it is not parquet: it neither starts nor ends with "PAR1". Give it the extension of its real format.';
}
