import { InputError } from "../../../errors.js";
import { MAGIC } from "./footer.js";
import { ColumnChunk, ColumnMetaData, RowGroup } from "./specification.js";
import { i64, required, struct, structs, type Struct, type Value } from "./thrift.js";

/** The pages of one leaf in one row group. */
export interface Chunk {
  /** Its ColumnMetaData. */
  readonly metadata: Struct;
  readonly offset: number;
  readonly length: number;
  readonly uncompressedBytes: number;
}

export function parseChunk(chunk: Struct, dataEnd: number): Chunk {
  if (chunk.text(ColumnChunk.filePath)) {
    throw new InputError(
      "it only describes data in other files, as a _metadata summary does. Read those files instead.",
    );
  }
  const metadata = required(chunk.struct(ColumnChunk.metadata), "a column chunk's description");
  const length = required(metadata.number(ColumnMetaData.compressedBytes), "a column chunk's size");
  const data = required(metadata.number(ColumnMetaData.dataOffset), "a column chunk's offset");
  // Some writers say 0 for no dictionary; some say nothing, and point the data offset at the dictionary.
  const dictionary = metadata.number(ColumnMetaData.dictionaryOffset) ?? 0;
  const offset = dictionary >= MAGIC.length && dictionary < data ? dictionary : data;
  if (offset < MAGIC.length || length < 0 || offset + length > dataEnd) {
    throw new InputError("it is damaged: its footer points to data outside the file. Copy it again.");
  }
  return { metadata, offset, length, uncompressedBytes: metadata.number(ColumnMetaData.bytes) ?? length };
}

/** The ColumnChunk of the same pages at another offset. Page indexes and bloom filters stay behind. */
export function movedChunk({ metadata, offset, length }: Chunk, to: number, path: Value): Struct {
  const data = metadata.number(ColumnMetaData.dataOffset) ?? offset;
  return struct({
    [ColumnChunk.offset]: i64(0),
    [ColumnChunk.metadata]: metadata.with({
      [ColumnMetaData.path]: path,
      [ColumnMetaData.compressedBytes]: i64(length),
      [ColumnMetaData.dataOffset]: i64(to + data - offset),
      [ColumnMetaData.dictionaryOffset]:
        metadata.number(ColumnMetaData.dictionaryOffset) === offset ? i64(to) : undefined,
      [ColumnMetaData.indexOffset]: undefined,
      [ColumnMetaData.bloomOffset]: undefined,
      [ColumnMetaData.bloomLength]: undefined,
    }),
  });
}

/** The RowGroup of chunks that lie one after the other from `offset` on. */
export function placedGroup(rows: number, chunks: readonly Struct[], offset: number): Struct {
  const total = (field: number): Value =>
    i64(chunks.reduce((sum, chunk) => sum + (chunk.struct(ColumnChunk.metadata)?.number(field) ?? 0), 0));
  return struct({
    [RowGroup.columns]: structs(chunks),
    [RowGroup.bytes]: total(ColumnMetaData.bytes),
    [RowGroup.rows]: i64(rows),
    [RowGroup.offset]: i64(offset),
    [RowGroup.compressedBytes]: total(ColumnMetaData.compressedBytes),
  });
}

export function withoutStatistics(chunk: Chunk): Chunk {
  return { ...chunk, metadata: chunk.metadata.with({ [ColumnMetaData.statistics]: undefined }) };
}

/** Before 1.2.9, parquet-mr left the header of the dictionary page out of a chunk's size. */
export function understatesChunks(createdBy: string): boolean {
  const match = /^parquet-mr(?: version (\d+)\.(\d+)\.(\d+)|\s*$| \()/.exec(createdBy);
  if (!match) return false;
  const [, major = 0, minor = 0, patch = 0] = match;
  return (Number(major) - 1 || Number(minor) - 2 || Number(patch) - 9) < 0;
}
