/** SQL for the JSON text of a value of one of DuckDB's types. */
export function jsonOf(value: string, type: string): string {
  const text = (): string => {
    if (type === "BLOB") return `to_json(to_base64(${value}))`;
    // As a double, a decimal would lose digits.
    if (/^DECIMAL\([\d, ]+\)$/.test(type)) return `regexp_replace(${value}::VARCHAR, '^(-?)\\.', '\\10.')`;
    // A JSON column keeps the spelling of its texts, line breaks and all.
    return `${type.includes("JSON") ? "json" : ""}(to_json(${value}))`;
  };
  return `coalesce(${text()}::VARCHAR, 'null')`;
}
