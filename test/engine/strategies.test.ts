// The engine's main property: what a job gives does not depend on the fast paths that it takes.
import { rmSync } from "node:fs";
import * as dpk from "dpk-sql";
import fc from "fast-check";
import { expect, onTestFailed, test } from "vitest";
import { temporaryFolder } from "../support/folder.js";
import { columnsOf, readFolder } from "../support/parquet.js";
import * as own from "./steps.js";
import { engineRecord, INLINE, PLAIN, STRICT, TINY, tune, writeRowGroups } from "./tuned.js";

const { sql } = dpk;
const filter = (...criteriaList: string[]) => dpk.filter({ criteriaList });
const piped = (step: (n: number) => dpk.Step) => (data: dpk.Dataset, n: number) => data.pipe(step(n));

const VERBS: Record<string, (data: dpk.Dataset, n: number) => dpk.Dataset> = {
  doc_id: piped(() => dpk.docId({ hashColumn: "hash", intColumn: "id" })),
  hash: piped(() => dpk.docId({ hashColumn: "digest" })),
  filter: piped((n) => filter(`n % ${n + 3} <> 1`)),
  filter_few: piped((n) => filter(`n % 100 <> ${n * 5 + 1}`)),
  filter_most: piped(() => filter("n % 100 >= 20")),
  filter_all: piped(() => filter("n < 0")),
  filter_text: piped((n) => filter(`length(contents) % ${n + 3} > 0`, "n % 13 > 0")),
  window: piped((n) => filter(`row_number() OVER (ORDER BY n DESC) < ${n + 3}`)),
  window_column: piped(() => own.rank()),
  window_in_macro: piped(() => own.rankByMacro()),
  subquery: piped(() => filter("n >= (SELECT quantile_disc(n, 0.3) FROM input_table)")),
  file_name: piped(() => own.notFirstFile()),
  row_in_file: piped(() => own.notFirstRow()),
  arrow_sparse: piped(() => own.tag()),
  arrow_struct: piped(() => own.fields()),
  arrow_judged: piped(() => own.half()),
  arrow_transform: piped(() => own.dropHead()),
  filter_tag: piped(() => filter("tag IS NULL OR tag::VARCHAR <> 'rare'")),
  query: piped(() => own.oddRows()),
  ededup: piped(() => dpk.ededup()),
  fdedup: piped(() => dpk.fdedup({ wordShingleSize: 2 })),
  line_dedup: piped((n) => dpk.lineDedup({ maxOccurrences: n + 1 })),
  resize: piped((n) => dpk.resize({ maxRowsPerTable: [2, 19, 45, 500][n] })),
  resize_long: piped(() => dpk.resize({ maxRowsPerTable: 12 })),
  resize_bytes: piped((n) => dpk.resize({ maxMbytesPerTable: (n + 1) / 1000, sizeType: "memory" })),
  split: piped((seed) => dpk.split({ seed, test: 0.3 })),
  shuffle: piped((seed) => dpk.shuffle({ seed })),
  limit: (data, n) => data.limit(20 + 15 * n),
  with_columns: (data) => data.withColumns({ doubled: sql`[n * 2]` }),
  drop: (data) => data.withColumns({ title: sql`1` }).drop("title"),
};

/** A file is given as the sizes of its row groups. */
const file = fc.constantFrom([0], [1], [3], [3], [9], [9], [30], [4, 4, 4], [5, 20, 1, 6]);
const RANDOM_VERBS = Object.keys(VERBS).filter((verb) => verb !== "filter_tag");
const cases = fc.record(
  {
    files: fc.array(file, { minLength: 6, maxLength: 10 }),
    variety: fc.constantFrom(12, 150, 100_000),
    // Types that are inferred from the values follow the rows that a limit lets be read.
    chain: fc
      .shuffledSubarray(RANDOM_VERBS, { minLength: 2, maxLength: 4 })
      .filter((chain) => !(chain.includes("limit") && chain.some((verb) => /sparse|struct/.test(verb))))
      // The names of a second resize may clash, which is refused.
      .filter((chain) => chain.filter((verb) => verb.startsWith("resize")).length < 2),
    n: fc.nat(3),
    sizes: fc.constantFrom("small", "large", "mixed"),
    workers: fc.constantFrom(0, 0, 0, 2, 3),
    rejects: fc.constantFrom(false, false, true),
    resumes: fc.constantFrom(false, false, true),
  },
  { noNullPrototype: true },
);
type Case = typeof cases extends fc.Arbitrary<infer Value> ? Value : never;

const TUNINGS = { small: STRICT, large: TINY, mixed: { ...TINY, smallFileBytes: 900 } };

async function writeInput(folder: string, { files, variety }: Case): Promise<void> {
  for (const [at, groups] of files.entries()) {
    let end = at * 100;
    const rowsOf = (rows: number) => `
      SELECT range AS n, 'd' || range AS document_id, 'T' || kind % 3 AS title,
        if(range % 17 = 5, NULL, 'Text of kind ' || kind || chr(10) || 'Line ' || kind % 7) AS contents
        ${at === 8 ? ", TIMESTAMP_NS '2020-01-01 00:00:00.000000001' AS extra" : ""}
      FROM (SELECT range, hash(range) % ${variety} AS kind FROM range(${end}, ${(end += rows)}))`;
    await writeRowGroups(`${folder}/0${at}${at === 4 ? "/below" : ""}.parquet`, groups.map(rowsOf));
  }
}

async function contentsOf(folder: string) {
  const files = Object.entries(await readFolder(folder));
  return Promise.all(files.map(async ([name, rows]) => ({ name, rows, types: await columnsOf(`${folder}/${name}`) })));
}

/** Runs a case with both strategies, expects equal results, and gives the fast paths that were taken. */
async function compare(given: Case): Promise<string[]> {
  const { chain, n, sizes, workers, rejects, resumes } = given;
  const root = temporaryFolder();
  await writeInput(`${root}/in`, given);
  const data = chain.reduce((before, verb) => VERBS[verb]!(before, n), dpk.read(`${root}/in`));
  const run = async (name: string, options: dpk.WriteOptions) => {
    const [folder, rejected] = [`${root}/${name}`, rejects ? `${root}/${name}-rejected` : undefined];
    const { failures, steps, rowsIn, rowsOut } = await data.write(folder, { ...options, rejected });
    // A limit ends the reading at a split where there are splits, so the steps before it see fewer rows.
    const seen = chain.includes("limit") && sizes !== "small" && !rejects ? [] : steps;
    return {
      ...{ failures, rowsIn, rowsOut, steps: seen.map((step) => ({ ...step, seconds: 0 })) },
      files: await contentsOf(folder),
      rejected: rejected && (await contentsOf(rejected)),
    };
  };
  tune(PLAIN);
  const plain = await run("plain", INLINE);
  expect([plain.failures, engineRecord(`${root}/plain`).fast_paths]).toEqual([[], {}]);

  tune(TUNINGS[sizes]);
  const options = { ...(workers ? { workers, onEvent: INLINE.onEvent } : INLINE), resume: resumes };
  expect(await run("fast", options)).toEqual(plain);
  const taken = Object.keys(engineRecord(`${root}/fast`).fast_paths);
  if (resumes) {
    for (const { name } of plain.files.filter((_, at) => at % 2 === 0)) rmSync(`${root}/fast/${name}`);
    expect(await run("fast", options)).toEqual(plain);
  }
  return taken;
}

const FILES = [[9], [9], [3], [4, 4, 4], [9], [30], [5, 20, 1, 6], [1]];
const BASE = { files: FILES, variety: 150, n: 1, workers: 0, rejects: false, resumes: false } as const;

test.each([
  ["filter", "small", ["shared_scan"]],
  ["doc_id", "small", ["shared_scan", "copied_row_groups"]],
  ["filter_few", "large", ["split_file", "copied_row_groups"]],
  ["doc_id,ededup,filter_text,resize", "large", ["split_file", "early_condition"]],
  ["filter,resize_long", "large", ["split_file", "direct_resize"]],
  ["doc_id,ededup,filter_text,resize", "small", ["shared_scan", "early_condition"]],
  ["ededup,file_name,resize", "small", ["shared_scan"]],
  ["window", "small", []],
  ["window", "large", []],
  ["window_in_macro", "small", []],
  ["filter_all,arrow_judged", "large", ["split_file"]],
  ["arrow_sparse,filter_tag", "large", ["split_file"]],
  ["arrow_struct,ededup", "large", ["split_file"]],
  ["arrow_struct", "large", ["split_file"]],
  ["filter_most,arrow_judged,hash", "large", ["split_file"]],
] as const)("%s on %s files equals the plain strategy, by way of %j", async (chain, sizes, paths) => {
  expect(await compare({ ...BASE, chain: chain.split(","), sizes })).toEqual(expect.arrayContaining([...paths]));
});

test("small files share their scans under --rejected too", async () => {
  const chain = ["filter", "ededup", "resize", "filter_text"];
  expect(await compare({ ...BASE, chain, sizes: "small", variety: 12, rejects: true })).toContain("shared_scan");
});

test.each(["small", "large"] as const)("on %s files, the same inputs fail at the same rows", async (sizes) => {
  const root = temporaryFolder();
  await writeInput(`${root}/in`, { ...BASE, chain: [], sizes });
  const failing = filter("CAST(if(n IN (104, 527), title, '1') AS INTEGER) > 0");
  const data = dpk.read(`${root}/in`).pipe(dpk.docId({ intColumn: "id" }), failing, dpk.ededup());
  const run = async (name: string, tuning: object) => {
    tune(tuning);
    const { failures } = await data.write(`${root}/${name}`, INLINE);
    return { failures, files: await contentsOf(`${root}/${name}`) };
  };
  const plain = await run("plain", PLAIN);
  expect(plain.failures.map(({ message }) => /row \d+/.exec(message)?.[0])).toEqual(["row 4", "row 27"]);
  expect(await run("fast", { ...TUNINGS[sizes], fallbacks: true })).toEqual(plain);
});

test("a window sees one file, also among small files of one row group each", async () => {
  expect(await compare({ ...BASE, files: Array(8).fill([9]), chain: ["window"], sizes: "small" })).toEqual([]);
});

const { STRATEGY_SEED = 16, STRATEGY_RUNS = 60 } = process.env;

test.each(fc.sample(cases, { seed: Number(STRATEGY_SEED), numRuns: Number(STRATEGY_RUNS), unbiased: true }))(
  "random chain %# equals the plain strategy",
  async (given) => {
    onTestFailed(() => console.error(JSON.stringify(given)));
    await compare(given);
  },
);
