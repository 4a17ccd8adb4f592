// The main property: a chain in one job gives what its steps give in a job each.
import * as dpk from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/folder.js";
import { columnsOf, readFolder, writeParquet } from "../support/parquet.js";

const { read, sql } = dpk;
const contentsColumnName = "contents";

const STEPS: Record<string, (n: number) => dpk.Step> = {
  doc_id: (n) => dpk.docId({ hashColumn: "hash", intColumn: "id", startId: BigInt(n) }),
  digest: () => dpk.digest({ algorithm: "md5" }),
  filter: (n) => dpk.filter({ criteriaList: [`n % ${n + 2} <> 1`] }),
  filter_text: (n) => dpk.filter({ criteriaList: [`length(contents) % ${n + 3} > 0`] }),
  filter_file: () => dpk.filter({ criteriaList: ["n >= (SELECT quantile_disc(n, 0.3) FROM input_table)"] }),
  ededup: () => dpk.ededup(),
  fdedup: (n) => dpk.fdedup({ wordShingleSize: n + 1 }),
  line_dedup: (n) => dpk.lineDedup({ maxOccurrences: n + 1 }),
  rep_removal: (n) => dpk.repRemoval({ lengthThresh: 20, tokenize: false, scope: n % 2 ? "file" : "dataset" }),
  resize: (n) => dpk.resize({ maxRowsPerTable: 1000 + 700 * n }),
  shuffle: (seed) => dpk.shuffle({ seed }),
  split: (seed) => dpk.split({ seed, test: 0.3, folders: seed % 2 === 0 }),
  collapse: () => dpk.collapse({ inputColumns: ["title", "contents"], outputColumn: "contents", retainAll: true }),
  doc_quality: () => dpk.docQuality(),
  gopher: () => dpk.gopherRepetitionAnnotator({ contentsColumnName }),
  fineweb: () => dpk.finewebQualityAnnotator({ contentsColumnName, dupLineCharFracCname: "repeated" }),
  readability: () => dpk.readability(),
  quality_filter: () => dpk.qualityFilter({ preset: ["fineweb"], shortLineLength: 3, newLineRatio: 1 }),
  lang_id: () => dpk.langId(),
  pii_redactor: () => dpk.piiRedactor({ transformedContents: "contents" }),
  doc_chunk: () => dpk.docChunk({ chunkingType: "li_markdown" }),
  own: (n) =>
    dpk.defineTransform({
      name: "own",
      summary: "Numbers the rows.",
      columns: () => ({ place: sql`${sql.rowNumber} + ${n}` }),
    })(),
};

const LINES = [
  "# Tides",
  "The moon pulls the sea twice a day.",
  "THE MOON pulls the sea, twice a day!",
  "Write to a@example.com.",
  "Der Mond zieht das Meer an.",
  "月は海を引く。",
  "",
  "it's 'quoted' \\",
];
const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;

/** Texts of a few lines each, so that documents and lines repeat within files and across them. */
function tableOf(first: number, rows: number, variety: number, hasExtra: boolean): string {
  const line = (salt: number) => `[${LINES.map(literal).join()}][(hash(kind, ${salt}) % ${LINES.length} + 1)::INT]`;
  return `
    SELECT range AS n, 'd' || range AS document_id, 'T' || kind % 3 AS title,
      if(range % 17 = 5, NULL, concat_ws(chr(10), ${[1, 2, 3].map(line).join()}, 'Part ' || kind || '.')) AS contents
      ${hasExtra ? ", [{seen: TIMESTAMP_NS '2020-01-01 00:00:00.000000001', sum: (range / 8)::DECIMAL(9, 3)}] AS extra" : ""}
    FROM (SELECT range, hash(range) % ${variety} AS kind FROM range(${first}, ${first + rows}))`;
}

// With fewer than ten pieces to a file, and these stems, resize's names sort in the order of the rows.
const file = fc.record({ rows: fc.constantFrom(0, 1, 7, 60, 300, 2500), hasExtra: fc.boolean() });
const cases = fc.record({
  stems: fc.subarray(["a", "b", "c/d", "c/e", "c/f/g", "h"], { minLength: 2 }),
  files: fc.array(file, { minLength: 6, maxLength: 6 }),
  variety: fc.constantFrom(5, 200, 100_000),
  chain: fc.shuffledSubarray(Object.keys(STEPS), { minLength: 3, maxLength: 5 }),
  n: fc.nat(3),
  options: fc.record({ workers: fc.integer({ min: 1, max: 4 }), memory: fc.constantFrom("300MB", "800MB", "4GB") }),
});

async function contentsOf(folder: string) {
  const files = Object.entries(await readFolder(folder));
  return Promise.all(
    files.map(async ([name, rows]) => ({ name, rows, columns: await columnsOf(`${folder}/${name}`) })),
  );
}

const { FUSED_SEED = 12, FUSED_RUNS = 12 } = process.env;

test.each(fc.sample(cases, { seed: Number(FUSED_SEED), numRuns: Number(FUSED_RUNS) }))(
  "$chain with $options equals its steps one by one",
  async ({ stems, files, variety, chain, n, options }) => {
    const root = temporaryFolder();
    for (const [at, stem] of stems.entries()) {
      const table = tableOf(at * 10_000, files[at]!.rows + (at === 0 ? 20 : 0), variety, files[at]!.hasExtra);
      await writeParquet(`${root}/0/${stem}.parquet`, table, "ROW_GROUP_SIZE 2048");
    }
    // A job of its own cannot know that the folders which it shuffles together are those of split.
    if (chain.includes("split") && chain.indexOf("split") < chain.indexOf("shuffle")) n |= 1;
    const steps = chain.map((name) => STEPS[name]!(n));
    const write = async (from: number, to: string | number, some: dpk.Step[], settings: object) => {
      const job = read(`${root}/${from}`).pipe(...some);
      expect((await job.write(`${root}/${to}`, { ...settings, onEvent: () => undefined })).failures).toEqual([]);
    };
    await write(0, "fused", steps, options);
    let last = 0;
    for (const step of steps) {
      await write(last, ++last, [step], { workers: 1 });
      if (Object.keys(await readFolder(`${root}/${last}`)).length === 0) break;
    }
    expect(await contentsOf(`${root}/fused`)).toEqual(await contentsOf(`${root}/${last}`));
  },
);
