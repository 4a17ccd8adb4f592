import duckdb from "@duckdb/node-bindings";
import { type Decimal, util } from "apache-arrow";
import { writeCells } from "../../duckdb/vectors.js";
import { eachRow, valueBytes, type Writer, writer } from "./writer.js";

export type Convert = (source: DataView, from: number, target: DataView, to: number) => void;
type TypeName = keyof typeof duckdb.Type;

/** A type without parameters, by the bindings' name for it. */
export function plain(name: TypeName, fill: Writer["write"]): Writer {
  return writer(name === "TIMESTAMP_TZ" ? "TIMESTAMPTZ" : name, duckdb.create_logical_type(duckdb.Type[name]), fill);
}

/** Fills a vector of a type that DuckDB and Arrow lay out alike. */
export function copy(width: number): Writer["write"] {
  return (vector, count, spans) => {
    const cells = new Uint8Array(count * width);
    for (const { data, start, length, at } of spans)
      cells.set(valueBytes(data, start * width, (start + length) * width), at * width);
    writeCells(vector, cells);
    return cells.length;
  };
}

/** Fills a vector of a fixed-width type whose cells differ from Arrow's. */
export function convert(sourceWidth: number, width: number, cell: Convert): Writer["write"] {
  return (vector, count, spans) => {
    const target = new DataView(new ArrayBuffer(count * width));
    for (const { data, start, length, at } of spans) {
      const bytes = valueBytes(data, start * sourceWidth, (start + length) * sourceWidth);
      const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      for (let row = 0; row < length; row++) cell(source, row * sourceWidth, target, (at + row) * width);
    }
    writeCells(vector, target);
    return target.byteLength;
  };
}

/** A signed integer of 4 bytes, or of a multiple of 8. */
export function integerAt(source: DataView, from: number, width: number): bigint {
  if (width === 4) return BigInt(source.getInt32(from, true));
  let value = source.getBigInt64(from + width - 8, true);
  for (let word = width - 16; word >= 0; word -= 8) value = (value << 64n) | source.getBigUint64(from + word, true);
  return value;
}

export function booleans(): Writer {
  return plain("BOOLEAN", (vector, count, spans) => {
    const cells = new Uint8Array(count);
    eachRow(spans, (data, row, at) => {
      const bit = data.offset + row;
      cells[at] = (((data.values as Uint8Array)[bit >> 3] ?? 0) >> (bit & 7)) & 1;
    });
    writeCells(vector, cells);
    return count;
  });
}

export function halfFloats(): Writer {
  const widen: Convert = (source, from, target, to) =>
    target.setFloat32(to, util.uint16ToFloat64(source.getUint16(from, true)), true);
  return plain("FLOAT", convert(2, 4, widen));
}

export function decimals({ precision, scale, bitWidth }: Decimal): Writer {
  if (precision < 1 || precision > 38 || scale < 0 || scale > precision)
    throw new Error(
      `holds decimals of precision ${precision} and scale ${scale}. The precision must be from 1 to 38, and the ` +
        "scale from 0 to the precision. Give other numbers as text.",
    );
  const width = precision <= 4 ? 2 : precision <= 9 ? 4 : precision <= 18 ? 8 : 16;
  const limit = 10n ** BigInt(precision);
  const resize: Convert = (source, from, target, to) => {
    const value = integerAt(source, from, bitWidth / 8);
    if (value >= limit || value <= -limit)
      throw new Error(`holds a decimal with more than its type's ${precision} digits. Give it a higher precision.`);
    if (width === 2) target.setInt16(to, Number(value), true);
    else if (width === 4) target.setInt32(to, Number(value), true);
    else target.setBigInt64(to, value, true);
    if (width === 16) target.setBigInt64(to + 8, value >> 64n, true);
  };
  const logical = duckdb.create_decimal_type(precision, scale);
  return writer(`DECIMAL(${precision},${scale})`, logical, convert(bitWidth / 8, width, resize));
}
