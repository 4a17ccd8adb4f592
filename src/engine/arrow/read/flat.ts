import duckdb from "@duckdb/node-bindings";
import * as arrow from "apache-arrow";
import { bytesReader, emptyMask, fixedCells, setValid, stringLengths, validityReader } from "../../duckdb/vectors.js";
import { type Nulls, nullsReader, offsetsOf, type Reader, summed } from "./reader.js";

type Convert = (source: DataView, from: number, target: DataView, to: number) => void;

/** Arrow data over raw bytes, seen as the array that the type stores. */
function fixedData(type: arrow.DataType, bytes: ArrayBuffer, nulls: Nulls): arrow.Data {
  const values = new (type.ArrayType as new (buffer: ArrayBuffer) => Uint8Array)(bytes);
  const buffers = { [arrow.BufferType.DATA]: values, [arrow.BufferType.VALIDITY]: nulls.nullBitmap };
  return new arrow.Data(type, 0, nulls.length, nulls.nullCount, buffers);
}

/** A type that DuckDB and Arrow lay out alike. */
export function copied(type: arrow.DataType, width: number): Reader {
  return {
    type,
    open(vector, count) {
      const cells = fixedCells(vector, count, width);
      const source = new Uint8Array(cells.buffer, cells.byteOffset, cells.byteLength);
      const isValid = validityReader(vector, count);
      const nullsOf = nullsReader(vector, count);
      return {
        weigh: (_, length) => length * width,
        take(rows) {
          const target = new Uint8Array(rows.length * width);
          for (let at = 0, end = 1; at < rows.length; at = end++) {
            const first = rows[at] ?? 0;
            // A NULL's cell holds stale memory, which `toArray` would show.
            if (!isValid(first)) continue;
            while (rows[end] === first + end - at && isValid(first + end - at)) end++;
            target.set(source.subarray(first * width, (first + end - at) * width), at * width);
          }
          return fixedData(type, target.buffer, nullsOf(rows));
        },
      };
    },
  };
}

/** A fixed-width type whose cells differ in Arrow. */
function converted(type: arrow.DataType, sourceWidth: number, width: number, convert: Convert): Reader {
  return {
    type,
    open(vector, count) {
      const source = fixedCells(vector, count, sourceWidth);
      const isValid = validityReader(vector, count);
      const nullsOf = nullsReader(vector, count);
      return {
        weigh: (_, length) => length * width,
        take(rows) {
          const target = new DataView(new ArrayBuffer(rows.length * width));
          rows.forEach((row, at) => {
            if (isValid(row)) convert(source, row * sourceWidth, target, at * width);
          });
          return fixedData(type, target.buffer, nullsOf(rows));
        },
      };
    },
  };
}

export const booleans: Reader = {
  type: new arrow.Bool(),
  open(vector, count) {
    const cells = fixedCells(vector, count, 1);
    const isValid = validityReader(vector, count);
    const nullsOf = nullsReader(vector, count);
    return {
      weigh: (_, length) => length / 8,
      take(rows) {
        const bits = emptyMask(rows.length);
        rows.forEach((row, at) => {
          if (isValid(row) && cells.getUint8(row) !== 0) setValid(bits, at);
        });
        return arrow.makeData({ type: new arrow.Bool(), data: bits, ...nullsOf(rows) });
      },
    };
  },
};

export function strings(type: arrow.Utf8 | arrow.Binary): Reader {
  return {
    type,
    open(vector, count) {
      const lengths = stringLengths(vector, count);
      const lengthOf = (row: number): number => lengths[row] ?? 0;
      const bytesAt = bytesReader(vector, count);
      const nullsOf = nullsReader(vector, count);
      return {
        weigh: summed((row) => 4 + lengthOf(row)),
        take(rows) {
          const { offsets, total } = offsetsOf(rows, lengthOf);
          // Every byte is written below, so none needs zeroing first.
          const data = new Uint8Array(Buffer.allocUnsafeSlow(total).buffer, 0, total);
          rows.forEach((row, at) => {
            const bytes = bytesAt(row);
            if (bytes) data.set(bytes, offsets[at]);
          });
          const { length, nullCount, nullBitmap } = nullsOf(rows);
          return new arrow.Data(type, 0, length, nullCount, [offsets, data, nullBitmap]);
        },
      };
    },
  };
}

const UUID_LENGTH = 36;

/** UUIDs as their usual text. */
export const uuids: Reader = {
  type: new arrow.Utf8(),
  open(vector, count) {
    const cells = fixedCells(vector, count, 16);
    const nullsOf = nullsReader(vector, count);
    const isValid = validityReader(vector, count);
    const hex = (half: bigint): string => half.toString(16).padStart(16, "0");
    function textOf(row: number): string {
      // DuckDB flips the top bit, so that UUIDs sort as signed numbers.
      const digits =
        hex(cells.getBigUint64(row * 16 + 8, true) ^ (1n << 63n)) + hex(cells.getBigUint64(row * 16, true));
      return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
    }
    return {
      weigh: (_, length) => length * (4 + UUID_LENGTH),
      take(rows) {
        const { offsets } = offsetsOf(rows, (row) => (isValid(row) ? UUID_LENGTH : 0));
        const data = new TextEncoder().encode(Array.from(rows.filter(isValid), textOf).join(""));
        return arrow.makeData({ type: new arrow.Utf8(), data, valueOffsets: offsets, ...nullsOf(rows) });
      },
    };
  },
};

export function decimals(logical: duckdb.LogicalType): Reader {
  const type = new arrow.Decimal(duckdb.decimal_scale(logical), duckdb.decimal_width(logical), 128);
  const widened = (width: number, read: (source: DataView, from: number) => bigint): Reader =>
    converted(type, width, 16, (source, from, target, to) => {
      const value = read(source, from);
      target.setBigInt64(to, value, true);
      target.setBigInt64(to + 8, value >> 64n, true);
    });
  switch (duckdb.decimal_internal_type(logical)) {
    case duckdb.Type.SMALLINT:
      return widened(2, (source, from) => BigInt(source.getInt16(from, true)));
    case duckdb.Type.INTEGER:
      return widened(4, (source, from) => BigInt(source.getInt32(from, true)));
    case duckdb.Type.BIGINT:
      return widened(8, (source, from) => source.getBigInt64(from, true));
    default:
      return copied(type, 16);
  }
}

const DECIMAL_LIMIT = 10n ** 38n;

/** Arrow has no 128-bit integer. Its widest common decimal holds all but the very largest. */
export function hugeIntegers(signed: boolean): Reader {
  return converted(new arrow.Decimal(0, 38, 128), 16, 16, (source, from, target, to) => {
    const low = source.getBigUint64(from, true);
    const high = signed ? source.getBigInt64(from + 8, true) : source.getBigUint64(from + 8, true);
    const value = (high << 64n) | low;
    if (value >= DECIMAL_LIMIT || value <= -DECIMAL_LIMIT)
      throw new Error(`holds ${value}, which has more than the 38 digits of an Arrow decimal. Cast it to VARCHAR.`);
    target.setBigUint64(to, low, true);
    target.setBigInt64(to + 8, high, true);
  });
}

export const intervals = converted(new arrow.IntervalMonthDayNano(), 16, 16, (source, from, target, to) => {
  const nanoseconds = source.getBigInt64(from + 8, true) * 1000n;
  if (nanoseconds !== BigInt.asIntN(64, nanoseconds))
    throw new Error("holds an interval whose hours come to over 292 years, too many for Arrow. Give it in days.");
  target.setBigInt64(to, source.getBigInt64(from, true), true);
  target.setBigInt64(to + 8, nanoseconds, true);
});

export function enums(logical: duckdb.LogicalType): Reader {
  const size = duckdb.enum_dictionary_size(logical);
  const members = Array.from({ length: size }, (_, at) => duckdb.enum_dictionary_value(logical, at));
  const dictionary = arrow.vectorFromArray(members, new arrow.Utf8());
  const type = new arrow.Dictionary(dictionary.type, new arrow.Int32());
  const internal = duckdb.enum_internal_type(logical);
  const width = internal === duckdb.Type.UTINYINT ? 1 : internal === duckdb.Type.USMALLINT ? 2 : 4;
  const indices = converted(type.indices, width, 4, (source, from, target, to) => {
    for (let byte = 0; byte < width; byte++) target.setUint8(to + byte, source.getUint8(from + byte));
  });
  return {
    type,
    open(vector, count) {
      const opened = indices.open(vector, count);
      return {
        ...opened,
        take(rows) {
          const data = opened.take(rows);
          return new arrow.Data(type, 0, data.length, data.nullCount, data.buffers, [], dictionary);
        },
      };
    },
  };
}

export const nulls: Reader = {
  type: new arrow.Null(),
  open: () => ({ weigh: () => 0, take: ({ length }) => arrow.makeData({ type: new arrow.Null(), length }) }),
};
