import { DataType, type Field, Precision, Type } from "apache-arrow";
import { booleans, copy, decimals, halfFloats, plain } from "./fixed.js";
import { arrays, dictionaries, lists, maps, structs } from "./nested.js";
import { byOffsets, byViews, byWidth, strings } from "./strings.js";
import { dates, durations, intervals, times, timestamps } from "./temporal.js";
import { malformed, type Writer } from "./writer.js";

const INTEGERS = { 8: "TINYINT", 16: "SMALLINT", 32: "INTEGER", 64: "BIGINT" } as const;

const childrenOf = (type: DataType): Field<DataType>[] => type.children as Field<DataType>[];

function childType(type: DataType, at: number): DataType {
  const child = childrenOf(type)[at];
  if (!child) throw malformed();
  return child.type;
}

/** Arrow's `is…` tests go by `typeId` and not by class, so the type may come from another copy of `apache-arrow`. */
export function writerOf(type: DataType): Writer {
  const { typeId } = type;
  // A DuckDB table has no column of NULL type: it makes one an INTEGER.
  if (typeId === Type.Null) return plain("INTEGER", copy(4));
  if (typeId === Type.Bool) return booleans();
  if (DataType.isInt(type)) {
    const name = INTEGERS[type.bitWidth];
    return plain(type.isSigned ? name : `U${name}`, copy(type.bitWidth / 8));
  }
  if (DataType.isFloat(type)) {
    if (type.precision === Precision.HALF) return halfFloats();
    return type.precision === Precision.SINGLE ? plain("FLOAT", copy(4)) : plain("DOUBLE", copy(8));
  }
  if (DataType.isDecimal(type)) return decimals(type);

  if (typeId === Type.Utf8 || typeId === Type.LargeUtf8) return strings("VARCHAR", byOffsets);
  if (typeId === Type.Utf8View) return strings("VARCHAR", byViews);
  if (typeId === Type.Binary || typeId === Type.LargeBinary) return strings("BLOB", byOffsets);
  if (typeId === Type.BinaryView) return strings("BLOB", byViews);
  if (DataType.isFixedSizeBinary(type)) return strings("BLOB", byWidth(type.byteWidth));

  if (DataType.isDate(type)) return dates(type);
  if (DataType.isTime(type)) return times(type);
  if (DataType.isTimestamp(type)) return timestamps(type);
  if (DataType.isDuration(type)) return durations(type);
  if (DataType.isInterval(type)) return intervals(type);

  if (DataType.isDictionary(type)) return dictionaries(writerOf(type.dictionary as DataType));
  if (typeId === Type.List || typeId === Type.LargeList) return lists(writerOf(childType(type, 0)));
  if (DataType.isFixedSizeList(type)) return arrays(writerOf(childType(type, 0)), type.listSize);
  if (typeId === Type.Map) {
    const entry = childType(type, 0);
    return maps(writerOf(childType(entry, 0)), writerOf(childType(entry, 1)));
  }
  if (typeId === Type.Struct) {
    const names = childrenOf(type).map((field) => field.name);
    const fields = childrenOf(type).map((field) => writerOf(field.type));
    return structs(names, fields);
  }
  throw new Error(`holds the Arrow type ${Type[typeId]}, which is not supported. Use a struct, or text.`);
}
