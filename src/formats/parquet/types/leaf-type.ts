import { Converted, Logical, Physical, SchemaElement } from "../footer/specification.js";
import type { Struct } from "../footer/thrift.js";

export type TimeUnit = "ms" | "us" | "ns";
type PlainKind =
  | "boolean"
  | "float"
  | "double"
  | "int96"
  | "binary"
  | "string"
  | "enum"
  | "json"
  | "uuid"
  | "date"
  | "null"
  | "float16"
  | "interval";

/** What a leaf's values mean, whichever of parquet's two generations of annotations says so. */
export type LeafType =
  | { readonly kind: PlainKind }
  | { readonly kind: "fixed"; readonly length: number }
  | { readonly kind: "integer"; readonly bits: number; readonly signed: boolean }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number }
  | { readonly kind: "time" | "timestamp"; readonly unit: TimeUnit; readonly utc: boolean }
  /** BSON, geometry, or an annotation newer than this code. */
  | { readonly kind: "other"; readonly annotation: string; readonly stored: LeafType };

const PLAIN_LOGICAL: Readonly<Record<number, PlainKind>> = {
  [Logical.string]: "string",
  [Logical.enum]: "enum",
  [Logical.date]: "date",
  [Logical.null]: "null",
  [Logical.json]: "json",
  [Logical.uuid]: "uuid",
  [Logical.float16]: "float16",
};

const PLAIN_CONVERTED: Readonly<Record<number, LeafType>> = {
  [Converted.utf8]: { kind: "string" },
  [Converted.enum]: { kind: "enum" },
  [Converted.date]: { kind: "date" },
  [Converted.timeMillis]: { kind: "time", unit: "ms", utc: true },
  [Converted.timeMicros]: { kind: "time", unit: "us", utc: true },
  [Converted.timestampMillis]: { kind: "timestamp", unit: "ms", utc: true },
  [Converted.timestampMicros]: { kind: "timestamp", unit: "us", utc: true },
  [Converted.json]: { kind: "json" },
  [Converted.interval]: { kind: "interval" },
};

const UNITS: Readonly<Record<number, TimeUnit>> = { 1: "ms", 2: "us", 3: "ns" };

export function leafTypeOf(element: Struct): LeafType {
  const logical = element.struct(SchemaElement.logicalType);
  const converted = element.number(SchemaElement.convertedType);
  if (logical) return fromLogical(logical) ?? other(JSON.stringify(logical, spellFields), element);
  if (converted !== undefined) return fromConverted(converted, element) ?? other(String(converted), element);
  return storedTypeOf(element);
}

/** The type that a leaf would have with no annotation. */
export function storedTypeOf(element: Struct): LeafType {
  switch (element.number(SchemaElement.type)) {
    case Physical.boolean:
      return { kind: "boolean" };
    case Physical.int32:
      return { kind: "integer", bits: 32, signed: true };
    case Physical.int64:
      return { kind: "integer", bits: 64, signed: true };
    case Physical.int96:
      return { kind: "int96" };
    case Physical.float:
      return { kind: "float" };
    case Physical.double:
      return { kind: "double" };
    case Physical.fixed:
      return { kind: "fixed", length: element.number(SchemaElement.typeLength) ?? 0 };
    default:
      return { kind: "binary" };
  }
}

function other(annotation: string, element: Struct): LeafType {
  return { kind: "other", annotation, stored: storedTypeOf(element) };
}

function spellFields(_key: string, value: unknown): unknown {
  return value instanceof Map ? [...value] : typeof value === "bigint" ? String(value) : value;
}

function fromLogical(logical: Struct): LeafType | undefined {
  const [id = 0] = logical.fields.keys();
  const details = logical.struct(id);
  if (!details) return undefined;
  switch (id) {
    case Logical.integer:
      return { kind: "integer", bits: details.number(1) ?? 0, signed: details.flag(2) };
    case Logical.decimal:
      return { kind: "decimal", precision: details.number(2) ?? 0, scale: details.number(1) ?? 0 };
    case Logical.time:
    case Logical.timestamp: {
      const [unitId = 0] = details.struct(2)?.fields.keys() ?? [];
      const unit = UNITS[unitId];
      return unit && { kind: id === Logical.time ? "time" : "timestamp", unit, utc: details.flag(1) };
    }
    default: {
      const kind = PLAIN_LOGICAL[id];
      return kind && { kind };
    }
  }
}

function fromConverted(converted: number, element: Struct): LeafType | undefined {
  if (converted === Converted.decimal) {
    const precision = element.number(SchemaElement.precision) ?? 0;
    return { kind: "decimal", precision, scale: element.number(SchemaElement.scale) ?? 0 };
  }
  if (converted >= Converted.uint8 && converted <= Converted.int64) {
    return { kind: "integer", bits: 8 << ((converted - Converted.uint8) % 4), signed: converted >= Converted.int8 };
  }
  return PLAIN_CONVERTED[converted];
}
