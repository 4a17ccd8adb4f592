import type { LeafType } from "../types/leaf-type.js";
import type { Shape } from "../types/shape.js";
import { entry, valueOf, type Entry } from "./entries.js";

/** Members of the `Type` union in Arrow's Schema.fbs. */
export const Arrow = {
  null: 1,
  int: 2,
  float: 3,
  binary: 4,
  utf8: 5,
  bool: 6,
  decimal: 7,
  date: 8,
  time: 9,
  timestamp: 10,
  interval: 11,
  list: 12,
  struct: 13,
  union: 14,
  fixedBinary: 15,
  fixedList: 16,
  map: 17,
  duration: 18,
  last: 26,
} as const;

export interface ArrowType {
  readonly id: number;
  /** The fields of the type's table, in order, with defaults filled in. */
  readonly parameters: readonly (number | string)[];
}

export interface ArrowField {
  readonly name: string;
  readonly nullable: boolean;
  readonly type: ArrowType;
  readonly dictionary?: { readonly index: ArrowType; readonly ordered: boolean } | undefined;
  readonly children: readonly ArrowField[];
  readonly metadata: readonly Entry[];
}

const EXTENSION_NAME = "ARROW:extension:name";
const EXTENSION_METADATA = "ARROW:extension:metadata";
const UNITS = { ms: 1, us: 2, ns: 3 } as const;

const arrowType = (id: number, ...parameters: (number | string)[]): ArrowType => ({ id, parameters });

/** The field that Arrow's readers make of a column when the file has no Arrow schema. */
export function arrowFieldOf(shape: Shape): ArrowField {
  const common = {
    name: shape.name,
    nullable: shape.nullable,
    children: shape.children.map(arrowFieldOf),
    metadata: [],
  };
  switch (shape.kind) {
    case "leaf": {
      const { kind } = shape.type;
      const extension = kind === "uuid" || kind === "json";
      const metadata = extension ? [entry(EXTENSION_NAME, `arrow.${kind}`), entry(EXTENSION_METADATA, "")] : [];
      return { ...common, type: arrowTypeOf(shape.type), metadata };
    }
    case "list":
      return { ...common, type: arrowType(Arrow.list) };
    case "map": {
      const pairs = { ...common, name: "entries", nullable: false, type: arrowType(Arrow.struct) };
      return { ...common, type: arrowType(Arrow.map, 0), children: [pairs] };
    }
    default:
      return { ...common, type: arrowType(Arrow.struct) };
  }
}

function arrowTypeOf(type: LeafType): ArrowType {
  switch (type.kind) {
    case "null":
      return arrowType(Arrow.null);
    case "boolean":
      return arrowType(Arrow.bool);
    case "integer":
      return arrowType(Arrow.int, type.bits, Number(type.signed));
    case "float16":
    case "float":
    case "double":
      return arrowType(Arrow.float, ["float16", "float", "double"].indexOf(type.kind));
    case "decimal":
      return arrowType(Arrow.decimal, type.precision, type.scale, type.precision > 38 ? 256 : 128);
    case "string":
    case "json":
      return arrowType(Arrow.utf8);
    case "binary":
    case "enum":
      return arrowType(Arrow.binary);
    case "fixed":
      return arrowType(Arrow.fixedBinary, type.length);
    case "uuid":
      return arrowType(Arrow.fixedBinary, 16);
    case "interval":
      return arrowType(Arrow.fixedBinary, 12);
    case "date":
      return arrowType(Arrow.date, 0);
    case "time":
      return arrowType(Arrow.time, UNITS[type.unit], type.unit === "ms" ? 32 : 64);
    case "timestamp":
      return arrowType(Arrow.timestamp, UNITS[type.unit], type.utc ? "UTC" : "");
    case "int96":
      return arrowType(Arrow.timestamp, UNITS.ns, "");
    case "other":
      return arrowTypeOf(type.stored);
  }
}

/** JSON that is equal for equal types. Of the names in a type, only those of a struct's fields count. */
export function arrowTypeKey(field: ArrowField, isMapEntry = false): unknown {
  const named = field.type.id === Arrow.struct && !isMapEntry;
  const children = field.children.map((child) => [
    named ? child.name : "",
    arrowTypeKey(child, field.type.id === Arrow.map),
  ]);
  const extension = [EXTENSION_NAME, EXTENSION_METADATA].map((key) => valueOf(field.metadata, key) ?? "");
  return [field.type.id, field.type.parameters, field.dictionary, extension, children];
}

/** The field as DuckDB writes it: all is nullable but a map's entries and keys. Some readers decode pages by this. */
export function madeNullable(field: ArrowField): ArrowField {
  if (field.type.id !== Arrow.map) return { ...field, nullable: true, children: field.children.map(madeNullable) };
  const children = field.children.map((pairs) => ({
    ...pairs,
    children: pairs.children.map((child, index) => ({ ...madeNullable(child), nullable: index > 0 })),
  }));
  return { ...field, nullable: true, children };
}

/** Whether it is an extension type that may no longer accept its storage once that is `madeNullable`. */
export function isBrittleExtension(field: ArrowField): boolean {
  if (valueOf(field.metadata, EXTENSION_NAME) === undefined) return false;
  const nullability = ({ children }: ArrowField): string =>
    children.map((child) => `${child.nullable}(${nullability(child)})`).join();
  return nullability(field) !== nullability(madeNullable(field));
}

/** The field for a column whose type has changed: of the former one, only its own metadata still holds. */
export function retyped(former: ArrowField, shape: Shape): ArrowField {
  const field = arrowFieldOf(shape);
  const kept = former.metadata.filter(({ key }) => ![EXTENSION_NAME, EXTENSION_METADATA].includes(key.toString()));
  return { ...field, metadata: [...kept, ...field.metadata] };
}

/** For each leaf of a column. */
export function orderedLeaves({ children, dictionary }: ArrowField): boolean[] {
  return children.length > 0 ? children.flatMap(orderedLeaves) : [dictionary?.ordered === true];
}
