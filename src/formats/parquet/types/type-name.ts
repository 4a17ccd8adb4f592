import type { ParquetFile } from "../footer/parquet-file.js";
import type { LeafType } from "./leaf-type.js";
import type { Shape } from "./shape.js";

function leafName(type: LeafType): string {
  switch (type.kind) {
    case "integer":
      return `${type.signed ? "" : "u"}int${type.bits}`;
    case "decimal":
      return `decimal(${type.precision}, ${type.scale})`;
    case "time":
    case "timestamp":
      return `${type.kind}[${type.unit}${type.utc ? ", UTC" : ""}]`;
    case "fixed":
      return `binary[${type.length}]`;
    case "int96":
      return "timestamp[ns]";
    case "other":
      return leafName(type.stored);
    default:
      return type.kind;
  }
}

function typeName(shape: Shape): string {
  if (shape.kind === "leaf") return leafName(shape.type);
  if (shape.kind === "variant") return shape.kind;
  const parts = shape.children.map((child) => (shape.kind === "struct" ? `${child.name}: ` : "") + typeName(child));
  return `${shape.kind}<${parts.join(", ")}>`;
}

/** The values that `datasets` reads from JSON just as they were written, by their names there. */
const JSON_DTYPES: Readonly<Record<string, string>> = {
  string: "string",
  boolean: "bool",
  double: "float64",
  float: "float32",
};

/** The type as a data card declares it to `datasets`, if it has such a type for the JSON that we write. */
function featureOf(shape: Shape): object | undefined {
  if (shape.kind === "leaf") {
    const { type } = shape;
    const time = type.kind === "timestamp" && !type.utc && type.unit !== "ns" ? "timestamp[us]" : undefined;
    const dtype = type.kind === "integer" ? leafName(type) : (time ?? JSON_DTYPES[type.kind]);
    return dtype === undefined ? undefined : { dtype };
  }
  const children = shape.children.map(featureOf);
  if (children.includes(undefined)) return undefined;
  if (shape.kind === "struct") return { struct: shape.children.map(({ name }, at) => ({ name, ...children[at] })) };
  const [item = {}] = children;
  return shape.kind === "list" ? { list: "struct" in item ? item.struct : item } : undefined;
}

/** A file's columns for a data card, with their types much as Arrow spells them. */
export function namedTypes({ layout }: ParquetFile): [name: string, type: string, feature: object | null][] {
  return layout.columns.map(({ name, shape }) => [name, typeName(shape), featureOf(shape) ?? null]);
}
