import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import duckdb from "@duckdb/node-bindings";
import { normalizeBytes } from "../../kernels/normalize.js";
import { packageFile } from "../../package-files.js";
import type { Database } from "../duckdb/database.js";
import { passingBytesReader, textReader, writeString } from "../duckdb/vectors.js";
import { EDIT_LINE } from "./edit-line.js";
import { toPythonJson } from "./python-json.js";
import { registerScalar, type ScalarFunction } from "./scalar.js";
import { similarityFunctions } from "./similarity.js";
import { textFunctions } from "./text.js";

const { BLOB, VARCHAR } = duckdb.Type;
const ALGORITHMS = ["sha256", "sha512", "md5"];

/** A function of one string or blob, which gives NULL for NULL. */
function eachRow<Value>(
  reader: (vector: duckdb.Vector, rowCount: number) => (row: number) => Value | null,
  compute: (value: Value) => string | Uint8Array,
): ScalarFunction["run"] {
  return (chunk, output) => {
    const rowCount = duckdb.data_chunk_get_size(chunk);
    const valueAt = reader(duckdb.data_chunk_get_vector(chunk, 0), rowCount);
    for (let row = 0; row < rowCount; row++) {
      const value = valueAt(row);
      writeString(output, row, value === null ? null : compute(value));
    }
  };
}

function hexDigest(chunk: duckdb.DataChunk, output: duckdb.Vector): void {
  const rowCount = duckdb.data_chunk_get_size(chunk);
  const bytesAt = passingBytesReader(duckdb.data_chunk_get_vector(chunk, 0), rowCount);
  const algorithmAt = textReader(duckdb.data_chunk_get_vector(chunk, 1), rowCount);
  for (let row = 0; row < rowCount; row++) {
    const [bytes, algorithm] = [bytesAt(row), algorithmAt(row)];
    if (algorithm !== null && !ALGORITHMS.includes(algorithm)) {
      throw new Error(`hex_digest has no algorithm "${algorithm}". Use one of: ${ALGORITHMS.join(", ")}.`);
    }
    writeString(output, row, bytes && algorithm !== null ? hash(algorithm, bytes) : null);
  }
}

/** What sql/macros.sql builds the public functions from. */
const FUNCTIONS: readonly ScalarFunction[] = [
  { name: "dpk_hex_digest", parameters: [BLOB, VARCHAR], returns: VARCHAR, run: hexDigest },
  {
    name: "dpk_sha256",
    parameters: [BLOB],
    returns: VARCHAR,
    run: eachRow(passingBytesReader, (bytes) => hash("sha256", bytes)),
  },
  {
    name: "dpk_json_hash",
    parameters: [VARCHAR],
    returns: VARCHAR,
    run: eachRow(textReader, (json) => hash("sha256", toPythonJson(json)).slice(0, 16)),
  },
  { name: "dpk_normalize", parameters: [VARCHAR], returns: VARCHAR, run: eachRow(passingBytesReader, normalizeBytes) },
  {
    name: "dpk_normalized_hash",
    parameters: [BLOB],
    returns: BLOB,
    run: eachRow(passingBytesReader, (bytes) => hash("sha256", normalizeBytes(bytes), "buffer")),
  },
];

/** Adds the functions of sql/macros.sql to a database. */
export async function installFunctions(database: Database): Promise<void> {
  for (const definition of [...FUNCTIONS, EDIT_LINE, ...similarityFunctions(), ...textFunctions()])
    registerScalar(database, definition);
  await database.run(readFileSync(packageFile("sql/macros.sql"), "utf8"));
}
