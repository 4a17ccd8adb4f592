// The CRC-32 that some writers, such as Spark, give each page. DuckDB does not check it.
import { crc32 } from "node:zlib";
import { InputError } from "../../../errors.js";
import type { ByteSource } from "../../../storage/byte-source.js";
import { PageWalker } from "./pages.js";
import type { ParquetFile, StoredGroup } from "../footer/parquet-file.js";
import { PageHeader } from "../footer/specification.js";
import { decodeStruct } from "../footer/thrift-codec.js";
import { MalformedError } from "../footer/thrift.js";

/** Enough for a page's header, unless that holds long statistics. */
const PROBE_BYTES = 256;
const READ_BYTES = 8 << 20;

/** The footer does not say, so the first page stands for all. A header that cannot be read here may have a checksum. */
export async function mayHaveChecksums({ layout }: ParquetFile, bytes: ByteSource): Promise<boolean> {
  const chunk = layout.groups.find(({ chunks }) => chunks.length > 0)?.chunks[0];
  if (!chunk) return false;
  const head = await bytes.read(chunk.offset, Math.min(PROBE_BYTES, chunk.length));
  try {
    return decodeStruct(head).struct.number(PageHeader.checksum) !== undefined;
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
  }
  const pages = new PageWalker(bytes, layout.offset).pagesOf(chunk, layout.offset);
  // A damaged header is left to whoever reads that column.
  const first = await pages.next().catch((error: unknown) => {
    if (!(error instanceof InputError && error.cause instanceof MalformedError)) throw error;
  });
  return first?.done === false && first.value.checksum !== undefined;
}

/** Reads in large pieces, so that a walk over many small pages makes few requests. */
function readingAhead(source: ByteSource, end: number): ByteSource {
  let piece: { readonly offset: number; readonly bytes: Buffer } = { offset: 0, bytes: Buffer.alloc(0) };
  const read = async (offset: number, length: number): Promise<Buffer> => {
    if (offset < piece.offset || offset + length > piece.offset + piece.bytes.length)
      piece = { offset, bytes: await source.read(offset, Math.max(length, Math.min(READ_BYTES, end - offset))) };
    return piece.bytes.subarray(offset - piece.offset, offset - piece.offset + length);
  };
  return { ...source, read };
}

/** Throws an InputError for the first page of a row group whose bytes do not give its checksum. */
export async function verifyChecksums({ layout }: ParquetFile, group: StoredGroup, source: ByteSource): Promise<void> {
  const bytes = readingAhead(source, Math.max(0, ...group.chunks.map(({ offset, length }) => offset + length)));
  const walker = new PageWalker(bytes, layout.offset);
  for (const [leaf, chunk] of group.chunks.entries()) {
    for await (const { offset, length, headerBytes, checksum } of walker.pagesOf(chunk, layout.offset)) {
      if (checksum === undefined) continue;
      if (crc32(await bytes.read(offset + headerBytes, length - headerBytes)) === checksum >>> 0) continue;
      const column = layout.columns.find(({ leaves }) => leaves.includes(leaf))?.name ?? "";
      throw new InputError(
        `it is damaged: the page at byte ${offset}, of the column "${column}", has a wrong checksum. Copy it again.`,
      );
    }
  }
}
