import { leafTypeOf, type LeafType } from "./leaf-type.js";
import { isLeaf, nameOf, type SchemaNode } from "./schema-tree.js";
import { Converted, Logical, Repetition, SchemaElement } from "../footer/specification.js";
import type { Struct } from "../footer/thrift.js";

/** A column or a field as readers see it, whichever of parquet's ways to spell lists and maps it uses. */
export type Shape = {
  readonly name: string;
  readonly nullable: boolean;
  readonly element: Struct;
  /** A struct's fields, a list's item, or a map's key and value. */
  readonly children: readonly Shape[];
  /** A list or a map in a spelling other than today's three levels. */
  readonly legacy?: boolean;
} & ({ readonly kind: "leaf"; readonly type: LeafType } | { readonly kind: "struct" | "variant" | "list" | "map" });

export function shapeOf(node: SchemaNode): Shape {
  const repetition = node.element.number(SchemaElement.repetition);
  if (repetition !== Repetition.repeated) return contentOf(node, repetition === Repetition.optional);
  const children = [contentOf(node, false)];
  return { kind: "list", name: nameOf(node), nullable: false, element: node.element, children, legacy: true };
}

/** A shape and all that is nested in it, depth first. */
export function partsOf(shape: Shape): Shape[] {
  return [shape, ...shape.children.flatMap(partsOf)];
}

/** Follows the backward-compatibility rules of the format's LogicalTypes.md. */
function contentOf(node: SchemaNode, nullable: boolean): Shape {
  const { element } = node;
  const common = { name: nameOf(node), nullable, element };
  if (isLeaf(node)) return { ...common, kind: "leaf", type: leafTypeOf(element), children: [] };

  const logical = element.struct(SchemaElement.logicalType);
  const converted = element.number(SchemaElement.convertedType);
  const [middle] = node.children;
  if (middle && node.children.length === 1 && isRepeated(middle)) {
    const isMap = logical?.struct(Logical.map) ?? (converted === Converted.map || converted === Converted.mapKeyValue);
    const isList = logical?.struct(Logical.list) ?? converted === Converted.list;
    if (isMap && middle.children.length === 2) {
      const legacy = converted !== Converted.map;
      return { ...common, kind: "map", children: middle.children.map(shapeOf), legacy };
    }
    // A map without values is read as a list of its keys.
    if (isMap || isList) {
      const [item] = middle.children;
      const middleIsItem =
        !item ||
        middle.children.length > 1 ||
        isRepeated(item) ||
        ["array", `${common.name}_tuple`].includes(nameOf(middle));
      const children = [middleIsItem ? contentOf(middle, false) : shapeOf(item)];
      return { ...common, kind: "list", children, legacy: middleIsItem || converted !== Converted.list };
    }
  }
  const kind = logical?.struct(Logical.variant) ? "variant" : "struct";
  return { ...common, kind, children: node.children.map(shapeOf) };
}

function isRepeated(node: SchemaNode): boolean {
  return node.element.number(SchemaElement.repetition) === Repetition.repeated;
}
