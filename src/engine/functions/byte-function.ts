// SQL functions of raw bytes and numbers, row by row. A NULL argument gives NULL.
import duckdb from "@duckdb/node-bindings";
import * as vectors from "../duckdb/vectors.js";
import type { ScalarFunction } from "./scalar.js";

interface Values {
  BLOB: Uint8Array;
  VARCHAR: string;
  DOUBLE: number;
}

type Parameter = keyof Values;
type Arguments<Parameters extends readonly Parameter[]> = { [At in keyof Parameters]: Values[Parameters[At]] };

/** A list is given as its items' bytes, end to end. Bytes need last only until the next call. */
interface Results extends Pick<Values, "BLOB" | "DOUBLE"> {
  "UBIGINT[]": Uint8Array;
  "UUID[]": Uint8Array;
}

type Rows<Value> = (row: number) => Value | null;

function readerOf(type: Parameter, vector: duckdb.Vector, count: number): Rows<unknown> {
  if (type === "BLOB") return vectors.passingBytesReader(vector, count);
  if (type === "VARCHAR") return vectors.textReader(vector, count);
  const [isValid, cells] = [vectors.validityReader(vector, count), vectors.fixedCells(vector, count, 8)];
  return (row) => (isValid(row) ? cells.getFloat64(row * 8, true) : null);
}

function writeItems(output: duckdb.Vector, count: number, listAt: Rows<Uint8Array>, itemBytes: number): void {
  const lengths = new Uint32Array(count);
  let [items, end] = [new Uint8Array(1 << 16), 0];
  for (let row = 0; row < count; row++) {
    const list = listAt(row) ?? new Uint8Array();
    if (end + list.length > items.length) {
      const larger = new Uint8Array(2 * items.length + list.length);
      larger.set(items);
      items = larger;
    }
    items.set(list, end);
    end += list.length;
    lengths[row] = list.length / itemBytes;
  }
  vectors.writeCells(vectors.writeLists(output, lengths).child, items.subarray(0, end));
}

function writeAll(type: keyof Results, output: duckdb.Vector, count: number, resultAt: Rows<unknown>): void {
  const mask = vectors.emptyMask(count);
  const valueAt = (row: number): unknown => {
    const value = resultAt(row);
    if (value !== null) vectors.setValid(mask, row);
    return value;
  };
  if (type === "DOUBLE") {
    const cells = new Float64Array(count).map((_, row) => Number(valueAt(row)));
    vectors.writeCells(output, cells);
  } else if (type === "BLOB") {
    for (let row = 0; row < count; row++) vectors.writeString(output, row, (valueAt(row) as Uint8Array | null) ?? "");
  } else writeItems(output, count, valueAt as Rows<Uint8Array>, type === "UUID[]" ? 16 : 8);
  vectors.writeValidity(output, mask);
}

export function byteFunction<const Parameters extends readonly Parameter[], Returns extends keyof Results>(
  name: string,
  parameters: Parameters,
  returns: Returns,
  compute: (...values: Arguments<Parameters>) => Results[Returns] | null,
): ScalarFunction {
  return {
    name,
    parameters: parameters.map((type) => duckdb.Type[type]),
    returns: duckdb.Type[returns.replace("[]", "") as keyof typeof duckdb.Type],
    isList: returns.endsWith("[]"),
    run(chunk, output) {
      const count = duckdb.data_chunk_get_size(chunk);
      const readers = parameters.map((type, at) => readerOf(type, duckdb.data_chunk_get_vector(chunk, at), count));
      writeAll(returns, output, count, (row) => {
        const values = readers.map((read) => read(row));
        return values.includes(null) ? null : (Reflect.apply(compute, undefined, values) as unknown);
      });
    },
  };
}
