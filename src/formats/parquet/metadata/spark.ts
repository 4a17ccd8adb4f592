import type { LeafType } from "../types/leaf-type.js";
import type { Shape } from "../types/shape.js";
import { isObject, type JsonObject, type Rewriter } from "./column-change.js";

const TYPES: Partial<Record<LeafType["kind"], string>> = {
  boolean: "boolean",
  float: "float",
  double: "double",
  string: "string",
  json: "string",
  enum: "string",
  binary: "binary",
  date: "date",
};
/** By width. Spark reads an unsigned integer as the next wider type. */
const INTEGERS: Readonly<Record<number, string>> = {
  8: "byte",
  16: "short",
  32: "integer",
  64: "long",
  128: "decimal(20,0)",
};

/** Spark takes this for the schema: it would not see a column left out. So a type that it lacks drops the whole. */
export const rewriteSpark: Rewriter = (schema, { columns }) => {
  if (!Array.isArray(schema.fields)) return undefined;
  const known = new Map(schema.fields.filter(isObject).map((field) => [field.name, field]));
  const fields = columns.map(({ name, formerName, shape, isNullable }) => {
    const former = formerName === undefined ? undefined : known.get(formerName);
    if (!former) return fieldOf(name, shape);
    return { ...(isNullable ? madeNullable(former) : former), name };
  });
  return fields.includes(undefined) ? undefined : { ...schema, fields };
};

function madeNullable(part: JsonObject): JsonObject {
  const entries = Object.entries(part).map(([key, value]): [string, unknown] => {
    if (["nullable", "containsNull", "valueContainsNull"].includes(key)) return [key, true];
    if (key === "fields" && Array.isArray(value)) return [key, value.filter(isObject).map(madeNullable)];
    const isType = ["type", "elementType", "keyType", "valueType"].includes(key);
    return [key, isType && isObject(value) ? madeNullable(value) : value];
  });
  return Object.fromEntries(entries);
}

function fieldOf(name: string, shape: Shape): JsonObject | undefined {
  const type = typeOf(shape);
  return type === undefined ? undefined : { name, type, nullable: true, metadata: {} };
}

function typeOf(shape: Shape): JsonObject | string | undefined {
  if (shape.kind === "leaf") return leafName(shape.type);
  if (shape.kind === "variant") return undefined;
  if (shape.kind === "struct") {
    const fields = shape.children.map((child) => fieldOf(child.name, child));
    return fields.includes(undefined) ? undefined : { type: "struct", fields };
  }
  const types = shape.children.map(typeOf);
  if (types.includes(undefined)) return undefined;
  return shape.kind === "list"
    ? { type: "array", elementType: types[0], containsNull: true }
    : { type: "map", keyType: types[0], valueType: types[1], valueContainsNull: true };
}

function leafName(type: LeafType): string | undefined {
  switch (type.kind) {
    case "integer":
      return INTEGERS[type.signed ? type.bits : 2 * type.bits];
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "timestamp":
      if (type.unit === "ns") return undefined;
      return type.utc ? "timestamp" : "timestamp_ntz";
    default:
      return TYPES[type.kind];
  }
}
