import { closeSync, ftruncateSync, openSync } from "node:fs";
import type { Categories } from "../pages/categories.js";
import { writeAt } from "../copying/copy-ranges.js";
import { leafFidelity } from "../types/fidelity.js";
import { encodeFooter } from "./footer.js";
import { carryMetadata } from "../metadata/carry-metadata.js";
import { encodeEntries } from "../metadata/entries.js";
import { columnAt, readLocalParquet, type ParquetFile, type StoredColumn } from "./parquet-file.js";
import { needsReencoding, type Reencoding } from "../pages/reencode-chunk.js";
import { reencodePages } from "../pages/reencode-file.js";
import { flatten, isLeaf, leafPaths, renamed, type SchemaNode } from "../types/schema-tree.js";
import { partsOf, shapeOf, type Shape } from "../types/shape.js";
import {
  ColumnChunk,
  ColumnMetaData,
  FileMetaData,
  INT96_BYTES,
  Physical,
  Repetition,
  RowGroup,
  SchemaElement,
  Statistics,
} from "./specification.js";
import { i32, required, struct, structs, type Struct, type Value } from "./thrift.js";

export interface WrittenColumn {
  readonly name: string;
  /** The source's column that it holds untouched, read as a raw column if its fidelity says so. None if computed. */
  readonly origin?: number | undefined;
  /** Its values may be new, so it is nullable whatever its origin is. */
  readonly isNullable?: boolean | undefined;
}

interface Restoring {
  readonly categories?: Categories | undefined;
  readonly zstdLevel?: number | undefined;
}

const ANNOTATION = [
  SchemaElement.convertedType,
  SchemaElement.scale,
  SchemaElement.precision,
  SchemaElement.logicalType,
];

/** Gives a local file that DuckDB's COPY wrote the names, types, nullability and metadata of its source. */
export async function restoreFooter(
  path: string,
  source: ParquetFile,
  columns: readonly WrittenColumn[],
  { categories, zstdLevel = 1 }: Restoring = {},
): Promise<void> {
  const written = await readLocalParquet(path);
  if (written.columns.length !== columns.length) {
    throw new Error(`${path} has ${written.columns.length} columns, but ${columns.length} were named.`);
  }
  const restored = columns.map(({ name, origin, isNullable = false }, index) => {
    const column = columnAt(written, index);
    const former = origin === undefined ? undefined : columnAt(source, origin);
    const node = renamed(former ? restoredNode(column, former, isNullable) : column.node, name);
    const shape = shapeOf(node);
    const leaves = partsOf(shape).filter((part) => part.kind === "leaf");
    const paths = leafPaths(node);
    const reencodings = reencodingsOf(column.node, node);
    const chunks = leaves.map((leaf, position) => ({
      ...required(reencodings[position], "a leaf"),
      categories: categories?.get(former?.leaves[position] ?? -1),
      path: required(paths[position], "a leaf"),
      // DuckDB compared these as plain bytes or numbers, which may not be the order of their real type.
      keepsBounds:
        origin === undefined || leafFidelity(leaf) === "exact" || !["decimal", "other"].includes(leaf.type.kind),
    }));
    return { name, origin, isNullable, node, shape, chunks };
  });

  const { metadata, root } = written.layout;
  const chunks = restored.flatMap((column) => column.chunks);
  const { groups, offset } = chunks.some(needsReencoding)
    ? await reencodePages(path, written, chunks, zstdLevel)
    : { groups: written.layout.groups.map((group) => group.metadata), offset: written.layout.offset };
  const entries = carryMetadata(source, { columns: restored, rows: written.rows, rewritten: true });
  const footer = encodeFooter(
    metadata.with({
      [FileMetaData.schema]: structs(flatten({ element: root.element, children: restored.map(({ node }) => node) })),
      [FileMetaData.rowGroups]: structs(groups.map((group) => restoredGroup(group, chunks))),
      [FileMetaData.keyValues]: encodeEntries(entries),
    }),
  );
  const output = openSync(path, "r+");
  try {
    writeAt(output, footer, offset);
    ftruncateSync(output, offset + footer.length);
  } finally {
    closeSync(output);
  }
}

/** What each leaf's pages need, to go from one schema to another of the same structure. */
function reencodingsOf(
  written: SchemaNode,
  wanted: SchemaNode,
  above: Reencoding = { levels: [], repeats: false },
): Reencoding[] {
  const [had, has] = [written, wanted].map(({ element }) => element.number(SchemaElement.repetition));
  const own = {
    levels: had === Repetition.required ? above.levels : [...above.levels, has !== Repetition.required],
    repeats: above.repeats || had === Repetition.repeated,
  };
  if (!isLeaf(written))
    return written.children.flatMap((child, at) => reencodingsOf(child, required(wanted.children[at], "a field"), own));
  const type = required(wanted.element.number(SchemaElement.type), "a leaf's type");
  if (type === written.element.number(SchemaElement.type)) return [own];
  return [
    {
      ...own,
      fixed: {
        type,
        length: type === Physical.int96 ? INT96_BYTES : (wanted.element.number(SchemaElement.typeLength) ?? 0),
      },
    },
  ];
}

function restoredNode(written: StoredColumn, origin: StoredColumn, isNullable: boolean): SchemaNode {
  const replacements = new Map<Struct, Struct>();
  const claimed = new Set<Struct>();
  const carried = origin.fidelity === "raw";

  /** Whether the two have the same structure and stored types, so that the origin's description fits. */
  const match = (now: Shape, before: Shape): boolean => {
    const identity = before.element.pick(SchemaElement.name);
    // In an old list one element is both the list and its item, and its id is the list's.
    const fieldId = claimed.has(before.element) ? {} : before.element.pick(SchemaElement.fieldId);
    claimed.add(before.element);
    const isRaw = carried && before.kind === "leaf" && leafFidelity(before) === "raw";
    const changes = {
      ...identity,
      ...fieldId,
      ...annotationFor(now, before, carried),
      ...(isRaw && before.element.pick(SchemaElement.type, SchemaElement.typeLength)),
      ...(!before.nullable && !isNullable && { [SchemaElement.repetition]: i32(Repetition.required) }),
    };
    replacements.set(now.element, now.element.with(changes));
    if (now.kind !== before.kind) return false;
    if (before.kind === "leaf")
      return (
        fits(now, before) ||
        before.type.kind === "decimal" ||
        (isRaw && now.element.number(SchemaElement.type) === Physical.bytes)
      );
    if (before.kind === "variant") return true;
    if (now.children.length !== before.children.length) return false;
    return now.children.map((child, index) => match(child, required(before.children[index], "a field"))).every(Boolean);
  };

  if (!match(written.shape, origin.shape) && origin.fidelity !== "altered") {
    throw new Error(`The column "${origin.name}" was written with a type other than its own.`);
  }
  const replace = ({ element, children }: SchemaNode): SchemaNode => ({
    element: replacements.get(element) ?? element,
    children: children.map(replace),
  });
  return replace(written.node);
}

function fits(now: Shape, before: Shape): boolean {
  return now.element.number(SchemaElement.type) === before.element.number(SchemaElement.type);
}

/** The source's annotation where the written values are still the stored ones; otherwise DuckDB's stays. */
function annotationFor(now: Shape, before: Shape, carried: boolean): Record<number, Value | undefined> {
  if (now.kind !== before.kind || before.legacy) return {};
  if (before.kind === "list" || before.kind === "map") return before.element.pick(SchemaElement.logicalType);
  if (before.kind !== "leaf") return {};
  const restorable = leafFidelity(before) === "exact" ? fits(now, before) : carried;
  return restorable ? before.element.pick(...ANNOTATION) : {};
}

function restoredGroup(group: Struct, leaves: readonly { path: Value; keepsBounds: boolean }[]): Struct {
  const chunks = group.structs(RowGroup.columns).map((chunk, index) => {
    const { path, keepsBounds } = required(leaves[index], "a leaf");
    const metadata = required(chunk.struct(ColumnChunk.metadata), "a column chunk's description");
    const statistics = metadata.struct(ColumnMetaData.statistics);
    return chunk.with({
      [ColumnChunk.metadata]: metadata.with({
        [ColumnMetaData.path]: path,
        [ColumnMetaData.statistics]: keepsBounds ? statistics : statistics && struct(statistics.pick(Statistics.nulls)),
      }),
    });
  });
  return group.with({ [RowGroup.columns]: structs(chunks) });
}
