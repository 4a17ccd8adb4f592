import { quoteText } from "../../sql-text.js";
import { LINE } from "../../survey.js";
import type { Encoder, Encoding } from "../format.js";
import { jsonOf } from "./json-of.js";

/**
 * The statement that writes the rows as JSON Lines. A row that has kept its line is that line. Any other is put together
 * here, since DuckDB's own writer would rename keys that differ only in case.
 */
export function copyLines({
  rows,
  columns,
  target,
  compression,
}: Omit<Encoding, "run" | "tables" | "escapesFormulas">): string {
  const members = columns
    .flatMap(({ name, type }, at) => (name === LINE ? [] : { name, value: jsonOf(`c${at}`, type) }))
    .flatMap(({ name, value }, at) => [quoteText(`${at === 0 ? "" : ","}${JSON.stringify(name)}:`), value]);
  const kept = columns.flatMap(({ name }, at) => (name === LINE ? `c${at}` : []));
  const line = `coalesce(${[...kept, `concat(${["'{'", ...members, "'}'"].join(", ")})`].join(", ")})`;
  return `COPY (SELECT ${line} FROM ${rows}) TO ${quoteText(target)}
    (FORMAT csv, HEADER false, QUOTE '', ESCAPE '', COMPRESSION ${quoteText(compression)}, USE_TMP_FILE false)`;
}

export const encodeJsonLines: Encoder = (encoding) => encoding.run(copyLines(encoding));
