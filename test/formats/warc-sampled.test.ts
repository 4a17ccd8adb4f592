// A job of one stage surveys only the start of a WARC file.
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as dpk from "dpk-sql";
import { expect, test } from "vitest";
import { engineRecord, PLAIN, STRICT, tune } from "../engine/tuned.js";
import { filled } from "../ingest/documents.js";
import { warcRecord } from "../support/archives.js";
import { readFolder } from "../support/parquet.js";
import { inputOf, type Chain } from "./lines.js";

const { sql } = dpk;
const SAMPLE = { sampleBytes: 700 };

const record = (n: number, text = `<p>Page ${n % 40}`, fields = {}) =>
  warcRecord("resource", `http://a/${n}`, text, { "Content-Type": "text/html", ...fields });
const records = Array.from({ length: 60 }, (_, n) =>
  n === 55 ? record(n, "<p>Cut", { "WARC-Truncated": "length" }) : record(n),
);
const FILES = {
  "a.warc.gz": Buffer.concat(records.map((one) => gzipSync(one))),
  "b.warc": Buffer.concat(records.slice(9)),
};

async function outcomes(files: Record<string, Buffer>, chain: Chain, tuning: object, options = {}) {
  const { root, run } = inputOf(files);
  const outcomeBy = async (own: object, place: number) => {
    tune(own);
    const rejected = `${root}/why${place}`;
    const { output, steps, failures, notices } = await run(chain, { format: "parquet", rejected, ...options });
    const { job_output_stats: statistics } = JSON.parse(readFileSync(`${output}/metadata.json`, "utf8"));
    const counts = steps.map((step) => ({ ...step, seconds: 0 }));
    const written = { rows: await readFolder(output), rejected: await readFolder(rejected).catch(() => ({})) };
    return { ...written, counts, failures, notices: [...notices].sort(), read: statistics.source_doc_count };
  };
  const [plain, fast] = [await outcomeBy(PLAIN, 0), await outcomeBy(tuning, 1)];
  expect(fast).toEqual(plain);
  return { ...plain, record: engineRecord(`${root}/out1`) };
}

test.each<[string, Chain, object, number | undefined]>([
  ["rows", (data) => data.pipe(dpk.extractText()).where(sql`contents < 'Page 3'`), {}, 2],
  ["a subquery", (data) => data.pipe(dpk.filter({ criteriaList: ["url > (SELECT min(url) FROM input)"] })), {}, 2],
  ["folders", (data) => data.withColumns({ last: sql`right(url, 1)` }), { partitionBy: ["last"] }, 2],
  ["row numbers", (data) => data.pipe(dpk.docId({ intColumn: "id" })), {}, undefined],
  ["a limit", (data) => data.limit(70), {}, undefined],
  ["an exchange", (data) => data.pipe(dpk.extractText(), dpk.ededup()), {}, undefined],
])("a sampled file gives the rows, counts and notices of a surveyed one: %s", async (_, chain, options, sampled) => {
  const { notices, read, record: engine } = await outcomes(FILES, chain, { ...STRICT, ...SAMPLE }, options);
  expect(notices.filter((notice) => notice.includes("truncated records: 1."))).toHaveLength(2);
  expect([read, engine.fast_paths.sampled_file]).toEqual([111, sampled]);
});

test("a file that is damaged after its sample fails, and nothing of it is written", async () => {
  const files = { ...FILES, "b.warc": FILES["b.warc"].subarray(0, -12) };
  const { rows, failures } = await outcomes(files, (data) => data.pipe(dpk.extractText()), { ...STRICT, ...SAMPLE });
  expect([Object.keys(rows), JSON.stringify(failures)]).toEqual([
    ["a.parquet"],
    expect.stringContaining("record 51 is cut short"),
  ]);
});

test("a file whose later records are far larger is surveyed after all", async () => {
  const files = { "a.warc": Buffer.concat([...records, record(60, "a".repeat(50_000))]) };
  const tuning = { ...SAMPLE, mostSampledGroupBytes: 40_000 };
  const { read, record: engine } = await outcomes(files, (data) => data.pipe(dpk.extractText()), tuning);
  expect([read, engine.fallbacks]).toEqual([61, { surveyed_again: 1 }]);
});

test("a large file streams even if there are workers to share it", async () => {
  tune({ ...SAMPLE, largeFileBytes: 1000 });
  const { succeed, output } = await filled({ "a.warc": FILES["b.warc"] });
  await succeed("extract_text in out --workers 4");
  expect(engineRecord(output).fast_paths).toMatchObject({ sampled_file: 1 });
});
