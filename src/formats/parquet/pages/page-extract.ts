// DuckDB decompresses all of a row group that lies before the rows that it wants. So that many tasks can share one large
// group, each gets a file with only the pages of its rows, behind a page of padding that keeps the rows' numbers.
import { closeSync, openSync } from "node:fs";
import { assemble, type OpenParquet } from "../copying/assemble.js";
import { movedChunk, withoutStatistics, type Chunk } from "../footer/chunk.js";
import { copyRanges, writeAt, type Range } from "../copying/copy-ranges.js";
import { encodeFooter, MAGIC } from "../footer/footer.js";
import { PageWalker, type Page } from "./pages.js";
import { groupsWithin, type StoredColumn } from "../footer/parquet-file.js";
import { leafPaths } from "../types/schema-tree.js";
import * as spec from "../footer/specification.js";
import { encodeStruct } from "../footer/thrift-codec.js";
import { i32, i64, required, struct, structs, Type, type Struct } from "../footer/thrift.js";

const { ColumnMetaData, DataPageHeaderV2, Encoding, FileMetaData, PageHeader, PageType, RowGroup, SchemaElement } =
  spec;
/** By physical type: the plain size of a zero, or of an empty string. */
const ZERO_BYTES = [1, 4, 8, 12, 4, 8, 4];

/** The pages of the last row group that was sliced, by the offsets of its chunks. */
let walked = { id: "", pages: new Map<number, Page[]>() };

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [0x80 | (value % 0x80), ...varint(Math.floor(value / 0x80))];
}

/** A page of NULLs or, for a required column, of zeros. */
function padding({ shape }: StoredColumn, rows: number): Buffer {
  const { element, nullable } = shape;
  const width = ZERO_BYTES[element.number(SchemaElement.type) ?? 0] ?? element.number(SchemaElement.typeLength) ?? 0;
  const body = nullable ? Buffer.from([...varint(2 * rows), 0]) : Buffer.alloc(rows * width);
  const header = struct({
    [PageHeader.type]: i32(PageType.dataV2),
    [PageHeader.bytes]: i32(body.length),
    [PageHeader.compressedBytes]: i32(body.length),
    [PageHeader.dataV2]: struct({
      [DataPageHeaderV2.values]: i32(rows),
      [DataPageHeaderV2.nulls]: i32(nullable ? rows : 0),
      [DataPageHeaderV2.rows]: i32(rows),
      [DataPageHeaderV2.encoding]: i32(Encoding.plain),
      [DataPageHeaderV2.definitionBytes]: i32(nullable ? body.length : 0),
      [DataPageHeaderV2.repetitionBytes]: i32(0),
      [DataPageHeaderV2.isCompressed]: { type: Type.false },
    }),
  });
  return Buffer.concat([encodeStruct(header), body]);
}

/** The stretches of the source, and the padding, that make a flat column's new chunk. */
function stretchesOf(
  column: StoredColumn,
  pages: readonly Page[],
  [from, to]: readonly [number, number],
): (Page | Buffer)[] {
  let [end, skipped] = [0, 0];
  const wanted = pages.filter(({ values }) => {
    end += values;
    if (end <= from) skipped = end;
    return values > 0 && end > from && end - values < to;
  });
  const usesDictionary = wanted.some(
    ({ encoding }) => encoding === Encoding.dictionary || encoding === Encoding.plainDictionary,
  );
  const dictionary = usesDictionary ? pages.filter(({ type }) => type === PageType.dictionary) : [];
  return [...dictionary, ...(skipped > 0 ? [padding(column, skipped)] : []), ...wanted];
}

async function pagesOf(id: string, { bytes, file }: OpenParquet, chunk: Chunk): Promise<Page[]> {
  if (walked.id !== id) walked = { id, pages: new Map() };
  const { pages } = walked;
  const own =
    pages.get(chunk.offset) ?? (await new PageWalker(bytes, file.layout.offset).walk(chunk, file.layout.offset));
  pages.set(chunk.offset, own);
  return own;
}

/**
 * Writes a local file from which DuckDB can read a range of the source's rows, and no others. Gives the number that its
 * first row has in the source. `id` is equal for equal sources.
 */
export async function extractPages(
  target: string,
  source: OpenParquet & { readonly id: string },
  range: readonly [number, number],
  signal?: AbortSignal,
): Promise<number> {
  const [file, first] = groupsWithin(source.file, range);
  const { columns, groups, metadata, entries } = file.layout;
  const [group, other] = groups;
  if (!group || other || range[1] - range[0] === file.rows) {
    const all = columns.map(({ node, leaves }) => ({ node, leaves, from: "source" as const }));
    await assemble(
      target,
      { source: { ...source, file }, added: [], columns: all, entries, keepsStatistics: true },
      signal,
    );
    return first;
  }

  const [ranges, chunks] = [[] as Range[], [] as Struct[]];
  const output = openSync(target, "w");
  try {
    writeAt(output, MAGIC, 0);
    let end = MAGIC.length;
    for (const column of columns) {
      for (const [at, path] of leafPaths(column.node).entries()) {
        let chunk = withoutStatistics(required(group.chunks[column.leaves[at] ?? -1], "a column chunk"));
        const start = end;
        const pages = column.isFlat ? await pagesOf(`${source.id} ${first}`, source, chunk) : undefined;
        for (const stretch of pages ? stretchesOf(column, pages, [range[0] - first, range[1] - first]) : [chunk]) {
          if (Buffer.isBuffer(stretch)) writeAt(output, stretch, end);
          else ranges.push({ from: stretch.offset, to: end, length: stretch.length });
          end += stretch.length;
        }
        // DuckDB finds a dictionary among the data pages too.
        const offsets = {
          [ColumnMetaData.dataOffset]: i64(chunk.offset),
          [ColumnMetaData.dictionaryOffset]: undefined,
        };
        if (pages) chunk = { ...chunk, length: end - start, metadata: chunk.metadata.with(offsets) };
        chunks.push(movedChunk(chunk, start, path));
      }
    }
    await copyRanges(source.bytes, ranges, output, signal);
    const rows = i64(range[1] - first);
    const own = struct({ [RowGroup.columns]: structs(chunks), [RowGroup.bytes]: i64(end), [RowGroup.rows]: rows });
    writeAt(
      output,
      encodeFooter(metadata.with({ [FileMetaData.rows]: rows, [FileMetaData.rowGroups]: structs([own]) })),
      end,
    );
  } finally {
    closeSync(output);
  }
  return first;
}
