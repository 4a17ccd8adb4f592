// From the fields of JSON records to the SQL that reads them.
import { quoteName, quotePath, quoteText } from "../../sql-text.js";
import {
  LARGE_INTEGER_TYPE,
  LINE,
  NULL_TYPE,
  TIME_TYPE,
  type Field,
  type Survey,
  type ValueType,
} from "../../survey.js";
import type { Shape } from "./shape.js";

export function fieldsOf(shape: Shape): Field[] {
  return Array.from(shape.fields.values(), (field) => [field.name, typeOf(field)]);
}

function typeOf(shape: Shape): ValueType {
  switch (shape.kind) {
    case "null":
      return NULL_TYPE;
    case "boolean":
      return "BOOLEAN";
    case "string":
      return shape.allTimes ? TIME_TYPE : "VARCHAR";
    case "json":
      return shape.isText ? "VARCHAR" : "JSON";
    case "list":
      return { list: typeOf(shape.element) };
    case "number": {
      const { int64, uint64, decimal, double } = shape.fits;
      if (int64) return double ? "BIGINT" : LARGE_INTEGER_TYPE;
      if (uint64) return "UBIGINT";
      if (decimal) return "DECIMAL(38, 0)";
      return double ? "DOUBLE" : "JSON";
    }
    case "object":
      // Parquet has no struct without fields.
      return shape.fields.size > 0 ? { fields: fieldsOf(shape) } : "JSON";
  }
}

/** DuckDB's name for a type, with its times as `timeType`. */
export function sqlTypeOf(type: ValueType, timeType = TIME_TYPE): string {
  if (typeof type === "string") return type === TIME_TYPE ? timeType : type;
  if ("list" in type) return `${sqlTypeOf(type.list, timeType)}[]`;
  return `STRUCT(${type.fields.map(([name, own]) => `${quoteName(name)} ${sqlTypeOf(own, timeType)}`).join(", ")})`;
}

function hasTimes(type: ValueType): boolean {
  if (typeof type === "string") return type === TIME_TYPE;
  return "list" in type ? hasTimes(type.list) : type.fields.some(([, own]) => hasTimes(own));
}

/** The parsed value with its times turned into timestamps of `timeType`. */
function withTimes(type: ValueType, value: string, timeType: string): string {
  if (!hasTimes(type)) return value;
  if (typeof type === "string") return `${toTimestamp(value)}::${timeType}`;
  if ("list" in type) return `list_transform(${value}, lambda item: ${withTimes(type.list, "item", timeType)})`;
  const fields = type.fields.map(
    ([name, own]) =>
      `${quoteName(name)} := ${withTimes(own, `struct_extract(${value}, ${quoteText(name)})`, timeType)}`,
  );
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(", ")}) END`;
}

/** In UTC. DuckDB's cast drops an offset and refuses a bare hour, so the time is completed and moved here. */
function toTimestamp(text: string): string {
  const clock = `regexp_extract(${text}[12:], '^[0-9:]*')`;
  const offset = `replace(${text}[12 + length(${clock}):], ':', '')`;
  const local = `(${text}[:10] || ' ' || ${clock} || '00:00:00'[length(${clock}) + 1:])::TIMESTAMP`;
  const minutes = `(${offset}[:1] || '1')::INTEGER * (${offset}[2:3]::INTEGER * 60 + ('0' || ${offset}[4:])::INTEGER)`;
  return `(${local} - to_minutes(CASE WHEN length(${offset}) > 1 THEN ${minutes} ELSE 0 END))`;
}

/** A local file of JSON Lines that DuckDB can read. */
export type LinesFile = NonNullable<Survey["readable"]> & { readonly path: string };

function optionsFor({ path, compression, lineBytes }: LinesFile): string {
  return `${quotePath(path)}, format = 'newline_delimited', compression = ${quoteText(compression)},
    hive_partitioning = false, maximum_object_size = ${lineBytes + 1}`;
}

/** To follow FROM: the file's lines as the column `json`. */
export function jsonObjects(file: LinesFile): string {
  return `read_json_objects(${optionsFor(file)})`;
}

/**
 * The same by DuckDB's CSV reader, which checks no JSON. It hands on a few megabytes at a time where the JSON reader
 * hands on 32, and the memory for parsing and writing the lines follows that size.
 */
function checkedLines({ path, compression, lineBytes }: LinesFile): string {
  const options = `columns = {line: 'VARCHAR'}, auto_detect = false, header = false, delim = chr(1), quote = '', escape = '',
    strict_mode = false, hive_partitioning = false, max_line_size = ${lineBytes}, buffer_size = ${2 * lineBytes}`;
  const trimmed = "CASE WHEN prefix(line, '{') AND suffix(line, '}') THEN line ELSE trim(line, ' ' || chr(9)) END";
  return `(SELECT ${trimmed} AS json FROM read_csv(${quotePath(path)}, compression = ${quoteText(compression)}, ${options})
    WHERE contains(line, '{'))`;
}

/** A query for the parsed values of a file's fields, followed by the lines if the rows keep those. */
function parsedRows({ fields, unparsed }: Survey, file: LinesFile | string | undefined): string {
  // DuckDB's JSON reader leaves the times as strings.
  const types = fields.map(([name, type]) => [name, sqlTypeOf(type, "VARCHAR")] as const);
  if (!file) {
    const all = unparsed ? [...types, [LINE, "VARCHAR"]] : types;
    return `SELECT ${all.map(([name, type]) => `CAST(NULL AS ${type}) AS ${quoteName(name)}`).join(", ")} LIMIT 0`;
  }
  // Here DuckDB converts only the fields that a query uses.
  if (!unparsed && typeof file === "object")
    return `FROM read_json(${optionsFor(file)}, records = true, columns = {${types.map((pair) => pair.map(quoteText).join(": ")).join(", ")}})`;
  const structure = quoteText(`{${types.map((pair) => pair.map((text) => JSON.stringify(text)).join(":")).join()}}`);
  const values = fields.length > 0 ? [`unnest(json_transform(json, ${structure}))`] : [];
  const lines = typeof file === "string" ? `(${file})` : (file.isChecked ? checkedLines : jsonObjects)(file);
  return `SELECT ${[...values, `CAST(json AS VARCHAR) AS ${LINE}`].join(", ")} FROM ${lines}`;
}

/**
 * A query for the rows of a surveyed file, or of a query that gives its lines as `json`. Without either it gives no row.
 * Times are stored in milliseconds, and a query on parquet gets them as TIMESTAMP, so `timeType` is the one or the other.
 */
export function jsonRows(survey: Survey, file: LinesFile | string | undefined, timeType: string): string {
  const values = survey.fields.map(
    ([name, type]) => `${withTimes(type, quoteName(name), timeType)} AS ${quoteName(name)}`,
  );
  return `SELECT ${[...values, ...(survey.unparsed ? [LINE] : [])].join(", ")} FROM (${parsedRows(survey, file)})`;
}
