import { inspect, types } from "node:util";
import duckdb from "@duckdb/node-bindings";
import { messageOf } from "../../errors.js";
import type { Database } from "../duckdb/database.js";
import * as vectors from "../duckdb/vectors.js";
import { registerScalar, type ScalarFunction } from "./scalar.js";

export type ScalarType =
  "VARCHAR" | "BLOB" | "BOOLEAN" | "INTEGER" | "BIGINT" | "DOUBLE" | "VARCHAR[]" | "INTEGER[]" | "DOUBLE[]";

/** An author's SQL function, called for one row at a time. A NULL argument gives NULL without a call. */
export interface UserFunction {
  readonly parameters: readonly ScalarType[];
  readonly returns: ScalarType;
  /** Equal arguments must give equal results, since DuckDB may save calls. A NULL inside a list is `null`. */
  readonly run: (...values: never[]) => unknown;
}

/** How values of one type cross between a vector and JavaScript. NULL is `null`. */
interface Codec {
  /** Of a list, that of its items. */
  readonly type: duckdb.Type;
  readonly isList?: boolean;
  readonly reader: (vector: duckdb.Vector, count: number) => (row: number) => unknown;
  /** Checks a result that is not NULL, and gives a value that later calls cannot change. */
  readonly accept: (value: unknown) => unknown;
  readonly fill: (vector: duckdb.Vector, values: readonly unknown[]) => void;
}

class WrongResult extends Error {
  constructor(value: unknown, expected: string) {
    const shown = inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 40, breakLength: Infinity });
    super(`returned ${shown} where ${expected} is expected. Mend the function, or the type that it declares.`);
  }
}

function refuse(value: unknown, expected: string): never {
  throw new WrongResult(value, expected);
}

function write(codec: Codec, vector: duckdb.Vector, values: readonly unknown[]): void {
  const mask = vectors.emptyMask(values.length);
  values.forEach((value, row) => {
    if (value !== null) vectors.setValid(mask, row);
  });
  vectors.writeValidity(vector, mask);
  codec.fill(vector, values);
}

function fixed<Value>(
  type: duckdb.Type,
  width: number,
  get: (cells: DataView, at: number) => Value,
  pack: (values: readonly (Value | null)[]) => ArrayBufferView,
  accept: (value: unknown) => Value,
): Codec {
  return {
    type,
    reader(vector, count) {
      const isValid = vectors.validityReader(vector, count);
      const cells = vectors.fixedCells(vector, count, width);
      return (row) => (isValid(row) ? get(cells, row * width) : null);
    },
    accept,
    fill: (vector, values) => vectors.writeCells(vector, pack(values as (Value | null)[])),
  };
}

function strings(type: duckdb.Type, reader: Codec["reader"], accept: Codec["accept"]): Codec {
  return {
    type,
    reader,
    accept,
    fill(vector, values) {
      values.forEach((value, row) => {
        if (value !== null) vectors.writeString(vector, row, value as string | Uint8Array);
      });
    },
  };
}

function listOf(item: Codec): Codec {
  return {
    type: item.type,
    isList: true,
    reader(vector, count) {
      const isValid = vectors.validityReader(vector, count);
      const { child, childCount, startOf, lengthOf } = vectors.listsOf(vector, count);
      const itemAt = item.reader(child, childCount);
      return (row) =>
        isValid(row) ? Array.from({ length: lengthOf(row) }, (_, at) => itemAt(startOf(row) + at)) : null;
    },
    accept: (value) =>
      Array.isArray(value) || types.isTypedArray(value)
        ? Array.from(value as ArrayLike<unknown>, (each) => accepted(item, each))
        : refuse(value, "an array"),
    fill(vector, values) {
      const lists = (values as (unknown[] | null)[]).map((list) => list ?? []);
      const lengths = Uint32Array.from(lists, (list) => list.length);
      write(item, vectors.writeLists(vector, lengths).child, lists.flat());
    },
  };
}

function accepted(codec: Codec, value: unknown): unknown {
  return value === null || value === undefined ? null : codec.accept(value);
}

const text = strings(duckdb.Type.VARCHAR, vectors.textReader, (value) => {
  if (typeof value !== "string") return refuse(value, "a string");
  // Cutting a string inside an emoji leaves one, and UTF-8 cannot hold it.
  return /\p{Surrogate}/u.test(value) ? refuse(value, "a string with no lone surrogate (half a character)") : value;
});

const double = fixed(
  duckdb.Type.DOUBLE,
  8,
  (cells, at) => cells.getFloat64(at, true),
  (values) => Float64Array.from(values, Number),
  (value) => (typeof value === "number" ? value : refuse(value, "a number")),
);

const integer = fixed(
  duckdb.Type.INTEGER,
  4,
  (cells, at) => cells.getInt32(at, true),
  (values) => Int32Array.from(values, Number),
  (value) => (typeof value === "number" && (value | 0) === value ? value : refuse(value, "a 32-bit whole number")),
);

/** Int32Arrays are copied whole, and never item by item. */
function integerList(): Codec {
  const plain = listOf(integer);
  return {
    ...plain,
    accept: (value) => (types.isInt32Array(value) ? value.slice() : plain.accept(value)),
    fill(vector, values) {
      const lists = (values as (Int32Array | unknown[] | null)[]).map((list) => list ?? new Int32Array());
      if (!lists.every((list) => types.isInt32Array(list))) {
        plain.fill(
          vector,
          lists.map((list) => [...list]),
        );
        return;
      }
      const { child } = vectors.writeLists(
        vector,
        Uint32Array.from(lists, (list) => list.length),
      );
      const bytes = lists.map((list) => new Uint8Array(list.buffer));
      vectors.writeCells(child, Buffer.concat(bytes));
    },
  };
}

const CODECS: Record<ScalarType, Codec> = {
  VARCHAR: text,
  BLOB: strings(
    duckdb.Type.BLOB,
    (vector, count) => {
      const bytesAt = vectors.passingBytesReader(vector, count);
      // Rows may share their bytes, and the function may write to its argument.
      return (row) => bytesAt(row)?.slice() ?? null;
    },
    (value) => (types.isUint8Array(value) ? new Uint8Array(value) : refuse(value, "a Uint8Array")),
  ),
  BOOLEAN: fixed(
    duckdb.Type.BOOLEAN,
    1,
    (cells, at) => cells.getUint8(at) !== 0,
    (values) => Uint8Array.from(values, Number),
    (value) => (typeof value === "boolean" ? value : refuse(value, "a boolean")),
  ),
  INTEGER: integer,
  BIGINT: fixed(
    duckdb.Type.BIGINT,
    8,
    (cells, at) => cells.getBigInt64(at, true),
    (values) => BigInt64Array.from(values, (value) => value ?? 0n),
    (value) => {
      if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) return value;
      return Number.isSafeInteger(value) ? BigInt(value as number) : refuse(value, "a 64-bit bigint or a safe integer");
    },
  ),
  DOUBLE: double,
  "VARCHAR[]": listOf(text),
  "INTEGER[]": integerList(),
  "DOUBLE[]": listOf(double),
};

export function registerUserFunction(database: Database, name: string, definition: UserFunction): void {
  const codecOf = (type: ScalarType): Codec => {
    if (Object.hasOwn(CODECS, type)) return CODECS[type];
    const known = Object.keys(CODECS).join(", ");
    throw new Error(`The function ${name} declares the type ${inspect(type)}. Use one of: ${known}.`);
  };
  const parameters = definition.parameters.map(codecOf);
  const returns = codecOf(definition.returns);

  function call(values: unknown[]): unknown {
    if (values.includes(null)) return null;
    const result = definition.run(...(values as never[]));
    if (!types.isPromise(result)) return accepted(returns, result);
    // Left unhandled, its rejection would end the worker.
    result.catch(() => undefined);
    throw new Error("it returned a promise, and a SQL function cannot wait. Use an Arrow step for async work.");
  }

  const typeOf = ({ type, isList }: Codec): ScalarFunction["parameters"][number] => (isList ? [type] : type);
  registerScalar(database, {
    name,
    parameters: parameters.map(typeOf),
    returns: returns.type,
    isList: returns.isList,
    // Without arguments it would be called once for the whole statement.
    volatile: parameters.length === 0,
    run(chunk, output) {
      try {
        const length = duckdb.data_chunk_get_size(chunk);
        const readers = parameters.map((codec, at) => codec.reader(duckdb.data_chunk_get_vector(chunk, at), length));
        const results = Array.from({ length }, (_, row) => call(readers.map((read) => read(row))));
        write(returns, output, results);
      } catch (error) {
        const clause = error instanceof WrongResult ? error.message : `failed: ${messageOf(error)}`;
        throw new Error(`The function ${name} ${clause}`, { cause: error });
      }
    },
  });
}
