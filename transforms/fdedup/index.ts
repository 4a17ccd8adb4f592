import { defineTransform, sql, type Sql } from "../../src/authoring/index.js";
import { survivorColumns } from "../survivor.js";
import { bandingOf } from "./bands.js";
import { OPTIONS, type Options } from "./options.js";
import { search } from "./search.js";
import { fromList, LISTED, stagesOf } from "./stages.js";

const REPEATS = sql`${sql.verdict("repeats")} IS NOT NULL`;
const UNSPACED = String.raw`[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]{10}`;

function wrongIn(options: Options): string | undefined {
  const [{ bands, rows }, { numPermutations, verify, index, saveIndex }] = [bandingOf(options), options];
  if (bands * rows > numPermutations)
    return `\`numBands\` times \`numMinhashesPerBand\` must not exceed \`numPermutations\`, but ${bands} × ${rows} > ${numPermutations}.`;
  if (verify !== "none" && index) return "`verify` needs the texts, and an `index` has none. Give one of them.";
  if (verify === "none" && options.verifyThreshold !== undefined) return "`verifyThreshold` needs `verify`.";
  if (stagesOf(options).readsList && (index || saveIndex))
    return "DataCleaning alone reads a list, and no signature. Give `index` and `saveIndex` to the earlier stages.";
  return undefined;
}

export const fdedup = defineTransform({
  name: "fdedup",
  summary: "Keep the longest of the documents that are nearly equal, by MinHash.",
  options: OPTIONS,
  validate: wrongIn,
  launch: stagesOf,
  resources: (options) => {
    const { list: path = "", readsList } = stagesOf(options);
    return Object.fromEntries(readsList ? [["list", { path, as: "table", scope: "job", query: LISTED } as const]] : []);
  },
  before(options, { notice, isAlone, rejects }) {
    if (stagesOf(options).resume && !isAlone) throw new Error("its stages run apart only when it is the only step.");
    const { threshold, bands, rows, isChosen } = bandingOf(options);
    if (isChosen) notice(`fdedup chose ${bands} bands of ${rows} values for the threshold ${threshold}.`);
    return { namesSurvivors: rejects || Boolean(options.saveIndex) };
  },
  global(options, { namesSurvivors }) {
    const { list, readsList } = stagesOf(options);
    const { documentIdColumn: named } = options;
    const id = sql.column(named ?? "int_id_column", { optional: named === undefined });
    const label = sql`coalesce(CAST(${id} AS VARCHAR), CAST(${sql.column("document_id", { optional: true })} AS VARCHAR))`;
    return readsList
      ? fromList(id)
      : search(options, { id, label: namesSurvivors ? label : sql`CAST(NULL AS VARCHAR)` }, list);
  },
  columns: ({ operationMode }) =>
    operationMode === "annotate" ? [["duplicate", sql`CASE WHEN ${REPEATS} THEN 'd' ELSE '' END`] as const] : [],
  counters: ({ shingleOption, contentsColumn }) => ({
    duplicate_docs: REPEATS,
    ...(shingleOption === "word" && {
      unspaced_docs: sql`regexp_matches(substring(CAST(${sql.column(contentsColumn)} AS VARCHAR), 1, 300), ${UNSPACED})`,
    }),
  }),
  keep: ({ operationMode }): Record<string, Sql> =>
    ({
      filter_duplicates: { "near duplicate": sql`NOT (${REPEATS})` },
      filter_non_duplicates: { "no duplicate": REPEATS },
      annotate: {},
    })[operationMode],
  rejected: (options) =>
    options.operationMode === "filter_duplicates" && !stagesOf(options).readsList
      ? survivorColumns(sql.verdict("similarity"))
      : {},
  after(_, { files, rowsIn, rowsOut, counters: { unspaced_docs: unspaced = 0 }, notice }) {
    if (unspaced > 0)
      notice(
        `Documents in a script without spaces: ${unspaced}. Word shingles miss their near duplicates: use --shingle-option mixed.`,
      );
    return { input_files: files, input_docs: rowsIn, output_docs: rowsOut, filtered_docs: rowsIn - rowsOut };
  },
});
