import { existsSync } from "node:fs";
import { join } from "node:path";
import { fdedup, fromRows, runTransform } from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folders, ONE } from "../api/support.js";
import { plainMinhash } from "../kernels/shingles-twin.js";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readColumn, readFolder, readRows, texts, writeFolder, writeParquet } from "../support/parquet.js";
import { document, words } from "./documents.js";

const kept = async (contents: (string | null)[], options = {}) =>
  (
    await fromRows(contents.map((text, n) => ({ n, contents: text })))
      .pipe(fdedup(options))
      .toArray(ONE)
  ).map(({ n }) => n);

const FILES = {
  "a.parquet": [document(1), document(2), document(3, " end")].map((contents, at) => ({
    int_id_column: 10 - at,
    contents,
  })),
  "sub/b.parquet": [document(1, " longer"), document(3, " END"), document(4)].map((contents, at) => ({
    int_id_column: at,
    contents,
  })),
};
const CLEANED = { "a.parquet": [9], "sub/b.parquet": [0, 1, 2] };

test("the longest stays, then the smallest id of any type, then the first", async () => {
  const { run, output } = await workspace(FILES);
  await run("fdedup in out");
  expect(await readColumn(output, "int_id_column")).toEqual(CLEANED);
  const rows = ["b", "a", "a"].map((key, n) => ({ key, n, contents: document(1) }));
  expect(
    await fromRows(rows)
      .pipe(fdedup({ documentIdColumn: "key" }))
      .toArray(ONE),
  ).toEqual([rows[1]]);
  expect(await kept([document(1), document(1)])).toEqual([0]);
});

test("the result is that of the plain algorithm, with any workers and files", async () => {
  const options = {
    numPermutations: 24,
    numBands: 6,
    numMinhashesPerBand: 2,
    wordShingleSize: 1,
    jaccardSimilarityThreshold: 0.6,
  };
  const contents = fc
    .sample(fc.subarray(words(1, 14), { minLength: 3 }), { seed: 3, numRuns: 400 })
    .map((list) => list.join(" "));
  const documents = contents
    .map((text, n) => ({ n, length: text.length, values: plainMinhash(text, 1, "word", 24, 42)! }))
    .sort((a, b) => b.length - a.length || a.n - b.n);
  const gone = new Set();
  for (let band = 0; band < 6; band++) {
    const staying = new Map();
    for (const { n, values } of documents) {
      const key = values.slice(2 * band, 2 * band + 2).join();
      const rivals = staying.get(key) ?? [];
      if (rivals.some((other) => values.filter((value, at) => value === other[at]).length / 24 >= 0.6)) gone.add(n);
      else staying.set(key, [...rivals, values]);
    }
  }
  const expected = contents.flatMap((_, n) => (gone.has(n) ? [] : n));
  expect(expected.length).toSatisfy((count: number) => count > 20 && count < 200);
  for (const [size, workers] of [
    [400, 1],
    [37, 3],
  ] as const) {
    const rows = contents.map((text, n) => ({ n, contents: text }));
    const files = Array.from({ length: Math.ceil(400 / size) }, (_, at) => [
      `${100 + at}.parquet`,
      rows.slice(at * size, (at + 1) * size),
    ]);
    const { data } = await folders(Object.fromEntries(files));
    expect((await data.pipe(fdedup(options)).toArray({ ...ONE, workers })).map(({ n }) => n)).toEqual(expected);
  }
});

test("unrelated texts all stay; short ones go only if equal; empty and NULL ones always stay", async () => {
  expect(await kept(Array.from({ length: 10 }, (_, topic) => document(topic)))).toHaveLength(10);
  expect(await kept(["red", "blue", "red", "", null, "", "?!", null])).toEqual([0, 1, 3, 4, 5, 6, 7]);
});

test("one step gives each dataset its own result", async () => {
  const step = fdedup();
  for (const rows of [texts(document(1), document(1)), texts(document(1), document(2))])
    expect(await fromRows(rows).pipe(step).count(ONE)).toBe(new Set(rows.map(({ contents }) => contents)).size);
});

test("mixed shingles find Chinese, Japanese and Thai duplicates, and word shingles say that they do not", async () => {
  const unspaced = [0x4e00, 0x3042, 0x0e01].map((first, script) =>
    fc
      .sample(fc.nat(script === 0 ? 2000 : 40), { seed: first, numRuns: 400, unbiased: true })
      .map((n) => String.fromCodePoint(first + n))
      .join(""),
  );
  const contents = [
    ...unspaced.flatMap((text) => [text, text.slice(0, 200) + text.slice(201)]),
    document(1, " a"),
    document(1),
  ];
  expect(await kept(contents, { shingleOption: "mixed" })).toEqual([0, 2, 4, 6]);
  const { run } = await workspace({ "a.parquet": texts(...contents) });
  expect((await run("fdedup in out")).stderr).toContain("without spaces: 6. Word shingles miss their near duplicates");
});

test("verifying keeps a row that only its signature makes a duplicate", async () => {
  const contents = [document(1, " and more"), document(1), words(1).slice(0, 150).join(" ")];
  const loose = { jaccardSimilarityThreshold: 0.5 };
  expect(await kept(contents, loose)).toEqual([0]);
  for (const verify of ["jaccard", "edit"])
    expect(await kept(contents, { ...loose, verify, verifyThreshold: 0.9 })).toEqual([0, 2]);
  expect(await kept([document(1), document(1).toUpperCase(), document(1)], { verify: "edit" })).toEqual([0, 1]);
});

test("a threshold alone chooses the bands, and says so", async () => {
  const { run } = await workspace(FILES);
  expect((await run("fdedup in out --jaccard_similarity_threshold 0.5")).stderr).toContain("28 bands of 4 values");
  expect((await run("fdedup in out --fdedup_jaccard_similarity_threshold 0.75")).stderr).toContain(
    "14 bands of 8 values",
  );
});

test.each([
  ["--num_bands 20", "--num_bands times --num-minhashes-per-band must not exceed --num-permutations, but 20 × 8 > 112"],
  ["--jaccard_similarity_threshold 1.5", "must lie from 0 to 1"],
  ["--word_shingle_size 0", "must be at least 1"],
  ["--services Cleaning", "must be some of SignatureCalculation"],
  ["--document_id_column nope", 'no column "nope"'],
  ["--input_folder elsewhere", "Give the folders once"],
])("%s is a wrong call", async (flags, message) => {
  const { run, output } = await workspace(FILES);
  const { code, stderr } = await run(`fdedup in out ${flags}`);
  expect([code, existsSync(output)]).toEqual([2, false]);
  expect(stderr.replaceAll("_", "-")).toContain(message.replaceAll("_", "-"));
});

test("DPK's folder flags put each mode in its subfolder, beside the list", async () => {
  const { succeed, output, input } = await workspace(FILES);
  await succeed("fdedup --input_folder in --output_folder out");
  await succeed("fdedup --input_folder in --output_folder out --operation_mode annotate");
  const params = { input_folder: input, output_folder: output, operation_mode: "filter_non_duplicates" };
  await runTransform("fdedup", { params, ...ONE });
  expect(await readColumn(join(output, "cleaned"), "int_id_column")).toEqual(CLEANED);
  expect(await readColumn(join(output, "duplicates"), "int_id_column")).toEqual({ "a.parquet": [10, 8] });
  expect((await readColumn(join(output, "annotated"), "duplicate"))["a.parquet"]).toEqual(["d", "", "d"]);
  const list = await readRows(join(output, "docs_to_remove_consolidated/docs_to_remove_consolidated.parquet"));
  expect(list.map((row) => row.docs_to_remove)).toEqual([10, 8]);
});

test.each([
  ["in out", "", true],
  ["--input_folder in --output_folder out", "cleaned", true],
  ["--input_folder in --output_folder out", "cleaned", false],
])("the stages run apart with %s, and share their work", async (folderFlags, subfolder, hasIds) => {
  const withoutIds = Object.entries(FILES).map(([name, rows]) => [name, rows.map(({ contents }) => ({ contents }))]);
  const { succeed, output, root } = await workspace(hasIds ? FILES : Object.fromEntries(withoutIds));
  const keys = new Set();
  for (const stage of ["SignatureCalculation", "ClusterAnalysis", "GetDuplicateList"]) {
    await succeed(`fdedup ${folderFlags} --services ${stage}`);
    keys.add(
      filesIn(output)
        .filter((name) => name.endsWith(".keys"))
        .join(),
    );
    expect(await readFolder(join(output, subfolder))).toEqual({});
  }
  expect([...keys]).toEqual([expect.stringContaining(".keys")]);
  await succeed(`fdedup ${folderFlags} --services DataCleaning`);
  await succeed("fdedup in whole");
  expect(await readFolder(join(output, subfolder))).toEqual(await readFolder(join(root, "whole")));
});

test("cleaning takes a list of ids, and refuses one that names two rows", async () => {
  const { run, root, output, input } = await workspace(FILES);
  await writeParquet(join(root, "list.parquet"), [{ docs_to_remove: 9 }, { docs_to_remove: 2 }]);
  const line = "fdedup in out --services DataCleaning --duplicate_list_location list.parquet";
  await run(line);
  expect(await readColumn(output, "int_id_column")).toEqual({ "a.parquet": [10, 8], "sub/b.parquet": [0, 1] });
  await writeFolder(input, { "c.parquet": [{ int_id_column: 9, contents: "other" }] });
  expect(await run(line)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Several rows have the listed id 9"),
  });
});

test("another corpus in the same folders gets its own result, and a bad file is named at each stage", async () => {
  const { run, input, output } = await workspace(FILES);
  await run("fdedup in out --services SignatureCalculation,ClusterAnalysis");
  await writeFolder(input, { "sub/b.parquet": [{ int_id_column: 0, contents: document(9) }] });
  writeFile(join(input, "cut.parquet"), "PAR1");
  for (const stage of ["SignatureCalculation", "DataCleaning"])
    expect(await run(`fdedup in out --services ${stage}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("cut.parquet"),
    });
  expect(await readColumn(output, "int_id_column")).toEqual({ "a.parquet": [10, 9, 8], "sub/b.parquet": [0] });
});

test("100,000 copies, a crowd of near copies and a long chain give the same survivors in little memory", async () => {
  const list = `[${words(1, 3100).map((word) => `'${word}'`)}]`;
  const word = "translate(CAST(range AS VARCHAR), '0123456789', 'abcdefghij')";
  const { succeed, root } = await workspace({
    "chain.parquet": `SELECT 'chain' AS kind, array_to_string(${list}[range + 1 : range + 60], ' ') AS contents FROM range(3000)`,
    "copies.parquet": `SELECT 'copy' AS kind, '${words(2, 20).join(" ")}' AS contents FROM range(100000)`,
    "near.parquet": `SELECT 'near' AS kind, '${words(3, 100).join(" ")} ' || ${word} AS contents FROM range(20000)`,
  });
  await succeed("fdedup in one --workers 1 --memory 350MB");
  await succeed("fdedup in two --workers 2");
  const left = await readFolder(join(root, "one"));
  expect(await readFolder(join(root, "two"))).toEqual(left);
  expect([left["copies.parquet"]!.length, left["near.parquet"]!.length]).toEqual([1, 1]);
  expect(left["chain.parquet"]!.length).toBeLessThan(600);
});
