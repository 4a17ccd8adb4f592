import { InputError } from "../../../errors.js";
import { Repetition, SchemaElement } from "../footer/specification.js";
import { binary, list, MalformedError, required, Type, type Struct, type Value } from "../footer/thrift.js";

const MAX_DEPTH = 500;

/** A schema element with its children: a footer lists them flat, depth first. */
export interface SchemaNode {
  readonly element: Struct;
  readonly children: readonly SchemaNode[];
}

export function parseSchema(elements: readonly Struct[]): SchemaNode {
  let next = 0;
  const parse = (depth: number): SchemaNode => {
    if (depth > MAX_DEPTH)
      throw new InputError(`its schema is nested past the limit of ${MAX_DEPTH} levels. Flatten it.`);
    const element = required(elements[next++], "a part of the schema");
    required(element.bytes(SchemaElement.name), "a column's name");
    const count = element.number(SchemaElement.children) ?? 0;
    const children: SchemaNode[] = [];
    while (children.length < count) children.push(parse(depth + 1));
    return { element, children };
  };
  const root = parse(0);
  if (next < elements.length) throw new MalformedError("the schema has parts that belong to no column");
  return root;
}

export function flatten(node: SchemaNode): Struct[] {
  return [node.element, ...node.children.flatMap(flatten)];
}

export function nameOf(node: SchemaNode): string {
  return node.element.text(SchemaElement.name) ?? "";
}

export function isLeaf(node: SchemaNode): boolean {
  return node.children.length === 0 && node.element.fields.has(SchemaElement.type);
}

/** The path of each leaf of a column, as its chunks state it. */
export function leafPaths(node: SchemaNode, parents: readonly Value[] = []): Value[] {
  const path = [...parents, binary(node.element.bytes(SchemaElement.name) ?? "")];
  return isLeaf(node) ? [list(Type.binary, path)] : node.children.flatMap((child) => leafPaths(child, path));
}

export function renamed(node: SchemaNode, name: string): SchemaNode {
  const former = nameOf(node);
  if (name === former) return node;
  // A list written from Thrift is recognised by a repeated child that is named after it.
  const repeated = (child: SchemaNode): boolean =>
    child.element.number(SchemaElement.repetition) === Repetition.repeated;
  const children = node.children.map((child) =>
    node.children.length === 1 && repeated(child) && nameOf(child) === `${former}_tuple`
      ? renamed(child, `${name}_tuple`)
      : child,
  );
  return { element: node.element.with({ [SchemaElement.name]: binary(name) }), children };
}
