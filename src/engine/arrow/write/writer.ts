import type duckdb from "@duckdb/node-bindings";
import { type Data, Type } from "apache-arrow";
import { emptyMask, setValid, writeValidity } from "../../duckdb/vectors.js";

/** Neighbouring rows of some Arrow data, and the row of a DuckDB vector at which they go. */
export interface Span {
  readonly data: Data;
  readonly start: number;
  length: number;
  readonly at: number;
}

/** Turns Arrow data of one type into DuckDB vectors. */
export interface Writer {
  readonly sql: string;
  readonly logical: duckdb.LogicalType;
  /** Fills a vector of `count` rows. A row that no span covers is NULL. Gives about how many bytes it wrote. */
  readonly write: (vector: duckdb.Vector, count: number, spans: readonly Span[]) => number;
}

/** A writer that deals with NULLs, so that `fill` sees only spans that hold none. */
export function writer(sql: string, logical: duckdb.LogicalType, fill: Writer["write"]): Writer {
  return {
    sql,
    logical,
    write(vector, count, spans) {
      const present = withoutNulls(spans);
      if (present.reduce((sum, { length }) => sum + length, 0) < count) {
        const mask = emptyMask(count);
        for (const { at, length } of present) for (let row = at; row < at + length; row++) setValid(mask, row);
        writeValidity(vector, mask);
      }
      return fill(vector, count, present);
    },
  };
}

export function withoutNulls(spans: readonly Span[]): Span[] {
  const present: Span[] = [];
  for (const span of spans) {
    const { data, start, length, at } = span;
    if (data.typeId === Type.Null || length === 0) continue;
    if (!(start >= 0 && length > 0 && start + length <= data.length)) throw malformed();
    if (data.nullCount === 0) present.push({ ...span });
    else
      for (let row = 0; row < length; row++)
        if (data.getValid(start + row)) extend(present, data, start + row, at + row);
  }
  return present;
}

/** Adds a row, to the last span if it continues it. */
export function extend(spans: Span[], data: Data, start: number, at: number): void {
  const last = spans.at(-1);
  if (last?.data === data && last.start + last.length === start && last.at + last.length === at) last.length++;
  else spans.push({ data, start, length: 1, at });
}

/** Calls `visit` with each row's data, its place there, and its place in the vector. */
export function eachRow(spans: readonly Span[], visit: (data: Data, row: number, at: number) => void): void {
  for (const { data, start, length, at } of spans)
    for (let row = 0; row < length; row++) visit(data, start + row, at + row);
}

/** A part of the buffer of values. Slicing Arrow data slices that buffer too, except for booleans. */
export function valueBytes(data: Data, from: number, to: number): Uint8Array {
  if (from === to) return new Uint8Array(0);
  const { buffer, byteOffset, byteLength } = data.values as Uint8Array;
  if (!(from >= 0 && from < to && to <= byteLength)) throw malformed();
  return new Uint8Array(buffer, byteOffset + from, to - from);
}

/** Where a row of strings or lists starts, whether offsets have 32 bits or 64. */
export function offsetAt(data: Data, row: number): number {
  return Number((data.valueOffsets as Int32Array | BigInt64Array)[row]);
}

export function malformed(): Error {
  return new Error("is not well-formed Arrow data: an offset or index points outside its buffer.");
}
