import { closeSync, openSync, rmSync } from "node:fs";
import { openLocalFile, type ByteSource } from "../../../storage/byte-source.js";
import { movedChunk, placedGroup, understatesChunks, withoutStatistics } from "../footer/chunk.js";
import { copyRanges, writeAt, type Range } from "./copy-ranges.js";
import { encodeFooter, MAGIC } from "../footer/footer.js";
import { encodeEntries, type Entry } from "../metadata/entries.js";
import { PageWalker } from "../pages/pages.js";
import type { ParquetFile, StoredGroup } from "../footer/parquet-file.js";
import { flatten, leafPaths, type SchemaNode } from "../types/schema-tree.js";
import { ColumnOrder, FileMetaData, RowGroup, SchemaElement, SortingColumn } from "../footer/specification.js";
import { i32, i64, required, struct, structs, type Struct, type Value } from "../footer/thrift.js";

export interface OpenParquet {
  readonly file: ParquetFile;
  readonly bytes: ByteSource;
}

export interface Assembly {
  readonly source: OpenParquet;
  /** A local file of one row group for each row group of the source that has rows. */
  readonly added: readonly { readonly path: string; readonly file: ParquetFile }[];
  /** The new schema's columns, each with the positions of its chunks in the file that it comes from. */
  readonly columns: readonly { node: SchemaNode; from: "source" | "added"; leaves: readonly number[] }[];
  readonly entries: readonly Entry[];
  /** False when the new schema gives values another order than the one that their statistics follow. */
  readonly keepsStatistics: boolean;
}

interface PlannedLeaf {
  readonly from: "source" | "added";
  readonly index: number;
  readonly path: Value;
}

/** Writes a parquet file out of the column chunks of others. A failure leaves no file. */
export async function assemble(target: string, assembly: Assembly, signal?: AbortSignal): Promise<void> {
  const leaves = assembly.columns.flatMap(({ node, from, leaves }) =>
    leafPaths(node).map((path, position) => ({ from, index: required(leaves[position], "a leaf"), path })),
  );
  const { groups, ranges, end } = await layOut(assembly, leaves);
  const output = openSync(target, "w");
  try {
    writeAt(output, MAGIC, 0);
    await copyRanges(
      assembly.source.bytes,
      ranges.flatMap(({ source }) => source),
      output,
      signal,
    );
    for (const [index, { path }] of assembly.added.entries()) {
      const bytes = await openLocalFile(path);
      await copyRanges(bytes, ranges[index]?.added ?? [], output, signal).finally(() => bytes.close());
    }
    writeAt(output, encodeFooter(footerOf(assembly, leaves, groups)), end);
  } catch (error) {
    rmSync(target, { force: true });
    throw error;
  } finally {
    closeSync(output);
  }
}

/** Gives each chunk its place, and describes the new row groups. */
async function layOut(
  { source, added, keepsStatistics }: Assembly,
  leaves: readonly PlannedLeaf[],
): Promise<{ groups: Struct[]; ranges: Record<PlannedLeaf["from"], Range[]>[]; end: number }> {
  const { layout } = source.file;
  const understated = understatesChunks(layout.metadata.text(FileMetaData.createdBy) ?? "");
  const pages = new PageWalker(source.bytes, layout.offset);
  const groups: Struct[] = [];
  const ranges: Record<PlannedLeaf["from"], Range[]>[] = [];
  let end = MAGIC.length;
  for (const [position, group] of layout.groups.filter(({ rows }) => rows > 0).entries()) {
    const start = end;
    const holders = { source: group, added: added[position]?.file.layout.groups[0] };
    const copies = { source: [] as Range[], added: [] as Range[] };
    const chunks: Struct[] = [];
    for (const { from, index, path } of leaves) {
      let chunk = required(holders[from]?.chunks[index], "a column chunk");
      if (from === "source") {
        const last = (await pages.walk(chunk, understated ? layout.offset : chunk.offset + chunk.length)).at(-1);
        if (understated && last) chunk = { ...chunk, length: last.offset + last.length - chunk.offset };
      }
      chunks.push(movedChunk(keepsStatistics ? chunk : withoutStatistics(chunk), end, path));
      copies[from].push({ from: chunk.offset, to: end, length: chunk.length });
      end += chunk.length;
    }
    ranges.push(copies);
    groups.push(
      placedGroup(group.rows, chunks, start).with({ [RowGroup.sortingColumns]: sortingColumns(group, leaves) }),
    );
  }
  return { groups, ranges, end };
}

/** The rows stay sorted by the keys that come before the first dropped one. */
function sortingColumns(group: StoredGroup, leaves: readonly PlannedLeaf[]): Value | undefined {
  const kept: Struct[] = [];
  for (const key of group.metadata.structs(RowGroup.sortingColumns)) {
    const position = leaves.findIndex(
      ({ from, index }) => from === "source" && index === key.number(SortingColumn.leaf),
    );
    if (position < 0) break;
    kept.push(key.with({ [SortingColumn.leaf]: i32(position) }));
  }
  return kept.length > 0 ? structs(kept) : undefined;
}

/** The source stays the named writer, since readers go by that name to work around the faults of its pages. */
function footerOf({ source, columns, entries }: Assembly, leaves: readonly PlannedLeaf[], groups: Struct[]): Struct {
  const { metadata, root } = source.file.layout;
  const element = root.element.with({ [SchemaElement.children]: i32(columns.length) });
  // Orders are given for all leaves or none, and giving them would vouch for an old writer's statistics.
  const orders = metadata.structs(FileMetaData.columnOrders);
  const typeDefined = struct({ [ColumnOrder.typeDefined]: struct() });
  const orderOf = ({ from, index }: PlannedLeaf): Struct =>
    (from === "source" ? orders[index] : undefined) ?? typeDefined;
  return metadata.with({
    [FileMetaData.schema]: structs(flatten({ element, children: columns.map(({ node }) => node) })),
    [FileMetaData.rows]: i64(source.file.rows),
    [FileMetaData.rowGroups]: structs(groups),
    [FileMetaData.keyValues]: encodeEntries(entries),
    [FileMetaData.columnOrders]: orders.length > 0 ? structs(leaves.map(orderOf)) : undefined,
  });
}
