import type duckdb from "@duckdb/node-bindings";
import type { Data, DataType } from "apache-arrow";
import { emptyMask, setValid, validityMask, validityReader } from "../../duckdb/vectors.js";

/** Turns DuckDB vectors of one type into Arrow data. */
export interface Reader {
  readonly type: DataType;
  open(vector: duckdb.Vector, count: number): OpenVector;
}

export interface OpenVector {
  /** About how many bytes some neighbouring rows take in Arrow. */
  weigh(start: number, length: number): number;
  /** Copies rows out, in any order: the items of a list can lie anywhere in its child. */
  take(rows: Int32Array): Data;
}

export interface Nulls {
  readonly length: number;
  readonly nullCount: number;
  readonly nullBitmap?: Uint8Array;
}

/** Gives what Arrow data of any type says of some rows: how many they are, and which are NULL. */
export function nullsReader(vector: duckdb.Vector, count: number): (rows: Int32Array) => Nulls {
  const isValid = validityReader(vector, count);
  const hasNoNull = (validityMask(vector, count) ?? []).every((byte) => byte === 0xff);
  return (rows) => {
    const { length } = rows;
    if (hasNoNull || rows.every(isValid)) return { length, nullCount: 0 };
    const nullBitmap = emptyMask(length);
    let nullCount = 0;
    rows.forEach((row, at) => {
      if (isValid(row)) setValid(nullBitmap, at);
      else nullCount++;
    });
    return { length, nullCount, nullBitmap };
  };
}

/** Arrow's offsets for rows of these lengths, laid end to end. */
export function offsetsOf(rows: Int32Array, lengthOf: (row: number) => number): { offsets: Int32Array; total: number } {
  const offsets = new Int32Array(rows.length + 1);
  let total = 0;
  rows.forEach((row, at) => (offsets[at + 1] = total += lengthOf(row)));
  if (total >= 2 ** 31) throw new Error("holds a value of 2 GB or more, which is too large for Arrow. Split it.");
  return { offsets, total };
}

/** Sums a weight over neighbouring rows. */
export function summed(weightOf: (row: number) => number): OpenVector["weigh"] {
  return (start, length) => {
    let sum = 0;
    for (let row = start; row < start + length; row++) sum += weightOf(row);
    return sum;
  };
}
