import { defineTransform, option, sql } from "../src/authoring/index.js";
import { textOf } from "./quality/text.js";

const LINE = String.raw`[^\n]*\n|[^\n]+`;
/** Each cuts a whole text into pieces, with their line ends, alike in SQL and in JavaScript. */
const PIECES = { line: LINE, paragraph: String.raw`(?:[ \t\r]*[^ \t\r\n][^\n]*\n?)+(?:[ \t\r]*\n)*|${LINE}` };
const PLACES = sql.verdict("places");

/** A text that had no line end after its last piece has none after its new last. */
function without(text: string, pattern: string, places: readonly number[]): string {
  const [pieces, removed] = [text.match(new RegExp(pattern, "g")) ?? [], new Set(places)];
  const left = pieces.filter((_, at) => !removed.has(at + 1)).join("");
  if (!removed.has(pieces.length) || text.endsWith("\n")) return left;
  let end = left.length;
  while (left[end - 1] === "\n" || left[end - 1] === "\r") end--;
  return left.slice(0, end);
}

export const lineDedup = defineTransform({
  name: "line_dedup",
  summary: "Remove the lines or paragraphs that occur too often in the whole dataset, such as menus and footers.",
  module: import.meta.url,
  options: {
    contentsColumn: option.textColumn().describe("The text, which is rewritten in place."),
    unit: option.choice(["line", "paragraph"]).describe("Paragraphs end at a blank line."),
    maxOccurrences: option
      .integer(1)
      .check((count) => count >= 1, "must be at least 1")
      .describe("One that occurs more often than this is removed."),
    keep: option.choice(["first", "none"]).describe("Which of its copies stays."),
    minLength: option
      .integer(1)
      .check((length) => length >= 1, "must be at least 1")
      .describe("One with fewer characters always stays."),
  },
  functions: () => ({
    dpk_without_pieces: { parameters: ["VARCHAR", "VARCHAR", "DOUBLE[]"], returns: "VARCHAR", run: without },
  }),
  global: ({ contentsColumn, unit, maxOccurrences, keep, minLength }) => ({
    key: sql`hash(${sql.column(contentsColumn)})`,
    values: {
      digests: sql`
        list_transform(
          list_transform(regexp_extract_all(${textOf(contentsColumn)}, ${PIECES[unit]}),
            lambda piece: trim(replace(piece, ${"\r\n"}, ${"\n"}), ${" \t\r\n"})),
          lambda piece: CASE WHEN length(piece) >= ${minLength} THEN CAST(md5(piece) AS UUID) END)`,
    },
    rounds: {
      pieces: sql`
        FROM (SELECT unnest(digests) AS key, generate_subscripts(digests, 1) AS place, address FROM keys)
        WHERE key IS NOT NULL`,
      repeats: sql`
        SELECT address AS key, place
        FROM pieces JOIN (
          SELECT key, min(CAST(address AS HUGEINT) * 4294967296 + place) AS earliest
          FROM pieces GROUP BY key HAVING count(*) > ${maxOccurrences}) USING (key)
        WHERE ${keep === "none"} OR CAST(address AS HUGEINT) * 4294967296 + place > earliest`,
    },
    decide: sql`SELECT key AS address, list_sort(list(place)) AS places FROM repeats GROUP BY key`,
  }),
  columns({ contentsColumn, unit }) {
    const text = textOf(contentsColumn);
    const value = sql`CASE WHEN ${PLACES} IS NULL THEN ${text} ELSE dpk_without_pieces(${text}, ${PIECES[unit]}, ${PLACES}) END`;
    return [[contentsColumn, { value, inPlace: true }]];
  },
  counters: ({ contentsColumn, unit }) => ({
    [`removed_${unit}s`]: sql`len(${PLACES})`,
    changed_docs: sql`${PLACES} IS NOT NULL`,
    emptied_docs: sql`${PLACES} IS NOT NULL AND NOT regexp_matches(${sql.column(contentsColumn)}, '\S')`,
  }),
});
