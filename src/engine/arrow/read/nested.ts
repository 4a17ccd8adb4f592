import duckdb from "@duckdb/node-bindings";
import { type Data, type DataType, Field, FixedSizeList, List, makeData, Map_, Struct } from "apache-arrow";
import { listsOf } from "../../duckdb/vectors.js";
import { type Nulls, nullsReader, offsetsOf, type Reader, summed } from "./reader.js";

export function structs(
  fields: readonly { name: string; reader: Reader; nullable?: boolean }[],
): Reader & { type: Struct } {
  const type = new Struct(fields.map(({ name, reader, nullable = true }) => new Field(name, reader.type, nullable)));
  return {
    type,
    open(vector, count) {
      const children = fields.map(({ reader }, at) => reader.open(duckdb.struct_vector_get_child(vector, at), count));
      const nullsOf = nullsReader(vector, count);
      return {
        weigh: (start, length) => children.reduce((sum, child) => sum + child.weigh(start, length), 0),
        take: (rows) => makeData({ type, children: children.map((child) => child.take(rows)), ...nullsOf(rows) }),
      };
    },
  };
}

export function lists(item: Reader): Reader {
  const type = new List(new Field("item", item.type, true));
  return ranges(type, item, (parts) => makeData({ type, ...parts }));
}

export function maps(key: Reader, value: Reader): Reader {
  const entry = structs([
    { name: "key", reader: key, nullable: false },
    { name: "value", reader: value },
  ]);
  const type = new Map_(new Field("entries", entry.type, false));
  return ranges(type, entry, (parts) => makeData({ type, ...parts }));
}

type Assemble = (parts: Nulls & { valueOffsets: Int32Array; child: Data }) => Data;

function ranges(type: DataType, item: Reader, assemble: Assemble): Reader {
  return {
    type,
    open(vector, count) {
      const { child, childCount, startOf, lengthOf } = listsOf(vector, count);
      const items = item.open(child, childCount);
      const nullsOf = nullsReader(vector, count);
      return {
        weigh: summed((row) => 4 + items.weigh(startOf(row), lengthOf(row))),
        take(rows) {
          const { offsets, total } = offsetsOf(rows, lengthOf);
          const child = items.take(itemRows(rows, total, startOf, lengthOf));
          return assemble({ valueOffsets: offsets, child, ...nullsOf(rows) });
        },
      };
    },
  };
}

export function arrays(item: Reader, size: number): Reader {
  const type = new FixedSizeList(size, new Field("item", item.type, true));
  const startOf = (row: number): number => row * size;
  return {
    type,
    open(vector, count) {
      const items = item.open(duckdb.array_vector_get_child(vector), count * size);
      const nullsOf = nullsReader(vector, count);
      return {
        weigh: (start, length) => items.weigh(start * size, length * size),
        take(rows) {
          const child = items.take(itemRows(rows, rows.length * size, startOf, () => size));
          return makeData({ type, child, ...nullsOf(rows) });
        },
      };
    },
  };
}

type OfRow = (row: number) => number;

function itemRows(rows: Int32Array, total: number, startOf: OfRow, lengthOf: OfRow): Int32Array {
  const items = new Int32Array(total);
  let at = 0;
  for (const row of rows) {
    for (let item = startOf(row), end = item + lengthOf(row); item < end; item++) items[at++] = item;
  }
  return items;
}
