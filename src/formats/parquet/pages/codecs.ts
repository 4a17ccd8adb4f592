// Parquet's codecs, for the few pages that DuckDB does not handle for us. Each loads when it is first needed.
import { brotliCompressSync, brotliDecompressSync, constants, gunzipSync, gzipSync } from "node:zlib";
import { InputError } from "../../../errors.js";
import { loadZstdLibrary } from "../../zstd-library.js";
import { Codec } from "../footer/specification.js";

const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length);

export async function unpack(codec: number | undefined, packed: Buffer, length: number): Promise<Buffer> {
  switch (codec) {
    case Codec.none:
      return packed;
    case Codec.snappy:
      return (await import("snappyjs")).uncompress(packed, length);
    case Codec.gzip:
      return gunzipSync(packed, { maxOutputLength: length + 1 });
    case Codec.brotli:
      return brotliDecompressSync(packed, { maxOutputLength: length + 1 });
    case Codec.zstd:
      return asBuffer((await loadZstdLibrary()).decompress(packed, { defaultHeapSize: length }));
    case Codec.lz4: {
      const bytes = Buffer.alloc(length);
      (await import("lz4js")).decompressBlock(packed, bytes, 0, packed.length, 0);
      return bytes;
    }
    default:
      throw new InputError("it is compressed with LZO or Hadoop's LZ4. Write it again with zstd or snappy.");
  }
}

/** The codec to write in place of this one. lz4js ends its blocks in a way that the reference decoder may refuse. */
export const writableCodec = (codec: number): number => (codec === Codec.lz4 ? Codec.snappy : codec);

export async function pack(codec: number, bytes: Buffer, zstdLevel: number): Promise<Buffer> {
  switch (codec) {
    case Codec.snappy:
      return (await import("snappyjs")).compress(bytes);
    case Codec.gzip:
      return gzipSync(bytes);
    case Codec.brotli:
      return brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 5 } });
    case Codec.zstd:
      return asBuffer((await loadZstdLibrary()).compress(bytes, zstdLevel));
    default:
      return bytes;
  }
}
