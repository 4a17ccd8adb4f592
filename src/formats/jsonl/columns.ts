// From the shape of the rows to the SQL that reads them.
import { quoteName, quotePath, quoteText } from "../../sql-text.js";
import type { Shape } from "./shape.js";

/** A query over a clean JSON Lines file whose rows have this shape. DuckDB is left nothing to guess. */
export function selectRows(row: Shape, path: string, longestLine: number): string {
  const columns = [...row.fields.values()];
  const types = columns.map((column) => `${quoteText(column.name)}: ${quoteText(typeOf(column))}`);
  const values = columns.map((column) => {
    const name = quoteName(column.name);
    return `${withTimes(column, name)} AS ${name}`;
  });
  return `SELECT ${values.join(", ")} FROM read_json(${quotePath(path)}, columns = {${types.join(", ")}},
    format = 'newline_delimited', records = true, compression = 'uncompressed', hive_partitioning = false,
    maximum_object_size = ${longestLine})`;
}

function typeOf(shape: Shape): string {
  switch (shape.kind) {
    case "null":
      return '"NULL"';
    case "boolean":
      return "BOOLEAN";
    case "string":
      return "VARCHAR";
    case "json":
      return "JSON";
    case "list":
      return `${typeOf(shape.element)}[]`;
    case "number": {
      const { int64, uint64, decimal, double } = shape.fits;
      if (int64) return "BIGINT";
      if (uint64) return "UBIGINT";
      if (decimal) return "DECIMAL(38, 0)";
      return double ? "DOUBLE" : "JSON";
    }
    case "object": {
      const fields = [...shape.fields.values()].map((field) => `${quoteName(field.name)} ${typeOf(field)}`);
      // Parquet has no struct without fields.
      return fields.length > 0 ? `STRUCT(${fields.join(", ")})` : "JSON";
    }
  }
}

function hasTimes(shape: Shape): boolean {
  if (shape.kind === "string") return shape.allTimes;
  return shape.kind === "list" ? hasTimes(shape.element) : [...shape.fields.values()].some(hasTimes);
}

/** The value with its times, which are read as strings, turned into timestamps. */
function withTimes(shape: Shape, value: string): string {
  if (!hasTimes(shape)) return value;
  if (shape.kind === "string") return toTimestamp(value);
  if (shape.kind === "list") return `list_transform(${value}, lambda item: ${withTimes(shape.element, "item")})`;
  const fields = [...shape.fields.values()].map(
    (field) => `${quoteName(field.name)} := ${withTimes(field, `struct_extract(${value}, ${quoteText(field.name)})`)}`,
  );
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(", ")}) END`;
}

/** In UTC. DuckDB's cast drops an offset and refuses a bare hour, so the time is completed and moved here. */
function toTimestamp(text: string): string {
  const clock = `regexp_extract(${text}[12:], '^[0-9:]*')`;
  const offset = `replace(${text}[12 + length(${clock}):], ':', '')`;
  const local = `(${text}[:10] || ' ' || ${clock} || '00:00:00'[length(${clock}) + 1:])::TIMESTAMP`;
  const minutes = `(${offset}[:1] || '1')::INTEGER * (${offset}[2:3]::INTEGER * 60 + ('0' || ${offset}[4:])::INTEGER)`;
  return `(${local} - to_minutes(CASE WHEN length(${offset}) > 1 THEN ${minutes} ELSE 0 END))::TIMESTAMP_MS`;
}
