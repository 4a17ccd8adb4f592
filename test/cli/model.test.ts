import fc from "fast-check";
import { hash } from "node:crypto";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { readFolder, type Row } from "../support/parquet.js";

type Files = [stem: string, rows: Row[]][];

/** In the dataset's order. */
const STEMS = ["10", "9", "B", "a/y", "a/z", "a-b/c", "a", "b"];
const TEXTS = ["one", "O N E", "one!", "two", "Two\n", "É", "é", "", "?", null, "a longer text", "a\tlonger text"];
const folderOf = (stem: string) => stem.replace(/[^/]*$/, "");
const schemaOf = (rows: Row[]) => Object.keys(rows[0] ?? {}).join();

function resized(files: Files, limit: number): Files {
  const result: Files = [];
  const leftByFolder = new Map<string, Row[]>();
  for (const [at, [stem, rows]] of files.entries()) {
    const left = leftByFolder.get(folderOf(stem)) ?? [];
    leftByFolder.set(folderOf(stem), left);
    left.push(...rows);
    const pieces: Row[][] = [];
    while (left.length >= limit) pieces.push(left.splice(0, limit));
    const full = pieces.length;
    const next = files.slice(at + 1).find(([other]) => folderOf(other) === folderOf(stem));
    const ends = !next || schemaOf(next[1]) !== schemaOf(rows);
    if (ends && left.length > 0) pieces.push(left.splice(0));
    const suffix = (n: number) => (full > 1 ? `_${n}` : n > 0 ? `_${n - 1}` : "");
    result.push(...pieces.map((piece, n): Files[number] => [stem + suffix(n), piece]));
  }
  return result;
}

/** What each step does, in plain JavaScript. */
function modelOf(limit: number, modulus: number): Record<string, (files: Files) => Files> {
  const eachRow = (change: (row: Row) => Row | []) => (files: Files) =>
    files.map(([stem, rows]): Files[number] => [stem, rows.flatMap(change)]).filter(([, rows]) => rows.length > 0);
  const hashOf = (algorithm: string, { contents }: Row) => (contents === null ? null : hash(algorithm, `${contents}`));
  const seen = new Set<string>();
  let id = 5;
  return {
    doc_id: eachRow((row) => ({ ...row, h: hashOf("sha256", row), id: id++ })),
    digest: eachRow((row) => ({ ...row, digest: hashOf("md5", row) })),
    filter: eachRow((row) => (Number(row.n) % modulus !== 0 ? row : [])),
    ededup: eachRow((row) => {
      if (row.contents === null) return row;
      const key = `${row.contents}`.replace(/[ \n]/g, "").toLowerCase().replace(/[!?]/g, "");
      return seen.size < seen.add(key).size ? row : [];
    }),
    resize: (files) => resized(files, limit),
  };
}

const text = fc.oneof(fc.constantFrom(...TEXTS), fc.nat(20).map(String));
const file = fc.record({ contents: fc.array(text, { minLength: 1, maxLength: 8 }), hasExtra: fc.nat(3) });
const cases = fc.record({
  stems: fc.subarray(STEMS, { minLength: 3 }),
  tables: fc.array(file, { minLength: STEMS.length, maxLength: STEMS.length }),
  chain: fc.shuffledSubarray(["doc_id", "digest", "filter", "ededup", "resize"], { minLength: 3 }),
  limit: fc.integer({ min: 1, max: 6 }),
  modulus: fc.integer({ min: 2, max: 4 }),
});

test.each(fc.sample(cases, { seed: 7, numRuns: 8 }))(
  "$chain equals a plain model, with one worker and with three",
  async ({ stems, tables, chain, limit, modulus }) => {
    let n = 0;
    const files = stems.map((stem, at): Files[number] => {
      const { contents, hasExtra } = tables[at]!;
      // A column of nothing but NULL would not be text.
      const rows = [...contents, "one"].map((text) => ({
        n: n++,
        contents: text,
        ...(hasExtra ? {} : { extra: "x" }),
      }));
      return [stem, rows];
    });
    const named = (all: Files) => Object.fromEntries(all.map(([stem, rows]) => [`${stem}.parquet`, rows]));
    const model = modelOf(limit, modulus);
    const expected = named(chain.reduce((sofar, step) => model[step]!(sofar), files));
    const flags: Record<string, string> = {
      doc_id: "--hash-column h --int-column id --start-id 5",
      digest: "--algorithm md5",
      filter: `--criteria-list ['n%${modulus}<>0']`,
      resize: `--max-rows-per-table ${limit}`,
    };
    const job = await workspace(named(files));
    const line = `${chain.map((step) => flags[step] ?? "").join(" ")} --memory 2GB`;
    await Promise.all([1, 3].map((workers) => job.succeed(`${chain} in ${workers} --workers ${workers} ${line}`)));
    for (const workers of [1, 3]) expect(await readFolder(`${job.root}/${workers}`)).toEqual(expected);
  },
);
