import { closeSync, openSync } from "node:fs";
import { InternalError } from "../../../errors.js";
import { openLocalFile } from "../../../storage/byte-source.js";
import { movedChunk, placedGroup } from "../footer/chunk.js";
import { copyRanges, writeAt, type Range } from "./copy-ranges.js";
import { encodeFooter, MAGIC } from "../footer/footer.js";
import { readParquet, type ParquetFile } from "../footer/parquet-file.js";
import { flatten, leafPaths } from "../types/schema-tree.js";
import { FileMetaData, SchemaElement } from "../footer/specification.js";
import { i64, required, structs, type Struct } from "../footer/thrift.js";

/** With all that says how their pages are laid out. */
function columnsOf({ columns, layout }: ParquetFile): string {
  const { type, typeLength, repetition, children } = SchemaElement;
  const elements = flatten(layout.root).slice(1);
  return JSON.stringify([
    columns,
    elements.map((element) => [type, typeLength, repetition, children].map((id) => element.number(id) ?? 0)),
  ]);
}

/** Makes one file of local files that can share a footer, by copying their row groups. */
export async function concatenate(target: string, paths: readonly string[], signal?: AbortSignal): Promise<void> {
  const output = openSync(target, "w");
  const groups: Struct[] = [];
  let first: ParquetFile | undefined;
  let [rows, end] = [0, MAGIC.length];
  try {
    writeAt(output, MAGIC, 0);
    for (const path of paths) {
      const bytes = await openLocalFile(path);
      try {
        const file = await readParquet(bytes);
        if (columnsOf((first ??= file)) !== columnsOf(file))
          throw new InternalError("The files to concatenate differ in their columns.");
        const leaves = file.layout.root.children.flatMap((node) => leafPaths(node));
        const ranges: Range[] = [];
        for (const group of file.layout.groups.filter((each) => each.rows > 0)) {
          const start = end;
          const chunks = group.chunks.map((chunk, leaf) => {
            ranges.push({ from: chunk.offset, to: end, length: chunk.length });
            return movedChunk(chunk, (end += chunk.length) - chunk.length, required(leaves[leaf], "a leaf"));
          });
          groups.push(placedGroup(group.rows, chunks, start));
        }
        rows += file.rows;
        await copyRanges(bytes, ranges, output, signal);
      } finally {
        await bytes.close();
      }
    }
    const { metadata } = required(first, "a part").layout;
    const footer = metadata.with({ [FileMetaData.rows]: i64(rows), [FileMetaData.rowGroups]: structs(groups) });
    writeAt(output, encodeFooter(footer), end);
  } finally {
    closeSync(output);
  }
}

/** Whether two files' row groups can stand under either one's footer: their pages are laid out, and sorted, alike. */
export function canShareFooter(a: ParquetFile, b: ParquetFile): boolean {
  // Old writers' statistics follow another order.
  const isModern = ({ layout: { metadata } }: ParquetFile): boolean =>
    metadata.fields.has(FileMetaData.columnOrders) ||
    (metadata.text(FileMetaData.createdBy) ?? "").startsWith("DuckDB");
  return columnsOf(a) === columnsOf(b) && isModern(a) && isModern(b);
}
