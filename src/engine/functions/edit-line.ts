import duckdb from "@duckdb/node-bindings";
import { editLine, type LineEdits } from "../../formats/jsonl/edit-line.js";
import { textReader, writeString } from "../duckdb/vectors.js";
import type { ScalarFunction } from "./scalar.js";

const { VARCHAR } = duckdb.Type;

/** `dpk_edit_line(line, edits, values…)`. The edits are the same for every row, and a NULL line stays NULL. */
export const EDIT_LINE: ScalarFunction = {
  name: "dpk_edit_line",
  parameters: [VARCHAR, VARCHAR],
  varargs: VARCHAR,
  returns: VARCHAR,
  run(chunk, output) {
    const rowCount = duckdb.data_chunk_get_size(chunk);
    const reader = (at: number): ((row: number) => string | null) =>
      textReader(duckdb.data_chunk_get_vector(chunk, at), rowCount);
    const [lineAt, edits] = [reader(0), JSON.parse(reader(1)(0) ?? "") as LineEdits];
    const valuesAt = Array.from({ length: duckdb.data_chunk_get_column_count(chunk) - 2 }, (_, at) => reader(at + 2));
    for (let row = 0; row < rowCount; row++) {
      const [line, values] = [lineAt(row), valuesAt.map((valueAt) => valueAt(row) ?? "null")];
      writeString(output, row, line && editLine(line, edits, values));
    }
  },
};
