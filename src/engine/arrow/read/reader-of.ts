import duckdb from "@duckdb/node-bindings";
import * as arrow from "apache-arrow";
import { fieldsOf } from "../../duckdb/column-types.js";
import { booleans, copied, decimals, enums, hugeIntegers, intervals, nulls, strings, uuids } from "./flat.js";
import { arrays, lists, maps, structs } from "./nested.js";
import type { Reader } from "./reader.js";

const { Type } = duckdb;

const READERS: Partial<Record<duckdb.Type, (type: duckdb.LogicalType) => Reader>> = {
  [Type.SQLNULL]: () => nulls,
  [Type.BOOLEAN]: () => booleans,
  [Type.TINYINT]: () => copied(new arrow.Int8(), 1),
  [Type.SMALLINT]: () => copied(new arrow.Int16(), 2),
  [Type.INTEGER]: () => copied(new arrow.Int32(), 4),
  [Type.BIGINT]: () => copied(new arrow.Int64(), 8),
  [Type.UTINYINT]: () => copied(new arrow.Uint8(), 1),
  [Type.USMALLINT]: () => copied(new arrow.Uint16(), 2),
  [Type.UINTEGER]: () => copied(new arrow.Uint32(), 4),
  [Type.UBIGINT]: () => copied(new arrow.Uint64(), 8),
  [Type.HUGEINT]: () => hugeIntegers(true),
  [Type.UHUGEINT]: () => hugeIntegers(false),
  [Type.FLOAT]: () => copied(new arrow.Float32(), 4),
  [Type.DOUBLE]: () => copied(new arrow.Float64(), 8),
  [Type.DECIMAL]: decimals,
  [Type.VARCHAR]: () => strings(new arrow.Utf8()),
  [Type.BLOB]: () => strings(new arrow.Binary()),
  [Type.GEOMETRY]: () => strings(new arrow.Binary()),
  [Type.UUID]: () => uuids,
  [Type.ENUM]: enums,
  [Type.DATE]: () => copied(new arrow.DateDay(), 4),
  [Type.TIME]: () => copied(new arrow.TimeMicrosecond(), 8),
  [Type.TIME_NS]: () => copied(new arrow.TimeNanosecond(), 8),
  [Type.TIMESTAMP_S]: () => copied(new arrow.TimestampSecond(), 8),
  [Type.TIMESTAMP_MS]: () => copied(new arrow.TimestampMillisecond(), 8),
  [Type.TIMESTAMP]: () => copied(new arrow.TimestampMicrosecond(), 8),
  [Type.TIMESTAMP_NS]: () => copied(new arrow.TimestampNanosecond(), 8),
  [Type.TIMESTAMP_TZ]: () => copied(new arrow.TimestampMicrosecond("UTC"), 8),
  [Type.INTERVAL]: () => intervals,
  [Type.LIST]: (type) => lists(readerOf(duckdb.list_type_child_type(type))),
  [Type.ARRAY]: (type) => arrays(readerOf(duckdb.array_type_child_type(type)), duckdb.array_type_array_size(type)),
  [Type.MAP]: (type) => maps(readerOf(duckdb.map_type_key_type(type)), readerOf(duckdb.map_type_value_type(type))),
  // The fields of `(1, 2)` have no names, and Arrow would take them all for one field.
  [Type.STRUCT]: (type) =>
    structs(fieldsOf(type).map((field, at) => ({ name: field.name || `v${at + 1}`, reader: readerOf(field.type) }))),
};

export function readerOf(type: duckdb.LogicalType): Reader {
  const id = duckdb.get_type_id(type);
  const reader = READERS[id]?.(type);
  if (!reader) throw new Error(`holds the type ${Type[id]}, which cannot be given as Arrow. Cast it to VARCHAR.`);
  return reader;
}
