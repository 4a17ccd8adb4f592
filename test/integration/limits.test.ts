// The rows of docs/limits.md, and the largest inputs below them. Each job has a cap on its memory and on its CPU time.
import { mkdirSync, readFileSync, truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { startCommand, workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { query, texts, writeParquet, type Table } from "../support/parquet.js";
import { runPython } from "./environment.js";

const ENTRY = new URL("../../dist/src/index.js", import.meta.url).href;
const GIB = 2 ** 30;

function runCapped(root: string, line: string, gibibytes = 2, ...caps: string[]) {
  const under = ["prlimit", `--data=${gibibytes * GIB}`, "--cpu=150", ...caps];
  return startCommand(root, line.split(" "), {}, under).ended;
}

const oneText = (text: string, times: number) => `SELECT repeat('${text}', ${times}) AS contents`;
const plugin = (parts: string) =>
  `import { defineTransform, sql } from "${ENTRY}"; export default defineTransform({ name: "own", summary: "Own.", ${parts} });`;
const keys = Array.from({ length: 1001 }, (_, at) => `k${at}`);
const distinct = (rows: number) => `SELECT range::TEXT AS contents FROM range(${rows})`;
const cell = {
  text: "a",
  start_row_offset_idx: 0,
  end_row_offset_idx: 4000,
  start_col_offset_idx: 0,
  end_col_offset_idx: 4000,
};
const table = { self_ref: "#/tables/0", label: "table", data: { table_cells: [cell] } };
const document = { schema_name: "DoclingDocument", body: { children: [{ $ref: "#/tables/0" }] }, tables: [table] };

/** A zstd frame with one empty block, which asks for a window of 4 GiB. */
const WIDE_WINDOW = Buffer.from("28b52ffd00b0010000", "hex");

const PAST: [line: string, files: Record<string, Table | Uint8Array>, message: RegExp][] = [
  ["doc_quality", { "in/a.parquet": oneText("a", 2 ** 20 * 100 + 1) }, /limit is 100 MiB/],
  ["fdedup", { "in/a.parquet": oneText("a", 100e6 + 1) }, /limit is 100 MB/],
  ["noop", { "in/a.csv": `${keys.join()}\n${keys.join()}\n` }, /limit of 1000 columns/],
  ["noop", { "in/a.jsonl": JSON.stringify(Object.fromEntries(keys.map((key) => [key, 1]))) }, /limit of 1000/],
  ["noop", { "in/a.jsonl": `{"a": ${"[".repeat(1e6)}` }, /--max-nesting/],
  ["noop", { "in/a.jsonl.zst": WIDE_WINDOW }, /window .* limit of 2 GiB/],
  ["noop", { "in/a.warc": `WARC/1.0\r\nName: ${"a".repeat(2 ** 21)}` }, /header past the limit/],
  ["doc_chunk", { "in/a.parquet": texts(JSON.stringify(document)) }, /4000 by 4000 cells/],
  ["run big.yaml", { "in/a.parquet": texts("a"), "big.yaml": "#".repeat(2 ** 24 + 1) }, /limit of 16 MiB/],
  ["fdedup --num-permutations 1025", { "in/a.parquet": texts("a") }, /1024/],
  [
    "own --plugin p.mjs",
    { "in/a.parquet": distinct(1001), "p.mjs": plugin('folders: () => "contents"') },
    /1000 folders/,
  ],
  [
    "own --plugin p.mjs",
    { "in/a.parquet": distinct(10_001), "p.mjs": plugin("countBy: () => sql`contents`") },
    /10000 values/,
  ],
  ["resize --max-rows-per-table 1", { "in/a.parquet": distinct(1e6 + 1) }, /1000000 files/],
  ["noop --workers 1001", { "in/a.parquet": texts("a") }, /1 to 1000/],
];

test.each(PAST.map(([line, files, message]) => ({ line, files, message })))(
  "$line refuses what is past its limit: $message",
  async ({ line, files, message }) => {
    const { root, output } = await workspace();
    for (const [name, content] of Object.entries(files)) {
      if (name.endsWith(".parquet")) await writeParquet(`${root}/${name}`, content as Table);
      else writeFile(`${root}/${name}`, content as string);
    }
    const { code, stderr } = await runCapped(root, `${line} in out`);
    expect(stderr).toMatch(message);
    expect([1, 2]).toContain(code);
    expect(filesIn(output).filter((name) => name.endsWith(".parquet"))).toEqual([]);
  },
);

test("ededup refuses a text past its limit", async () => {
  const { root } = await workspace({ "a.parquet": oneText("a".repeat(1025), 2 ** 20) });
  expect(await runCapped(root, "ededup in out --workers 1", 8)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/limit is 1 GiB/),
  });
});

test("lang_id refuses a model past its limit", async () => {
  const { root } = await workspace({ "a.parquet": texts("a") });
  writeFile(`${root}/model.bin`, "");
  truncateSync(`${root}/model.bin`, 2 * GIB);
  expect(await runCapped(root, "lang_id in out --model-url ./model.bin")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/limit of 2 GiB/),
  });
});

test("a schema at the limit of depth is copied, and a deeper one is refused", async () => {
  const { root, input, output } = await workspace();
  mkdirSync(input, { recursive: true });
  runPython(
    `import sys, pyarrow as pa, pyarrow.parquet as pq
for depth in (500, 501):
    column = pa.array([1])
    for _ in range(depth - 1): column = pa.StructArray.from_arrays([column], ["a"])
    pq.write_table(pa.table({"a": column}), f"{sys.argv[1]}/{depth}.parquet", store_schema=False)`,
    input,
  );
  expect(await runCapped(root, "noop in out --sleep-sec 0")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/501\.parquet.*limit of 500 levels/),
  });
  expect(filesIn(output)).toContain("500.parquet");
});

test("a text just below the limits goes through", async () => {
  const { root, output } = await workspace({ "a.parquet": oneText("some words ", 9e6) });
  expect(await runCapped(root, "doc_quality,ededup,fdedup in out --workers 1", 4)).toMatchObject({ code: 0 });
  expect(await query(`SELECT docq_total_words AS words FROM '${output}/a.parquet'`)).toEqual([{ words: 18e6 }]);
});

test("long documents in one row group, several times the memory, keep their order with many workers", async () => {
  const { root, input, output } = await workspace();
  mkdirSync(input, { recursive: true });
  runPython(
    `import sys, pyarrow as pa, pyarrow.parquet as pq
rows = range(100_000)
table = pa.table({"n": pa.array(rows), "contents": pa.array((f"{n}" + " some words" * 1400 for n in rows), size=len(rows))})
pq.write_table(table, sys.argv[1], use_dictionary=False)`,
    `${input}/a.parquet`,
  );
  const flags = "--int-column id --criteria-list ['n%2=0'] --memory 500MB --workers 16";
  expect(await runCapped(root, `filter,doc_id,doc_quality in out ${flags}`, 1)).toMatchObject({ code: 0, stderr: "" });
  const checks =
    "count(*) AS rows, bool_and(n = 2 * id AND id = file_row_number AND docq_total_words = 2801) AS isRight";
  expect(await query(`SELECT ${checks} FROM '${output}/a.parquet'`)).toEqual([{ rows: 50_000, isRight: true }]);
});

test("20,000 tiny files need few descriptors and little memory", { timeout: 300_000 }, async () => {
  const { root, input, metadata } = await workspace({ "0.parquet": texts("a", "b") });
  const bytes = readFileSync(`${input}/0.parquet`);
  for (let n = 1; n < 20_000; n++) writeFile(`${input}/${n % 100}/${n}.parquet`, bytes);
  const ended = await runCapped(root, "doc_id,ededup in out --int-column id --workers 2", 1, "--nofile=400");
  expect(ended).toMatchObject({ code: 0, stderr: "" });
  expect(metadata().job_output_stats).toMatchObject({ "final id": 40_000, result_doc_count: 2 });
});

test("the same rows as one file and as 1,000 give the same rows", async () => {
  const rows = "SELECT range AS n, range // 3 AS part, 'text ' || (range * 7 % 1900) AS contents FROM range(3000)";
  const { root, succeed } = await workspace({ "one/a.parquet": `SELECT n, contents FROM (${rows})` });
  await query(
    `COPY (SELECT n, contents, lpad(part::TEXT, 4, '0') AS part FROM (${rows})) TO '${root}/in/many' (FORMAT parquet, PARTITION_BY part)`,
  );
  const results = ["one", "many"].map(async (shape) => {
    await succeed(`ededup,doc_id in/${shape} ${shape} --int-column id`);
    return query(`SELECT n, contents, id FROM '${root}/${shape}/**/*.parquet' ORDER BY n`);
  });
  const [one, many] = await Promise.all(results);
  expect(one).toHaveLength(1900);
  expect(many).toEqual(one);
});
