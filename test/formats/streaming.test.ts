import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as dpk from "dpk-sql";
import { expect, onTestFinished, test, vi } from "vitest";
import { engineRecord, INLINE, PLAIN, STRICT, TINY, tune } from "../engine/tuned.js";
import { warcRecord } from "../support/archives.js";
import { filesIn, writeFile } from "../support/folder.js";
import { columnsOf, readFolder } from "../support/parquet.js";
import { inputOf, type Chain } from "./lines.js";

const { sql } = dpk;
const filter = (condition: string) => dpk.filter({ criteriaList: [condition] });
const json = (...rows: unknown[]) => rows.map((row) => JSON.stringify(row));
const zstd = (lines: string[], ...flags: string[]) =>
  execFileSync("zstd", ["-q", ...flags], { input: `${lines.join("\n")}\n` });
const PARQUET = { format: "parquet" } as const;

const rowsFrom = (first: number) =>
  json(
    ...Array.from({ length: 12 }, (_, at) => ({
      n: first + at,
      contents: `Text ${"x".repeat((first + at) % 17)}`,
      ...(at % 3 > 0 && {
        day: "2024-03-04T09:00:00+09:00",
        m: { x: [at, 0.5], at: ["2020-01-01"], none: null },
        mixed: [1, "a"],
      }),
      none: null,
    })),
  );
const FILES = {
  "a.jsonl": rowsFrom(0),
  "b.jsonl.gz": Buffer.concat([gzipSync(`${rowsFrom(20).join("\r\n")}\r\n`), gzipSync(rowsFrom(40).join("\n"))]),
  "c.jsonl.zst": zstd(rowsFrom(60)),
  "d.json": [`[${rowsFrom(80).join()}]`],
  "e.jsonl": [""],
};

test.each<[string, Chain]>([
  ["filter", (data) => data.pipe(filter("n % 3 > 0 AND year(day) = 2024"))],
  ["ids", (data) => data.pipe(dpk.docId({ intColumn: "id", hashColumn: "hash" }), filter("id % 2 = 0"))],
  ["dedup", (data) => data.pipe(filter("n <> 3"), dpk.ededup(), dpk.fdedup())],
  [
    "resize",
    (data) =>
      data.pipe(dpk.docId({ hashColumn: "hash" }), dpk.ededup(), filter("n > 1"), dpk.resize({ maxRowsPerTable: 5 })),
  ],
  ["window", (data) => data.pipe(filter("n > (SELECT avg(n) FROM input)"))],
  ["types", (data) => data.withColumns({ types: sql`typeof(day) || typeof(m.at) || typeof(mixed)` }).limit(30)],
  ["shuffle", (data) => data.where(sql`n > 3`).pipe(dpk.shuffle())],
])("streamed files give the parquet that decoded ones give: %s", async (_, chain) => {
  const { root, run } = inputOf(FILES);
  const contentsBy = async (tuning: object) => {
    tune(tuning);
    const { output, steps, failures } = await run(chain, PARQUET);
    const files = await readFolder(output);
    const types = await Promise.all(Object.keys(files).map((name) => columnsOf(`${output}/${name}`)));
    return { files, types, failures, steps: steps.map((step) => ({ ...step, seconds: 0 })) };
  };
  const plain = await contentsBy(PLAIN);
  expect([plain.failures, plain.types.length > 0]).toEqual([[], true]);
  expect(await contentsBy(STRICT)).toEqual(plain);
  expect(engineRecord(`${root}/out1`).fast_paths.streamed_file).toBeGreaterThan(2);
});

/** Runs a filter that keeps one row in a hundred, and gives the most that the work folder held when a file was scanned. */
async function workBytes(files: Parameters<typeof inputOf>[0], then: Chain) {
  const { root, run } = inputOf(files);
  let [most, calls] = [0, 0];
  const sizes = () => filesIn(`${root}/work`).map((name) => statSync(`${root}/work/${name}`).size);
  const watch = dpk.defineTransform({
    name: "watch",
    summary: "Keeps few rows, and measures the work folder.",
    functions: () => ({
      seldom: {
        parameters: ["VARCHAR"],
        returns: "BOOLEAN",
        run: () => {
          if (calls++ % 100 !== 0) return false;
          most = Math.max(
            most,
            sizes().reduce((sum, size) => sum + size, 0),
          );
          return true;
        },
      },
    }),
    keep: () => ({ seldom: sql`seldom(contents)` }),
  });
  const { rowsOut } = await run((data) => then(data.pipe(watch())), { workFolder: `${root}/work` });
  expect(rowsOut).toBe(8);
  return most / readdirSync(`${root}/in`).reduce((sum, name) => sum + statSync(`${root}/in/${name}`).size, 0);
}

const noise = (seed: string) => createHash("shake256", { outputLength: 600 }).update(seed).digest("base64");
const eight = <File>(extension: string, make: (texts: string[]) => File) =>
  Object.fromEntries(
    Array.from({ length: 8 }, (_, file) => [
      `${file}.${extension}`,
      make(Array.from({ length: 100 }, (_, row) => noise(`${file} ${row}`))),
    ]),
  );

test.each<[string, Chain]>([
  ["alone", (data) => data],
  ["before dedup", (data) => data.pipe(dpk.ededup())],
  ["before resize", (data) => data.pipe(dpk.resize({ maxRowsPerTable: 3 }))],
])("a filter %s puts no copy of its input into the work folder", async (_, then) => {
  expect(
    await workBytes(
      eight("jsonl", (texts) => json(...texts.map((contents) => ({ contents })))),
      then,
    ),
  ).toBeLessThan(0.05);
  const records = (texts: string[]) =>
    Buffer.concat(
      texts.map((text) => Buffer.from(warcRecord("conversion", "u", text, { "Content-Type": "text/plain" }))),
    );
  expect(await workBytes(eight("wet", records), then)).toBeLessThan(0.05);
});

test.each([
  [String.raw`"\x"`, "line 2 is not JSON: a string has a bad escape"],
  [
    String.raw`"\ud83d"`,
    String.raw`line 2 has \ud83d, a lone surrogate, which UTF-8 cannot hold. Mend it, or give --lone-surrogates replace.`,
  ],
  ['"a\tb"', "line 2 is not JSON: a string has the control character"],
])("a fault within a string that no step reads fails its file by its line: %s", async (text, message) => {
  const { run } = inputOf({ "a.jsonl": ['{"n": 1, "t": "a"}', `{"n": 2, "t": ${text}}`], "b.jsonl": json({ n: 3 }) });
  for (const options of [{}, PARQUET]) {
    const { failures, rowsOut } = await run((data) => data.where(sql`n > 0`), options);
    expect([failures, rowsOut]).toEqual([[{ file: "a.jsonl", message: expect.stringContaining(message) }], 1]);
  }
  await expect(dpk.read(`${(await run((data) => data)).output}/../in`).count(INLINE)).rejects.toThrow(message);
});

test("lone surrogates are replaced on request, and counted", async () => {
  const rows = [String.raw`{"t": "a\ud83d", "\ude00": "\\ud83d \ud83d\ude00 \ude00\ud83d\ud83d\ude00"}`, '{"t": "b"}'];
  const { lines, notices } = await inputOf({ "a.jsonl": rows }, { loneSurrogates: "replace" }).run((data) =>
    data.where(sql`length(t) = 2`),
  );
  expect(lines).toEqual([String.raw`{"t": "a\ufffd", "\ufffd": "\\ud83d \ud83d\ude00 \ufffd\ufffd\ud83d\ude00"}`]);
  expect(notices).toEqual([expect.stringMatching(/a\.jsonl.* lone surrogates replaced by U\+FFFD: 4\.$/)]);
});

test("a zstd window of 2 GiB is read, and damage behind it is still found", async () => {
  const rows = rowsFrom(0);
  const packed = zstd(rows, "-1", "--long=31");
  const { written, failures } = await inputOf({ "a.jsonl.zst": packed, "b.jsonl.zst": packed.subarray(0, -9) }).run(
    (data) => data,
  );
  expect(written).toEqual({ "a.jsonl": rows });
  expect(failures).toEqual([{ file: "b.jsonl.zst", message: expect.stringContaining("damaged or cut short") }]);
});

test("without the program zstd, a long window says what to install", async () => {
  const { run } = inputOf({ "a.jsonl.zst": zstd(rowsFrom(0), "--long=28") });
  vi.stubEnv("PATH", "");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect((await run((data) => data)).failures[0]?.message).toContain("window of 256 MiB needs the program zstd");
});

const SHARDS = {
  "a.jsonl": json({ contents: "a", lang: null, m: { n: 1, tags: [] } }),
  "b.jsonl": json({ contents: "b", lang: "EN", m: { n: 1.5, url: "u", tags: ["x"] }, own: 1 }),
  "c.jsonl": json({ contents: "c", m: null }),
};

test.each([PLAIN, STRICT])("shards take the types and keys that they lack from each other (%#)", async (tuning) => {
  tune(tuning);
  const { run } = inputOf(SHARDS);
  const chain: Chain = (data) => data.pipe(filter("coalesce(lower(lang), 'en') = 'en' AND coalesce(m.url, 'u') = 'u'"));
  const { lines, notices } = await run(chain);
  expect(lines).toEqual(Object.values(SHARDS).flat());
  expect(notices).toEqual([expect.stringMatching(/c\.jsonl: no row has the key "lang", which other files have/)]);
  const { output } = await run(chain, PARQUET);
  expect(await columnsOf(`${output}/a.parquet`)).toEqual([
    "contents VARCHAR",
    "lang VARCHAR",
    "m STRUCT(n BIGINT, tags VARCHAR[], url VARCHAR)",
  ]);
});

test.each([PLAIN, STRICT])("a key that is null in every shard suits any function (%#)", async (tuning) => {
  tune(tuning);
  const { lines } = await inputOf({ "a.jsonl": SHARDS["a.jsonl"] }).run((data) =>
    data.pipe(filter("lang IS NULL OR lower(lang) = 'en' OR lang > 3")),
  );
  expect(lines).toEqual(SHARDS["a.jsonl"]);
});

test("a file without the text still fails, and resize merges shards of other keys", async () => {
  const { run } = inputOf({ ...SHARDS, "d.jsonl": json({ rows: 3 }) });
  const { written, failures } = await run((data) => data.pipe(dpk.ededup(), dpk.resize({ maxRowsPerTable: 9 })));
  expect(written).toEqual({ "c.jsonl": Object.values(SHARDS).flat() });
  expect(failures).toEqual([{ file: "d.jsonl", message: expect.stringContaining("has no column") }]);
});

test("a shard is done again on resume when a new one shows its type", async () => {
  const { root } = inputOf({ "a.jsonl": SHARDS["a.jsonl"] });
  const write = () => dpk.read(`${root}/in`).write(`${root}/out`, { ...INLINE, resume: true });
  await write();
  writeFile(`${root}/in/b.jsonl`, SHARDS["b.jsonl"].join());
  await write();
  expect(await columnsOf(`${root}/out/a.parquet`)).toContain("lang VARCHAR");
});

test("thousands of rare nested keys are kept as JSON, in little memory", async () => {
  const rows = Array.from({ length: 4200 }, (_, n) => ({
    contents: "a",
    m: { [`k${n % 60}`]: { [`k${Math.floor(n / 60)}`]: "v" } },
  }));
  const { output, failures } = await inputOf({ "a.jsonl": json(...rows) }).run((data) => data, {
    ...PARQUET,
    memory: "500MB",
  });
  expect(failures).toEqual([]);
  expect(await columnsOf(`${output}/a.parquet`)).toEqual(["contents VARCHAR", "m JSON"]);
});

test("a file that DuckDB is fed gives all its rows in order, batch after batch, to each stage", async () => {
  const rows = json(
    ...Array.from({ length: 20_000 }, (_, n) => ({ n, contents: `${"x".repeat(n % 1500)} ${n % 19_000}` })),
  );
  tune(STRICT);
  const { run } = inputOf({ "a.jsonl.xz": execFileSync("xz", ["-0"], { input: `\ufeff${rows.join(" \r\n\n")}` }) });
  const { lines, failures } = await run((data) =>
    data
      .where(sql`n % 7 > 0`)
      .distinct("contents")
      .where(sql`n > 10`),
  );
  expect([failures, lines]).toEqual([[], rows.filter((_, n) => n % 7 > 0 && n > 10)]);
  const failed = await run((data) => data.where(sql`CAST(if(n = 4000, contents, '1') AS INTEGER) > 0`));
  expect(failed.failures[0]?.message).toContain("That is in row 4000 of the file");
});

test("a bad string in a file that DuckDB is fed fails it, though no step reads that string", async () => {
  const { failures } = await inputOf({ "a.json": ['[{"a": "b"},', String.raw`{"a": "\x"}]`] }).run((data) => data);
  expect(failures[0]?.message).toContain("item 2, at line 2, is not JSON");
});

test("a key that some shards lack can be dropped, selected and partitioned by", async () => {
  const { run } = inputOf(SHARDS);
  expect((await run((data) => data.drop("own").select("contents", "lang"))).lines).toEqual(
    json({ contents: "a", lang: null }, { contents: "b", lang: "EN" }, { contents: "c" }),
  );
  const { written } = await run((data) => data, { partitionBy: ["own"] });
  expect(Object.keys(written)).toEqual([
    "own=1/b.jsonl",
    ...["a", "c"].map((name) => `own=__HIVE_DEFAULT_PARTITION__/${name}.jsonl`),
  ]);
});

test("the parquet files of a dataset get one schema, but no integer is rounded for it", async () => {
  const { output, notices } = await inputOf({
    ...SHARDS,
    "d.jsonl": json({ day: "2024-03-04", contents: "d" }),
    "e.jsonl": json({ contents: "e", day: "soon" }),
  }).run((data) => data, { ...PARQUET, layout: "dataset" });
  for (const name of "abcde")
    expect(await columnsOf(`${output}/data/${name}.parquet`)).toEqual([
      "contents VARCHAR",
      "lang VARCHAR",
      "m STRUCT(n DOUBLE, tags VARCHAR[], url VARCHAR)",
      "own BIGINT",
      "day VARCHAR",
    ]);
  expect(notices).toEqual([]);
  const large = await inputOf({ "a.jsonl": ['{"n": 9007199254740993}'], "b.jsonl": ['{"n": 0.5}'] }).run(
    (data) => data,
    { ...PARQUET, layout: "dataset" },
  );
  expect(await columnsOf(`${large.output}/data/a.parquet`)).toEqual(["n BIGINT"]);
  expect(large.notices).toEqual([expect.stringContaining("The files differ in their columns or types")]);
});

test("blanks and line ends make no difference in a zstd file, and DuckDB reads it as it is", async () => {
  const rows = [...rowsFrom(0).slice(0, 4), String.raw`{"n": 4, "contents": "\"a\", \\ # \u0001 é"}`];
  const text = [`${rows[0]}\r`, "", ` \t${rows[1]}`, " \r", `${rows[2]}\t \r`, rows[3]!, rows[4]!];
  tune(STRICT);
  const { run } = inputOf({ "a.jsonl.zst": zstd(text), "b.jsonl.zst": zstd(text.slice(1)) });
  expect((await run((data) => data.where(sql`n >= 0`).distinct("n"))).lines).toEqual(rows);
  expect((await run((data) => data)).lines).toEqual([...rows, ...rows.slice(1)]);
});

test("a zstd file that is cut between two lines fails, and one with a very long line is read", async () => {
  const frame = zstd(rowsFrom(0));
  const long = json({ contents: "x".repeat(40 << 20) }, { contents: "y" });
  const { lines, failures } = await inputOf({
    "a.jsonl.zst": Buffer.concat([frame, frame.subarray(0, 12)]),
    "b.jsonl.zst": frame.subarray(0, -2),
    "c.jsonl.zst": zstd(long),
  }).run((data) => data);
  expect(failures.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringContaining("damaged or cut short")),
  );
  expect(lines.join() === long.join()).toBe(true);
});

test("a large file is decoded and split only where there are workers to share it and work to share", async () => {
  const { root } = inputOf({ "a.jsonl": rowsFrom(0) });
  tune(TINY);
  const explain = (step: dpk.Step, workers: number) => dpk.read(`${root}/in`).pipe(step).explain({ workers });
  expect(await explain(dpk.ededup(), 4)).toContain(
    "Records are decoded into the work folder (the workers can then share",
  );
  expect(await explain(dpk.ededup(), 2)).toMatch(/^(?!.*are split).*Records are streamed/s);
  expect(await explain(filter("n > 0"), 4)).toContain("Records are streamed");
});

test("a path that a step's option names is NULL in a shard that lacks its last field", async () => {
  const { lines, failures } = await inputOf({ "a.jsonl": SHARDS["a.jsonl"], "b.jsonl": SHARDS["b.jsonl"] }).run(
    (data) => data.where(sql`${sql.column("m.url")} IS NULL`),
  );
  expect([failures, lines]).toEqual([[], SHARDS["a.jsonl"]]);
});
