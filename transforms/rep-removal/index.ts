import { defineTransform, option, sql } from "../../src/authoring/index.js";
import { textOf } from "../quality/text.js";
import { tokenOffsets, tokensOf } from "./tokens.js";

/** Windows are hashed this many at a time, so that a long text is never one long list. */
const SEGMENT = 512;
const CUTS = sql.verdict("cuts");
const BEFORE = "rep_removal: length before";

/** `cuts` are pairs of a start and an end, in order. A character that one would split stays whole. */
function withoutPassages(text: string, cuts: readonly number[], areTokens: boolean): string {
  const [bytes, offsets] = [Buffer.from(text), areTokens ? tokenOffsets(text) : undefined];
  const kept: Buffer[] = [];
  let from = 0;
  for (let at = 0; at < cuts.length; at += 2) {
    let [start = 0, end = 0] = cuts.slice(at, at + 2).map((place) => offsets?.[place] ?? place);
    while (((bytes[start] ?? 0) & 0xc0) === 0x80) start++;
    while (((bytes[end] ?? 0) & 0xc0) === 0x80) end--;
    if (start >= end) continue;
    kept.push(bytes.subarray(from, start));
    from = end;
  }
  return Buffer.concat([...kept, bytes.subarray(from)]).toString();
}

/** After Lee et al. (2021), Deduplicating Training Data Makes Language Models Better; by hashes, not a suffix array. */
export const repRemoval = defineTransform({
  name: "rep_removal",
  summary: "Cut out long passages that occur more than once.",
  module: import.meta.url,
  options: {
    contentsColumnName: option.textColumn().describe("The text, which is rewritten in place."),
    lengthThresh: option
      .integer(50)
      .check((bytes) => bytes >= 2 && bytes <= 4096, "must lie from 2 to 4096")
      .describe("The shortest passage, in bytes. A token counts as two."),
    frequencyThreshold: option
      .integer(1)
      .check((count) => count >= 1, "must be at least 1")
      .describe("A passage must occur more often than this."),
    retainFirstCopy: option.boolean(true).describe("Leave the earliest copy."),
    tokenize: option.boolean(true).describe("Compare GPT-2 tokens, and not bytes of UTF-8."),
    scope: option.choice(["file", "dataset"]).describe("Look for copies within each file, or across all."),
    dedupLevelName: option.string("parquet").describe("Has no effect."),
    numThreads: option.integer().optional().describe("Has no effect. Use --workers."),
    numCpus: option.integer().optional().describe("Has no effect. Use --workers."),
  },
  functions: () => ({
    dpk_gpt2_tokens: {
      parameters: ["VARCHAR"],
      returns: "BLOB",
      run: (text: string) => new Uint8Array(tokensOf(text).buffer),
    },
    dpk_without_passages: { parameters: ["VARCHAR", "DOUBLE[]", "BOOLEAN"], returns: "VARCHAR", run: withoutPassages },
  }),
  global({ contentsColumnName, lengthThresh, frequencyThreshold, retainFirstCopy, tokenize, scope }) {
    const text = textOf(contentsColumnName);
    const unit = tokenize ? 2 : 1;
    const width = Math.ceil(lengthThresh / unit);
    return {
      key: sql`hash(${text})`,
      values: {
        units: tokenize ? sql`dpk_gpt2_tokens(${text})` : sql`encode(${text})`,
        file: scope === "file" ? sql`md5_number_lower(${sql.fileName})` : sql`0`,
      },
      rounds: {
        windows: sql`
          SELECT unnest(hashes) AS key, file, address, CAST(first + generate_subscripts(hashes, 1) - 1 AS INTEGER) AS place
          FROM (
            SELECT *, dpk_windows(units[first * ${unit} + 1 : (first + ${SEGMENT + width - 1}) * ${unit}], ${width * unit}, ${unit}) AS hashes
            FROM (SELECT *, unnest(range(0, octet_length(units) // ${unit}, ${SEGMENT})) AS first FROM keys))`,
        // A copy that overlaps the earliest one is cut only from that one's end.
        marks: sql`
          SELECT address AS key, place + ${width} AS stop,
            CASE WHEN ${retainFirstCopy} AND spot < earliest + ${width} THEN CAST(place + earliest - spot AS INTEGER) + ${width} ELSE place END AS start
          FROM (SELECT *, CAST(address AS HUGEINT) * 4294967296 + place AS spot FROM windows) JOIN (
            SELECT key, file, min(CAST(address AS HUGEINT) * 4294967296 + place) AS earliest
            FROM windows GROUP BY key, file HAVING count(*) > ${frequencyThreshold}) USING (key, file)
          WHERE NOT ${retainFirstCopy} OR spot > earliest`,
      },
      decide: sql`
        WITH reaching AS (
          SELECT *, max(stop) OVER (PARTITION BY key ORDER BY start, stop ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS reach,
            max(stop) OVER (PARTITION BY key) AS last
          FROM marks),
        ranges AS (
          SELECT key, start, lead(reach, 1, last) OVER (PARTITION BY key ORDER BY start) AS stop
          FROM reaching WHERE start > coalesce(reach, -1))
        SELECT key AS address, flatten(list_sort(list([start, stop]))) AS cuts FROM ranges GROUP BY key`,
    };
  },
  columns({ contentsColumnName, tokenize }) {
    const text = textOf(contentsColumnName);
    const value = sql`CASE WHEN ${CUTS} IS NULL THEN ${text} ELSE dpk_without_passages(${text}, ${CUTS}, ${tokenize}) END`;
    return [
      [contentsColumnName, { value, inPlace: true }],
      [BEFORE, sql`length(${text})`],
    ];
  },
  counters: ({ contentsColumnName }) => ({
    "pre_content col size": sql.column(BEFORE),
    "rep_removed_content col size": sql`length(${sql.column(contentsColumnName)})`,
    duplicates_found: sql`len(${CUTS}) / 2`,
  }),
  drop: () => [BEFORE],
});
