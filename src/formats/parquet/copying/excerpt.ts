import { closeSync, openSync } from "node:fs";
import type { ByteSource } from "../../../storage/byte-source.js";
import { movedChunk, parseChunk } from "../footer/chunk.js";
import { copyRanges, writeAt, type Range } from "./copy-ranges.js";
import { encodeFooter, MAGIC, readFooter } from "../footer/footer.js";
import { ColumnChunk, ColumnMetaData, FileMetaData, RowGroup, Statistics } from "../footer/specification.js";
import { i64, required, structs, type Struct } from "../footer/thrift.js";

function mayHold(group: Struct, [from, to]: readonly [number, number]): boolean {
  const last = group.structs(RowGroup.columns).at(-1);
  const statistics = last?.struct(ColumnChunk.metadata)?.struct(ColumnMetaData.statistics);
  const [least, most] = [Statistics.least, Statistics.most].map((field) => statistics?.bytes(field)?.readInt32LE());
  return (least ?? from) < to && (most ?? from) >= from;
}

/**
 * Copies those row groups of a file that DuckDB wrote whose last column, of 32-bit integers, may have a value in a range.
 * The second number is not included. Only the footer and these groups are read.
 */
export async function excerpt(
  target: string,
  source: ByteSource,
  range: readonly [number, number],
  signal?: AbortSignal,
): Promise<void> {
  const { metadata, offset } = await readFooter(source);
  const wanted = metadata.structs(FileMetaData.rowGroups).filter((group) => mayHold(group, range));
  const ranges: Range[] = [];
  let end = MAGIC.length;
  const groups = wanted.map((group) => {
    const start = end;
    const chunks = group.structs(RowGroup.columns).map((column) => {
      const chunk = parseChunk(column, offset);
      const to = (end += chunk.length) - chunk.length;
      ranges.push({ from: chunk.offset, to, length: chunk.length });
      return movedChunk(chunk, to, required(chunk.metadata.fields.get(ColumnMetaData.path), "a column's path"));
    });
    return group.with({ [RowGroup.columns]: structs(chunks), [RowGroup.offset]: i64(start) });
  });
  const rows = groups.reduce((sum, group) => sum + (group.number(RowGroup.rows) ?? 0), 0);
  const footer = metadata.with({ [FileMetaData.rows]: i64(rows), [FileMetaData.rowGroups]: structs(groups) });
  const output = openSync(target, "w");
  try {
    writeAt(output, MAGIC, 0);
    await copyRanges(source, ranges, output, signal);
    writeAt(output, encodeFooter(footer), end);
  } finally {
    closeSync(output);
  }
}
