import { InputError } from "../../../errors.js";
import type { ByteSource } from "../../../storage/byte-source.js";
import type { Chunk } from "../footer/chunk.js";
import { ColumnMetaData, DataPageHeader, DataPageHeaderV2, PageHeader } from "../footer/specification.js";
import { decodeStruct } from "../footer/thrift-codec.js";
import { MalformedError, required } from "../footer/thrift.js";

const WINDOW_BYTES = 64 << 10;
/** Some writers put whole values, as statistics, in a page's header. */
const MOST_HEADER_BYTES = 64 << 20;

export interface Page {
  readonly type: number | undefined;
  /** With its header. */
  readonly offset: number;
  readonly length: number;
  readonly headerBytes: number;
  /** The CRC-32 of what follows the header, as a signed number, if the writer gave one. */
  readonly checksum: number | undefined;
  readonly values: number;
  readonly encoding: number | undefined;
}

/** Steps from page header to page header. That costs little, and finds most damage to chunks that are only copied. */
export class PageWalker {
  readonly #source: ByteSource;
  readonly #dataEnd: number;
  #window: { readonly offset: number; readonly bytes: Buffer } = { offset: 0, bytes: Buffer.alloc(0) };

  constructor(source: ByteSource, dataEnd: number) {
    this.#source = source;
    this.#dataEnd = dataEnd;
  }

  /** The pages that hold a chunk's values. They must end by `limit`. */
  async walk(chunk: Chunk, limit: number): Promise<Page[]> {
    const pages: Page[] = [];
    for await (const page of this.pagesOf(chunk, limit)) pages.push(page);
    return pages;
  }

  async *pagesOf(chunk: Chunk, limit: number): AsyncGenerator<Page> {
    try {
      for (let [offset, left] = [chunk.offset, chunk.metadata.number(ColumnMetaData.values) ?? 0]; left > 0;) {
        const { struct: header, length: headerBytes } = await this.#headerAt(offset);
        const length = headerBytes + required(header.number(PageHeader.compressedBytes), "a page's size");
        if (length < headerBytes || offset + length > limit) throw new MalformedError("a page lies outside its column");
        const [data, dataV2] = [header.struct(PageHeader.data), header.struct(PageHeader.dataV2)];
        const values = (data ?? dataV2)?.number(DataPageHeader.values) ?? 0;
        const encoding = data?.number(DataPageHeader.encoding) ?? dataV2?.number(DataPageHeaderV2.encoding);
        const [type, checksum] = [header.number(PageHeader.type), header.number(PageHeader.checksum)];
        yield { offset, length, headerBytes, checksum, values, encoding, type };
        offset += length;
        left -= values;
      }
    } catch (cause) {
      if (!(cause instanceof MalformedError)) throw cause;
      throw new InputError(`it has a damaged page header (${cause.message}). Copy it again.`, { cause });
    }
  }

  async #headerAt(offset: number): Promise<ReturnType<typeof decodeStruct>> {
    const most = Math.min(MOST_HEADER_BYTES, this.#dataEnd - offset);
    for (let wanted = WINDOW_BYTES; ; wanted *= 32) {
      const skip = offset - this.#window.offset;
      const bytes = this.#window.bytes.subarray(skip < 0 ? Infinity : skip);
      try {
        if (bytes.length > 0 || most <= 0) return decodeStruct(bytes);
      } catch (error) {
        if (!(error instanceof MalformedError) || bytes.length >= most) throw error;
      }
      this.#window = { offset, bytes: await this.#source.read(offset, Math.min(wanted, most)) };
    }
  }
}
