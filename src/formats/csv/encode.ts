import { InputError } from "../../errors.js";
import { quoteName, quoteText } from "../../sql-text.js";
import type { Encoder, Encoding } from "../format.js";

/** What makes a spreadsheet take a cell for a formula, by OWASP's list, also after spaces. */
const FORMULA = String.raw`^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])`;

/**
 * Most readers skip blank lines, so a text of spaces is quoted, and NULL is `""` below a quoted header. Only beside an
 * empty text, from which nothing else can tell it, is NULL a blank line.
 */
async function encodeOneColumn(
  { rows, target, compression, run }: Encoding,
  name: string,
  text: string,
): Promise<number> {
  const copy = (query: string, options: string): Promise<number> =>
    run(`COPY (${query}) TO ${quoteText(target)} (FORMAT csv, HEADER false, USE_TMP_FILE false, ${options})`);
  const has = async (condition: string): Promise<boolean> =>
    (await copy(`SELECT 1 FROM ${rows} WHERE ${condition} LIMIT 1`, "COMPRESSION 'none'")) > 0;
  const quotesNull = (await has(`${text} IS NULL`)) && !(await has(`${text} = ''`));
  const header = quotesNull || /[",\r\n#]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name;
  const line = String.raw`CASE WHEN cell IS NULL THEN ${quotesNull ? `'""'` : "''"}
    WHEN regexp_matches(cell, '[",\r\n#\x1a]|^[ \t]*$') THEN '"' || replace(cell, '"', '""') || '"' ELSE cell END`;
  return copy(
    `SELECT ${line} FROM (SELECT ${text} AS cell FROM ${rows})`,
    `QUOTE '', ESCAPE '', PREFIX ${quoteText(`${header}\n`)}, SUFFIX ${quoteText("\n")}, COMPRESSION ${quoteText(compression)}`,
  );
}

/** RFC 4180 in UTF-8, with line feeds. NULL is an empty cell, and an empty text is `""`. */
export const encodeCsv: Encoder = (encoding) => {
  const { rows, columns, target, compression, escapesFormulas, run } = encoding;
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
    return { value, name: escapesFormulas && new RegExp(FORMULA).test(name) ? `'${name}` : name };
  });
  const [first, second] = values;
  if (first && !second) return encodeOneColumn(encoding, first.name, `${first.value}::VARCHAR`);
  return run(`COPY (SELECT ${values.map(({ name, value }) => `${value} AS ${quoteName(name)}`).join(", ")} FROM ${rows}) TO ${quoteText(target)}
    (FORMAT csv, HEADER true, COMPRESSION ${quoteText(compression)}, USE_TMP_FILE false)`);
};
