// From JSON Lines to JSON Lines, what no step has touched keeps its text.
import { rmSync } from "node:fs";
import * as dpk from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { INLINE, PLAIN, STRICT, TINY, tune } from "../engine/tuned.js";
import { zip } from "../support/archives.js";
import { writeParquet } from "../support/parquet.js";
import { inputOf, linesIn, type Chain } from "./lines.js";

const { sql } = dpk;
const filter = (condition: string) => dpk.filter({ criteriaList: [condition] });

const SCALARS =
  String.raw`0 -0 1.0 1.50 1e3 1E-400 1e999 9007199254740993 123456789012345678901234567890123456789012 NaN true null
  "" "\u00e9" "é" "\ud83d\ude00" "\/" "a\\" "\"}" "\u0000" "2024-03-04" "2019-04-25T12:57:54Z" "2024-03-04T09:00:00+09:00"`.split(
    /\s+/,
  );
const KEYS = String.raw`"a" "A" "b" "" "\u0063" "é" "a\"b" "json" "__dpk_line" "c0"`.split(" ");
const blank = fc.constantFrom("", "", " ", "\t ");
const joinedBy = (items: fc.Arbitrary<string[]>) => fc.tuple(items, blank).map(([all, gap]) => all.join(`,${gap}`));
const members = (value: fc.Arbitrary<string>) =>
  fc
    .uniqueArray(fc.tuple(fc.constantFrom(...KEYS), blank, value), { selector: ([key]) => key, maxLength: 4 })
    .map((all) => all.map(([key, gap, own]) => `${key}${gap}:${gap}${own}`));
const { value: jsonText } = fc.letrec<{ value: string }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...SCALARS),
    joinedBy(fc.array(tie("value"), { maxLength: 3 })).map((text) => `[${text}]`),
    joinedBy(members(tie("value"))).map((text) => `{${text}}`),
  ),
}));
const shards = fc.array(fc.array(members(jsonText), { minLength: 1, maxLength: 12 }), { minLength: 2, maxLength: 4 });

/** Each step, with the rows that it keeps by their numbers. Rows 7 and 8 have the same text. */
const STEPS: Record<string, [Chain, ((n: number) => boolean)?]> = {
  filter: [(data) => data.pipe(filter("n % 5 <> 1")), (n) => n % 5 !== 1],
  where: [(data) => data.where(sql`length(contents) > 0 AND n <> 4`), (n) => n !== 4],
  window: [(data) => data.pipe(filter("count(*) OVER () > 0"))],
  ededup: [(data) => data.pipe(dpk.ededup()), (n) => n !== 8],
  resize: [(data) => data.pipe(dpk.resize({ maxRowsPerTable: 5 }))],
  resize_bytes: [(data) => data.pipe(dpk.resize({ maxMbytesPerTable: 0.001, sizeType: "memory" }))],
  shuffle: [(data) => data.pipe(dpk.shuffle())],
  sort: [(data) => data.orderBy("n")],
  limit: [(data) => data.limit(1000)],
  added_and_dropped: [(data) => data.withColumns({ twice: sql`n * 2` }).drop("twice")],
  rewritten_alike: [(data) => data.withColumns({ contents: sql`contents || ''` })],
};
const chains = fc
  .shuffledSubarray(Object.keys(STEPS), { maxLength: 4 })
  .filter(
    (chain) =>
      chain.filter((step) => step.startsWith("resize")).length < 2 &&
      !(chain.includes("shuffle") && chain.indexOf("shuffle") < chain.indexOf("ededup")),
  );
const cases = fc.record({
  shards,
  chain: chains,
  tuning: fc.constantFrom(STRICT, STRICT, TINY, PLAIN),
  rejects: fc.boolean(),
});

test.each(fc.sample(cases, { seed: 17, numRuns: Number(process.env.LINES_RUNS ?? 40), unbiased: true }))(
  "random JSON comes through chain %# as it went in",
  async ({ shards: given, chain, tuning, rejects }) => {
    let n = 0;
    const line = (own: string[]) =>
      `{${[`"n": ${n}`, ...own, `"contents":"\\u0054ext ${"x".repeat(n++ === 8 ? 7 : n - 1)}"`].join(", ")}}`;
    const files = given.map((rows) => rows.map(line));
    const { root, run } = inputOf(Object.fromEntries(files.map((lines, at) => [`${at}.jsonl`, lines])));
    tune(tuning);
    const { lines, failures } = await run((data) => chain.reduce((before, step) => STEPS[step]![0](before), data), {
      rejected: rejects ? `${root}/rejected` : undefined,
    });
    const kept = files.flat().filter((_, row) => chain.every((step) => STEPS[step]![1]?.(row) ?? true));
    const inOrder = (all: string[]) => (chain.includes("shuffle") ? all.toSorted() : all);
    expect([failures, inOrder(lines)]).toEqual([[], inOrder(kept)]);
    const rejected = Object.values(linesIn(`${root}/rejected`)).flat();
    const lost = files.flat().filter((own) => rejects && !kept.includes(own));
    expect(rejected.map((own) => own.replace(/, "rejected_step".*/, "}")).sort()).toEqual(lost.sort());
  },
);

const ROWS = [
  String.raw`{"id": 1, "contents": "Caf\u00e9 a@b.org", "day": "2024-03-04T09:00:00+09:00", "m": {"x": [0, 0.5], "y": "2024-03-04"}}`,
  String.raw`{"m": {"z": 1e2}, "contents": "Caf\u00e9", "id": 2}`,
];
const [FIRST = "", SECOND = ""] = ROWS;
const withLast = (line: string, member: string) => `${line.slice(0, -1)}, ${member}}`;
const perFile = (query: dpk.Sql) => dpk.defineTransform({ name: "own", summary: "A query.", query: () => query })();
const upperIds = dpk.defineTransform({
  name: "upper_ids",
  summary: "Gives new tables.",
  arrow: { transform: (table) => table.slice(1) },
});

test.each<[string, Chain, string[]]>([
  [
    "a new column goes last",
    (data) => data.withColumns({ year: sql`year(day)` }),
    [withLast(FIRST, '"year": 2024'), withLast(SECOND, '"year": null')],
  ],
  [
    "only a rewritten text changes",
    (data) => data.withColumns({ contents: sql`replace(contents, 'a@b.org', '')` }),
    [FIRST.replace(/Caf.*org/, "Café "), SECOND],
  ],
  [
    "a dropped key goes",
    (data) => data.drop("day", "m"),
    [String.raw`{"id": 1, "contents": "Caf\u00e9 a@b.org"}`, String.raw`{"contents": "Caf\u00e9", "id": 2}`],
  ],
  [
    "select orders its keys",
    (data) => data.select("day", "id"),
    ['{"day": "2024-03-04T09:00:00+09:00", "id": 1}', '{"id": 2}'],
  ],
  [
    "the rest of a changed struct stays",
    (data) => data.withColumns({ m: sql`struct_update(m, z := id * 100)` }),
    [FIRST.replace('04"}', '04", "z": 100}'), SECOND.replace("1e2", "200")],
  ],
  [
    "an edit outlasts resize and shuffle",
    (data) =>
      data
        .withColumns({ k: sql`id` })
        .pipe(dpk.resize({ maxRowsPerTable: 1 }))
        .drop("id")
        .where(sql`k = 2`)
        .pipe(dpk.shuffle()),
    [SECOND.replace('"id"', '"k"')],
  ],
  ["a sort changes no line", (data) => data.orderBy(sql`id DESC`), [SECOND, FIRST]],
  [
    "a query on the dataset changes what it names",
    (data) => data.sql(sql`SELECT * REPLACE (id + 1 AS id) FROM input WHERE id = 1`),
    [FIRST.replace("1,", "2,")],
  ],
  [
    "a query on each file keeps the text of its values",
    (data) => data.pipe(perFile(sql`SELECT day, m, unnest([7, 8]) AS part FROM input WHERE id = 1`)),
    [7, 8].map((part) => withLast(FIRST.replace(/"id.*org", /, ""), `"part": ${part}`)),
  ],
  [
    "so does an Arrow function",
    (data) => data.pipe(upperIds()),
    [String.raw`{"id": 2, "contents": "Caf\u00e9", "m": {"z": 1e2}}`],
  ],
  [
    "no step sees the line",
    (data) =>
      data.pipe(
        filter("to_json(input_table)::VARCHAR NOT LIKE '%u00e9%'"),
        perFile(sql`SELECT id, len(json_keys(to_json(t))) AS n FROM input t`),
      ),
    ['{"id": 1, "n": 4}', '{"id": 2, "n": 4}'],
  ],
])("%s", async (_, chain, expected) => {
  tune(STRICT);
  expect(await inputOf({ "a.jsonl": ROWS }).run(chain)).toMatchObject({ lines: expected, notices: [], failures: [] });
});

test("a query over the dataset that makes new rows says that their text is lost", async () => {
  const { lines, notices } = await inputOf({ "a.jsonl": ROWS }).run((data) =>
    data.sql(sql`SELECT DISTINCT day FROM input WHERE id = 1`),
  );
  expect([lines, notices]).toEqual([
    ['{"day":"2024-03-04 00:00:00"}'],
    [expect.stringContaining("sql makes new rows")],
  ]);
});

test("a join keeps the lines of its left side", async () => {
  const { root, run } = inputOf({ "a.jsonl": ROWS });
  await writeParquet(`${root}/other/a.parquet`, "SELECT 1 AS id, 'x' AS tag");
  const { lines } = await run((data) => data.join(dpk.read(`${root}/other`), { on: "id" }));
  expect(lines).toEqual([withLast(FIRST, '"tag": "x"')]);
});

test("an id that doc_id moves aside keeps its text", async () => {
  const { lines } = await inputOf({ "a.jsonl": ['{"contents": "a", "id": 1.50}'] }).run((data) =>
    data.pipe(dpk.docId({ hashColumn: "id" })),
  );
  expect(lines).toEqual([`{"contents": "a", "id": "${dpk.hexDigest("a", "sha256")}", "id.original": 1.50}`]);
});

test("arrays, archives and files as Windows saves them keep their lines too, also beside other formats", async () => {
  const { lines } = await inputOf({
    "a.json": Buffer.from(`[${FIRST},\n${SECOND}]`),
    "b.jsonl": Buffer.from(`\ufeff${FIRST}\r\n`, "utf16le"),
    "c.jsonl": Buffer.from(`${SECOND}\r\n\r\n`),
    "d.zip": zip({ "a.jsonl": FIRST }),
    "e.csv": ["id,contents", "3,x"],
  }).run((data) => data.where(sql`id > 0`).pipe(dpk.shuffle()));
  expect(lines.sort()).toEqual([FIRST, FIRST, FIRST, SECOND, SECOND, '{"id":3,"contents":"x"}'].sort());
});

test("a missing column is named beside the keys that were not parsed, and those count as columns", async () => {
  const { run } = inputOf({ "a.jsonl": ROWS });
  await expect(run((data) => data.pipe(filter("dy > 0")))).rejects.toThrow(
    'Did you mean "day"? Its columns: id, contents, day, m.',
  );
  const { statistics } = await run((data) => data.pipe(filter("id > 0")));
  expect(statistics).toMatchObject({ total_columns_count: 4, columns_after_filter: 4 });
});

test("a redacted text takes the place of the original, under whichever usual name a file has it", async () => {
  const { lines } = await inputOf({ "a.jsonl": ['{"text": "To a@example.org"}'] }).run((data) =>
    data.pipe(dpk.piiRedactor({ transformedContents: "contents" })),
  );
  expect(lines).toEqual(['{"text": "To <EMAIL_ADDRESS>", "detected_pii": ["EMAIL_ADDRESS"]}']);
});

test("a resumed job redoes only the file that is missing, with the same lines", async () => {
  const { root } = inputOf({ "a.jsonl": ROWS, "b.jsonl": [SECOND, '{"contents": "b", "n": 1.0}'] });
  const write = () =>
    dpk
      .read(`${root}/in`)
      .pipe(dpk.ededup())
      .write(`${root}/out`, { ...INLINE, format: "jsonl", resume: true });
  await write();
  rmSync(`${root}/out/b.jsonl`);
  expect((await write()).notices).toEqual(["Resumed: 1 of 2 output files were finished already."]);
  expect(linesIn(`${root}/out`)).toEqual({ "a.jsonl": ROWS, "b.jsonl": ['{"contents": "b", "n": 1.0}'] });
});
