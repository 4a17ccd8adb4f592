import duckdb from "@duckdb/node-bindings";
import type { Data } from "apache-arrow";
import { quoteName } from "../../../sql-text.js";
import { writeLists } from "../../duckdb/vectors.js";
import { eachRow, extend, malformed, offsetAt, type Span, withoutNulls, type Writer, writer } from "./writer.js";

/** DuckDB's limit on an ARRAY's size. */
const MAX_ARRAY_SIZE = 100_000;

function childOf(data: Data, at: number): Data {
  const child = data.children[at];
  if (!child) throw malformed();
  return child;
}

const fieldSpans = (spans: readonly Span[], at: number): Span[] =>
  spans.map((span) => ({ ...span, data: childOf(span.data, at) }));

export function structs(names: readonly string[], fields: readonly Writer[]): Writer {
  if (names.length === 0) throw new Error("holds a struct with no field, which DuckDB cannot keep. Give it one.");
  const seen = new Set<string>();
  for (const name of names) {
    const folded = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    if (name === "" || name.includes("\0") || seen.has(folded))
      throw new Error(
        `holds a struct with a field named ${JSON.stringify(name)}. A field's name must not be empty, hold a NUL, ` +
          "or differ from another only in case. Rename it.",
      );
    seen.add(folded);
  }
  const sql = `STRUCT(${fields.map((field, at) => `${quoteName(names[at] ?? "")} ${field.sql}`).join(", ")})`;
  const types = fields.map((field) => field.logical);
  return writer(sql, duckdb.create_struct_type(types, names), (vector, count, spans) =>
    fields.reduce(
      (sum, field, at) => sum + field.write(duckdb.struct_vector_get_child(vector, at), count, fieldSpans(spans, at)),
      0,
    ),
  );
}

/** Lays out a LIST or MAP vector, and has `writeItems` fill its child. */
function ranges(writeItems: Writer["write"], startOf = offsetAt): Writer["write"] {
  return (vector, count, spans) => {
    const lengths = new Uint32Array(count);
    eachRow(spans, (data, row, at) => {
      const length = startOf(data, row + 1) - startOf(data, row);
      if (!(length >= 0 && length <= childOf(data, 0).length)) throw malformed();
      lengths[at] = length;
    });
    let at = 0;
    const items = spans.map(({ data, start, length }) => {
      const first = startOf(data, start);
      const span = { data: childOf(data, 0), start: first, length: startOf(data, start + length) - first, at };
      at += span.length;
      return span;
    });
    const { child, childCount } = writeLists(vector, lengths);
    return count * 16 + writeItems(child, childCount, items);
  };
}

export function lists(item: Writer, startOf = offsetAt): Writer {
  return writer(`${item.sql}[]`, duckdb.create_list_type(item.logical), ranges(item.write, startOf));
}

export function arrays(item: Writer, size: number): Writer {
  if (size < 1 || size > MAX_ARRAY_SIZE) return lists(item, (_, row) => row * size);
  return writer(`${item.sql}[${size}]`, duckdb.create_array_type(item.logical, size), (vector, count, spans) => {
    const items = spans.map(({ data, start, length, at }) => ({
      data: childOf(data, 0),
      start: start * size,
      length: length * size,
      at: at * size,
    }));
    return item.write(duckdb.array_vector_get_child(vector), count * size, items);
  });
}

export function maps(key: Writer, value: Writer): Writer {
  const entry = structs(["key", "value"], [key, value]);
  const writeEntries: Writer["write"] = (vector, count, spans) => {
    const keys = withoutNulls(fieldSpans(withoutNulls(spans), 0));
    if (keys.reduce((sum, { length }) => sum + length, 0) < count)
      throw new Error("holds a map with a NULL key. Leave that entry out, or use a list of structs.");
    return entry.write(vector, count, spans);
  };
  const logical = duckdb.create_map_type(key.logical, value.logical);
  return writer(`MAP(${key.sql}, ${value.sql})`, logical, ranges(writeEntries));
}

/** Writes a dictionary's values in place of their indices. */
export function dictionaries(value: Writer): Writer {
  return {
    ...value,
    write(vector, count, spans) {
      const values: Span[] = [];
      eachRow(withoutNulls(spans), (data, row, at) => {
        let index = Number((data.values as Int32Array | BigInt64Array)[row]);
        // A dictionary that grew while it was built comes in parts.
        for (const part of (data.dictionary?.data ?? []) as readonly Data[]) {
          if (index < part.length) {
            extend(values, part, index, at);
            return;
          }
          index -= part.length;
        }
        throw malformed();
      });
      return value.write(vector, count, values);
    },
  };
}
