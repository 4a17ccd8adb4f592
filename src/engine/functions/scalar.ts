import duckdb from "@duckdb/node-bindings";
import { bugIn, messageOf } from "../../errors.js";
import type { Database } from "../duckdb/database.js";

/** A SQL function written in JavaScript, which gets up to 2,048 rows a call. */
export interface ScalarFunction {
  readonly name: string;
  /** A type in brackets is a list of it. */
  readonly parameters: readonly (duckdb.Type | readonly [duckdb.Type])[];
  /** The type of any further arguments. */
  readonly varargs?: duckdb.Type;
  readonly returns: duckdb.Type;
  /** It returns a list of these. */
  readonly isList?: boolean;
  /** It returns a struct with one of these under each name. */
  readonly fields?: readonly string[];
  /** Set when equal arguments may give different results, or a call has effects: DuckDB then folds no call away. */
  readonly volatile?: boolean;
  /** Fills every row of `output`. NULL arguments reach it too. What it throws fails the statement. */
  readonly run: (chunk: duckdb.DataChunk, output: duckdb.Vector) => void;
}

function logical(type: ScalarFunction["parameters"][number]): duckdb.LogicalType {
  return typeof type === "number" ? duckdb.create_logical_type(type) : duckdb.create_list_type(logical(type[0]));
}

export function registerScalar(database: Database, definition: ScalarFunction): void {
  const { name, parameters, varargs, returns, isList, fields, volatile, run } = definition;
  const scalar = duckdb.create_scalar_function();
  try {
    duckdb.scalar_function_set_name(scalar, name);
    for (const type of parameters) duckdb.scalar_function_add_parameter(scalar, logical(type));
    if (varargs !== undefined) duckdb.scalar_function_set_varargs(scalar, duckdb.create_logical_type(varargs));
    const item = logical(isList ? [returns] : returns);
    const members = fields?.map(() => item);
    duckdb.scalar_function_set_return_type(
      scalar,
      fields && members ? duckdb.create_struct_type(members, fields) : item,
    );
    duckdb.scalar_function_set_special_handling(scalar);
    if (volatile) duckdb.scalar_function_set_volatile(scalar);
    duckdb.scalar_function_set_function(scalar, (info, chunk, output) => {
      try {
        run(chunk, output);
      } catch (error) {
        database.bug ??= bugIn(error);
        duckdb.scalar_function_set_error(info, messageOf(error));
      }
    });
    duckdb.register_scalar_function(database.connection, scalar);
  } finally {
    // The catalog has its own copy. Left to the collector, ours would hold the callback past the database's end.
    duckdb.destroy_scalar_function_sync(scalar);
  }
}
