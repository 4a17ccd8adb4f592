import { quoteText } from "../../sql-text.js";
import type { Encoder } from "../format.js";

function jsonOf(value: string, type: string): string {
  if (type === "BLOB") return `to_json(to_base64(${value}))`;
  // As a double, a decimal would lose digits.
  if (/^DECIMAL\([\d, ]+\)$/.test(type)) return `regexp_replace(${value}::VARCHAR, '^(-?)\\.', '\\10.')`;
  // A JSON column keeps the spelling of its texts, line breaks and all.
  return `${type.includes("JSON") ? "json" : ""}(to_json(${value}))`;
}

/** Each line is put together here, since DuckDB's own writer would rename keys that differ only in case. */
export const encodeJsonLines: Encoder = ({ rows, columns, target, compression, run }) => {
  const members = columns.flatMap(({ name, type }, at) => [
    quoteText(`${at === 0 ? "{" : ","}${JSON.stringify(name)}:`),
    `coalesce(${jsonOf(`c${at}`, type)}::VARCHAR, 'null')`,
  ]);
  return run(`COPY (SELECT concat(${members.join(", ")}, '}') FROM ${rows}) TO ${quoteText(target)}
    (FORMAT csv, HEADER false, QUOTE '', ESCAPE '', COMPRESSION ${quoteText(compression)}, USE_TMP_FILE false)`);
};
