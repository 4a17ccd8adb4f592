// Plain JavaScript values as Arrow. It loads `apache-arrow`, which is slow to load, so import it on demand.
import { types } from "node:util";
import * as arrow from "apache-arrow";
import { Type, type DataType, type Table, type Vector } from "apache-arrow";

const DEEPEST = 64;

/** What `number` values become. A step sees one batch at a time, so only `double` gives every batch the same type. */
export type Numbers = "double" | "integers if whole";

const isNothing = (value: unknown): value is null | undefined => value === null || value === undefined;
const isList = (value: unknown): value is Iterable<unknown> =>
  typeof value === "object" && value !== null && Symbol.iterator in value;

/** By shape, since the value may come from another copy of the library. */
export function isTable(value: unknown): value is Table {
  return typeof value === "object" && value !== null && "schema" in value && "batches" in value && "numRows" in value;
}

export function isRecordBatch(value: unknown): value is arrow.RecordBatch {
  return arrow.RecordBatch.isRecordBatch(value);
}

function isVector(value: object): value is Vector {
  return "type" in value && "data" in value && "nullCount" in value;
}

/** A row or struct, be it a plain object, a Map or one of Arrow's own. */
function fieldsOf(value: object): Map<string, unknown> {
  if (types.isMap(value)) return new Map([...value].map(([key, field]) => [String(key), field]));
  return new Map(isStructRow(value) ? value : Object.entries(value));
}

function isStructRow(value: object): value is Iterable<[string, unknown]> {
  return Object.getOwnPropertySymbols(value).includes(Symbol.for("rowIndex")) || Symbol.for("rowIndex") in value;
}

function kindOf(value: unknown): string {
  if (typeof value !== "object" || value === null) return typeof value;
  if (types.isDate(value)) return "date";
  if (types.isUint8Array(value)) return "bytes";
  if (types.isPromise(value)) return "promise";
  return isList(value) && !types.isMap(value) && !isStructRow(value) ? "list" : "object";
}

/** The type of some values, and a function that readies one for Arrow's builder. */
function shapeOf(
  all: readonly unknown[],
  numbers: Numbers,
  depth: number,
): { type: DataType; ready: (value: unknown) => unknown } {
  if (depth > DEEPEST) throw new Error(`it is nested over ${DEEPEST} deep, or holds itself`);
  const values = all.filter((value) => !isNothing(value));
  const kinds = [...new Set(values.map(kindOf))].sort().join(" and ");
  const of = (type: DataType, ready = (value: never): unknown => value): ReturnType<typeof shapeOf> => ({
    type,
    ready: (value) => (isNothing(value) ? null : ready(value as never)),
  });
  const isWhole = (): boolean => values.every((value) => typeof value === "bigint" || Number.isSafeInteger(value));
  if (
    kinds === "bigint" ||
    (kinds === "bigint and number" && isWhole()) ||
    (kinds === "number" && numbers !== "double" && isWhole())
  ) {
    const whole = values.map((value) => BigInt(value as bigint | number));
    if (whole.every((value) => BigInt.asIntN(64, value) === value)) return of(new arrow.Int64(), BigInt);
    if (whole.every((value) => BigInt.asUintN(64, value) === value)) return of(new arrow.Uint64(), BigInt);
    throw new Error("an integer does not fit in 64 bits. Give it as a string");
  }
  switch (kinds) {
    case "":
      return of(new arrow.Null());
    case "number":
      return of(new arrow.Float64());
    case "string":
      return of(new arrow.Utf8());
    case "boolean":
      return of(new arrow.Bool());
    case "bytes":
      return of(new arrow.Binary());
    case "date":
      if (values.some((date) => Number.isNaN((date as Date).getTime()))) throw new Error("it holds an invalid date");
      return of(new arrow.TimestampMillisecond("UTC"), (date: Date) => date.getTime());
    case "list": {
      const isFloat32 = values.every(types.isFloat32Array);
      const item = isFloat32
        ? of(new arrow.Float32())
        : shapeOf(
            values.flatMap((list) => [...(list as unknown[])]),
            numbers,
            depth + 1,
          );
      return of(new arrow.List(new arrow.Field("item", item.type, true)), (list: Iterable<unknown>) =>
        Array.from(list, item.ready),
      );
    }
    case "object": {
      const fields = columnsOfRows(values).map(([name, column]) => ({ name, ...shapeOf(column, numbers, depth + 1) }));
      const type = new arrow.Struct(fields.map((field) => new arrow.Field(field.name, field.type, true)));
      return of(type, (value: object) => {
        const own = fieldsOf(value);
        return fields.map(({ name, ready }) => ready(own.get(name)));
      });
    }
    default:
      throw new Error(`it holds values of the kind ${kinds}. Give a column values of one kind that SQL can hold`);
  }
}

/** Columns in the order in which their keys first appear. A missing key is NULL. */
function columnsOfRows(rows: readonly unknown[]): [string, unknown[]][] {
  const fields = rows.map((row, at) => {
    if (kindOf(row) !== "object" || row === null) throw new Error(`row ${at} is not an object of columns`);
    return fieldsOf(row as object);
  });
  const names = new Set(fields.flatMap((row) => [...row.keys()]));
  return [...names].map((name) => [name, fields.map((row) => row.get(name))]);
}

function vectorOf(name: string, values: unknown, numbers: Numbers): Vector {
  try {
    if (!isList(values))
      throw new Error(`it is of the kind ${kindOf(values)}, where an array with a value for each row is expected`);
    if (isVector(values)) return values;
    if (types.isTypedArray(values)) return arrow.makeVector(values as Float64Array);
    const all = [...values];
    const { type, ready } = shapeOf(all, numbers, 0);
    return arrow.vectorFromArray(all.map(ready), type);
  } catch (cause) {
    throw new Error(`The column "${name}" cannot be stored: ${(cause as Error).message}.`, { cause });
  }
}

/** A table of these columns, in this order. */
export function tableOfColumns(columns: readonly (readonly [string, unknown])[], numbers: Numbers): Table {
  const vectors = columns.map(([name, values]) => ({ name, vector: vectorOf(name, values, numbers) }));
  const [first] = vectors;
  const uneven = vectors.find(({ vector }) => vector.length !== first?.vector.length);
  if (first && uneven) {
    throw new Error(
      `The column "${first.name}" has ${first.vector.length} values, and "${uneven.name}" has ${uneven.vector.length}.`,
    );
  }
  // Built under safe keys and then renamed: a record would sort names that look like integers.
  const { batches, schema } = new arrow.Table(Object.fromEntries(vectors.map(({ vector }, at) => [`c${at}`, vector])));
  const named = new arrow.Schema(
    schema.fields.map(({ type }, at) => new arrow.Field(vectors[at]?.name ?? "", type as DataType, true)),
  );
  const struct = new arrow.Struct(named.fields);
  const rename = ({ data }: arrow.RecordBatch): arrow.RecordBatch =>
    new arrow.RecordBatch(named, arrow.makeData({ type: struct, length: data.length, children: data.children }));
  return new arrow.Table(named, batches.map(rename));
}

export function tableOfRows(rows: readonly unknown[], numbers: Numbers): Table {
  const columns = columnsOfRows(rows);
  if (rows.length > 0 && columns.length === 0) throw new Error("The rows have no column. Give each row a value.");
  return tableOfColumns(columns, numbers);
}

/** Whether some part of a type is unknown, because its values were all NULL or empty lists. */
export function isIncomplete(type: DataType): boolean {
  const children = type.children as arrow.Field<DataType>[] | null;
  return type.typeId === Type.Null || (children ?? []).some((child) => isIncomplete(child.type));
}

/** The one type that holds both, where they differ only in that one has seen nothing but NULL, or lacks a field. */
export function unify(a: DataType, b: DataType, isSame: (a: DataType, b: DataType) => boolean): DataType | undefined {
  if (a.typeId === Type.Null) return b;
  if (b.typeId === Type.Null || isSame(a, b)) return a;
  if (a.typeId !== b.typeId || ![Type.List, Type.Struct].includes(a.typeId)) return undefined;
  const children = new Map<string, arrow.Field>();
  for (const field of [...a.children, ...b.children]) {
    const name = a.typeId === Type.List ? "item" : field.name;
    const type = unify((children.get(name) ?? field).type as DataType, field.type as DataType, isSame);
    if (!type) return undefined;
    children.set(name, new arrow.Field(name, type, true));
  }
  const item = children.get("item");
  return a.typeId === Type.List && item ? new arrow.List(item) : new arrow.Struct([...children.values()]);
}
