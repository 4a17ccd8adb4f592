// DuckDB writes every field as nullable, bytes of a fixed length as strings, and no dictionary in a given order. Its pages
// are plain, so they are easily recast into what the source had.
import { plainStrings } from "./categories.js";
import type { Chunk } from "../footer/chunk.js";
import { pack, unpack, writableCodec } from "./codecs.js";
import { bitsFor, decodeHybrid, encodeHybrid } from "./hybrid.js";
import { ColumnMetaData, DataPageHeader, Encoding, PageHeader, PageType, Statistics } from "../footer/specification.js";
import { decodeStruct, encodeStruct } from "../footer/thrift-codec.js";
import { i32, i64, list, required, struct, Type, type Struct } from "../footer/thrift.js";

/** How one leaf's pages must change. */
export interface Reencoding {
  /** For each definition level that DuckDB wrote, from the top: whether the schema still has it. */
  readonly levels: readonly boolean[];
  readonly repeats: boolean;
  /** The physical type, if its values are to lose their lengths. */
  readonly fixed?: { readonly type: number; readonly length: number } | undefined;
  readonly categories?: readonly Buffer[] | undefined;
}

export const needsReencoding = ({ levels, fixed, categories }: Reencoding): boolean =>
  levels.includes(false) || fixed !== undefined || categories !== undefined;

function withLength(bytes: Buffer): Buffer[] {
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return [length, bytes];
}

function recastLevels(encoded: Buffer, count: number, { levels }: Reencoding): Buffer[] {
  if (!levels.includes(false)) return withLength(encoded);
  const renumbered = Array.from(
    { length: levels.length + 1 },
    (_, level) => levels.slice(0, level).filter(Boolean).length,
  );
  const values = decodeHybrid(encoded, bitsFor(levels.length), count).map((level) => {
    if (levels[level] === false) throw new Error("A column that may hold no NULL was written with one.");
    return renumbered[level] ?? 0;
  });
  const most = renumbered.at(-1) ?? 0;
  return most === 0 ? [] : withLength(encodeHybrid(values, bitsFor(most)));
}

/** `indexes` grows by any value that it lacks. */
function recastValues(plain: Buffer, { fixed }: Reencoding, indexes: Map<string, number> | undefined): Buffer[] {
  if (!fixed && !indexes) return [plain];
  const values = plainStrings(plain);
  if (fixed && values.some(({ length }) => length !== fixed.length)) throw new Error("A value has changed its length.");
  if (!indexes) return [Buffer.concat(values)];
  const numbers = Uint32Array.from(values, (value) => {
    const key = value.toString("latin1");
    return indexes.get(key) ?? indexes.set(key, indexes.size).size - 1;
  });
  const bits = bitsFor(Math.max(1, indexes.size - 1));
  return [Buffer.of(bits), encodeHybrid(numbers, bits)];
}

/** The new pages of a chunk that DuckDB wrote, and their description as if they began at offset 0. */
export async function reencodeChunk(
  chunk: Chunk,
  stored: Buffer,
  reencoding: Reencoding,
  zstdLevel: number,
): Promise<{ chunk: Chunk; bytes: Buffer }> {
  const { fixed, categories, repeats } = reencoding;
  const written = required(chunk.metadata.number(ColumnMetaData.codec), "a codec");
  const codec = writableCodec(written);
  const indexes =
    categories &&
    new Map([...new Set(categories.map((value) => value.toString("latin1")))].map((key, at) => [key, at]));
  const encoding = indexes ? Encoding.dictionary : Encoding.plain;
  let uncompressedBytes = 0;
  const pageOf = async (header: Struct, parts: readonly Buffer[]): Promise<Buffer[]> => {
    const body = Buffer.concat(parts);
    const packed = await pack(codec, body, zstdLevel);
    const head = encodeStruct(
      header.with({ [PageHeader.bytes]: i32(body.length), [PageHeader.compressedBytes]: i32(packed.length) }),
    );
    uncompressedBytes += head.length + body.length;
    return [head, packed];
  };

  const pages: Buffer[] = [];
  for (let at = 0; at < stored.length;) {
    const { struct: header, length } = decodeStruct(stored.subarray(at));
    const data = header.struct(PageHeader.data);
    if (data?.number(DataPageHeader.encoding) !== Encoding.plain)
      throw new Error("DuckDB wrote a page that is not plain.");
    const packed = stored.subarray(at + length, (at += length + (header.number(PageHeader.compressedBytes) ?? 0)));
    const body = await unpack(written, packed, header.number(PageHeader.bytes) ?? 0);
    const levelsAt = repeats ? 4 + body.readUInt32LE(0) : 0;
    const valuesAt = levelsAt + 4 + body.readUInt32LE(levelsAt);
    const parts = [
      body.subarray(0, levelsAt),
      ...recastLevels(body.subarray(levelsAt + 4, valuesAt), data.number(DataPageHeader.values) ?? 0, reencoding),
      ...recastValues(body.subarray(valuesAt), reencoding, indexes),
    ];
    pages.push(
      ...(await pageOf(
        header.with({ [PageHeader.data]: data.with({ [DataPageHeader.encoding]: i32(encoding) }) }),
        parts,
      )),
    );
  }
  const described = struct({
    [DataPageHeader.values]: i32(indexes?.size ?? 0),
    [DataPageHeader.encoding]: i32(Encoding.plain),
  });
  const dictionary = indexes
    ? await pageOf(
        struct({ [PageHeader.type]: i32(PageType.dictionary), [PageHeader.dictionary]: described }),
        [...indexes.keys()].flatMap((key) => withLength(Buffer.from(key, "latin1"))),
      )
    : [];

  const bytes = Buffer.concat([...dictionary, ...pages]);
  const statistics = chunk.metadata.struct(ColumnMetaData.statistics);
  const metadata = chunk.metadata.with({
    ...(fixed && {
      [ColumnMetaData.type]: i32(fixed.type),
      // DuckDB compared them as strings, and may have cut the bounds short.
      [ColumnMetaData.statistics]: statistics && struct(statistics.pick(Statistics.nulls)),
    }),
    [ColumnMetaData.encodings]: list(Type.i32, [...new Set([Encoding.plain, Encoding.runs, encoding])].map(i32)),
    [ColumnMetaData.codec]: i32(codec),
    [ColumnMetaData.bytes]: i64(uncompressedBytes),
    [ColumnMetaData.dataOffset]: i64(dictionary.reduce((sum, { length }) => sum + length, 0)),
    [ColumnMetaData.dictionaryOffset]: indexes && i64(0),
  });
  return { chunk: { metadata, offset: 0, length: bytes.length, uncompressedBytes }, bytes };
}
