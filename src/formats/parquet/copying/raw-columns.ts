import { assemble, type OpenParquet } from "./assemble.js";
import { leafFidelity } from "../types/fidelity.js";
import { storedTypeOf } from "../types/leaf-type.js";
import { columnAt, type ParquetFile, type StoredColumn } from "../footer/parquet-file.js";
import type { SchemaNode } from "../types/schema-tree.js";
import { partsOf, type Shape } from "../types/shape.js";
import { Converted, INT96_BYTES, Physical, Repetition, SchemaElement } from "../footer/specification.js";
import { binary, i32, struct, type Struct } from "../footer/thrift.js";

/**
 * Writes a local file with the chunks of some top-level columns, named c0, c1 and so on, under a schema that hides
 * what DuckDB would convert: so it reads, and writes back, the stored values.
 */
export async function writeRawColumns(
  target: string,
  source: OpenParquet,
  columnIndexes: readonly number[],
): Promise<void> {
  const columns = columnIndexes.map((index, position) => {
    const { shape, leaves } = columnAt(source.file, index);
    return { node: plainNode(shape, `c${position}`), from: "source" as const, leaves };
  });
  await assemble(target, { source, added: [], columns, entries: [], keepsStatistics: false });
}

/** A map without values is valid, but DuckDB opens no file that has one. */
export const hasKeysOnlyMap = ({ layout }: ParquetFile): boolean => layout.columns.some(isKeysOnly);

function isKeysOnly({ shape }: StoredColumn): boolean {
  const isMap = ({ element }: Shape): boolean => element.number(SchemaElement.convertedType) === Converted.map;
  return partsOf(shape).some((part) => part.kind === "list" && isMap(part));
}

/** Writes a local copy in which such maps are lists of their keys. */
export async function writeWithKeyLists(target: string, source: OpenParquet): Promise<void> {
  const columns = source.file.layout.columns.map((column) => ({
    node: isKeysOnly(column) ? plainNode(column.shape, column.name) : column.node,
    from: "source" as const,
    leaves: column.leaves,
  }));
  await assemble(target, { source, added: [], columns, entries: [], keepsStatistics: false });
}

/** Lists and maps get today's spelling. That adds only required groups, which leave the levels in the pages valid. */
function plainNode(shape: Shape, name: string): SchemaNode {
  const repetition = shape.nullable ? Repetition.optional : Repetition.required;
  switch (shape.kind) {
    case "leaf": {
      const element = leafFidelity(shape) === "raw" ? unannotated(shape.element) : shape.element;
      const changes = { [SchemaElement.name]: binary(name), [SchemaElement.repetition]: i32(repetition) };
      return { element: element.with(changes), children: [] };
    }
    case "list": {
      const items = shape.children.map((item) => plainNode(item, "element"));
      return group(name, repetition, [group("list", Repetition.repeated, items)], Converted.list);
    }
    case "map": {
      const pair = shape.children.map((child, index) => plainNode(child, index === 0 ? "key" : "value"));
      return group(name, repetition, [group("key_value", Repetition.repeated, pair)], Converted.map);
    }
    default:
      return group(
        name,
        repetition,
        shape.children.map((field, index) => plainNode(field, `f${index}`)),
      );
  }
}

function group(name: string, repetition: number, children: SchemaNode[], converted?: number): SchemaNode {
  const element = struct({
    [SchemaElement.repetition]: i32(repetition),
    [SchemaElement.name]: binary(name),
    [SchemaElement.children]: i32(children.length),
    [SchemaElement.convertedType]: converted === undefined ? undefined : i32(converted),
  });
  return { element, children };
}

function unannotated(element: Struct): Struct {
  return storedTypeOf(element).kind === "int96"
    ? struct({ [SchemaElement.type]: i32(Physical.fixed), [SchemaElement.typeLength]: i32(INT96_BYTES) })
    : struct(element.pick(SchemaElement.type, SchemaElement.typeLength));
}
