// From the shape of the rows to the SQL that reads them.
import { quoteName, quoteText } from "../../sql-text.js";
import type { Shape } from "./shape.js";

/** The item of a SELECT list that gives a column, which was read with its {@link typeOf}. */
export function valueOf(column: Shape): string {
  const name = quoteName(column.name);
  return `${withTimes(column, name)} AS ${name}`;
}

export function typeOf(shape: Shape): string {
  switch (shape.kind) {
    case "null":
      return '"NULL"';
    case "boolean":
      return "BOOLEAN";
    case "string":
      return "VARCHAR";
    case "json":
      return shape.isText ? "VARCHAR" : "JSON";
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
