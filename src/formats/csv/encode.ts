import { InputError } from "../../errors.js";
import { quoteName, quoteText } from "../../sql-text.js";
import type { Encoder } from "../format.js";

/** What makes a spreadsheet take a cell for a formula, by OWASP's list, also after spaces. */
const FORMULA = String.raw`^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])`;

/** RFC 4180 in UTF-8, with line feeds. NULL is an empty cell, and an empty text is `""`. */
export const encodeCsv: Encoder = ({ rows, columns, target, compression, escapesFormulas, run }) => {
  const guarded = (text: string): string =>
    escapesFormulas
      ? `CASE WHEN regexp_matches(${text}, ${quoteText(FORMULA)}) THEN '''' || ${text} ELSE ${text} END`
      : text;
  const seen = new Set<string>();
  const values = columns.map(({ name, type }, at) => {
    if (name === "" || seen.size === seen.add(name.toLowerCase()).size)
      throw new InputError(`it has a column named "${name}", which a CSV header cannot tell from others. Rename it.`);
    let value = `c${at}`;
    if (type === "BLOB") value = guarded(`to_base64(${value})`);
    else if (/\]$|^(STRUCT|MAP|UNION)\b/.test(type)) value = `to_json(${value})`;
    else if (/^(VARCHAR|JSON|ENUM|VARIANT)/.test(type)) value = guarded(`${value}::VARCHAR`);
    // A lone NULL would be a blank line, which readers skip.
    if (columns.length === 1) value = `coalesce(${value}::VARCHAR, '')`;
    return `${value} AS ${quoteName(escapesFormulas && new RegExp(FORMULA).test(name) ? `'${name}` : name)}`;
  });
  return run(`COPY (SELECT ${values.join(", ")} FROM ${rows}) TO ${quoteText(target)}
    (FORMAT csv, HEADER true, COMPRESSION ${quoteText(compression)}, USE_TMP_FILE false)`);
};
