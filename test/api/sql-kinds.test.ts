import { defineTransform, fromRows, hexDigest, normalizedHash, normalizeText, option, sql } from "dpk-sql";
import { describe, expect, test } from "vitest";
import { readColumn, readFolder, texts } from "../support/parquet.js";
import { suffixed } from "./fixtures/transforms.js";
import { folders, ONE, PLACES } from "./support.js";

const define = (parts) => defineTransform({ name: "mine", summary: "A test.", ...parts });

test("conditions and counters see added columns, and removed rows count under their first reason", async () => {
  const { output, write } = await folders({ "a.parquet": texts("a", "bbb", null), "b.parquet": texts("xxxx", "cc") });
  const step = define({
    options: { least: option.integer(1) },
    macros: () => sql`CREATE MACRO size_of(text) AS length(text)`,
    columns: () => ({ size: sql`size_of(${sql.column("contents")})`, file: sql.fileName }),
    counters: () => ({ characters: sql`size` }),
    keep: ({ least }) => ({ short: sql`size >= ${least}`, crossed: sql`contents NOT LIKE 'x%'` }),
    drop: () => ["contents"],
    after: (_, { counters, rowsIn }) => ({ mean: counters.characters / rowsIn }),
  });
  const result = await write(step({ least: 2 }));
  expect(await readFolder(output)).toEqual({
    "a.parquet": [{ size: 3, file: "a.parquet" }],
    "b.parquet": [{ size: 2, file: "b.parquet" }],
  });
  expect(result.steps[0].removed).toEqual({ short: 2, crossed: 1 });
  expect(result.statistics).toMatchObject({ characters: 10, mean: 2 });
});

test.each([
  ["file", { "a.parquet": [2], "b.parquet": [1] }],
  ["dataset", { "part-00000.parquet": [3] }],
])("a query of %s scope sees that much", async (scope, expected) => {
  const { output, write } = await folders({ "a.parquet": texts("a", "b"), "b.parquet": texts("c") });
  await write(define({ scope, query: () => sql`SELECT count(*) AS n FROM input; -- all` })());
  expect(await readColumn(output, "n")).toEqual(expected);
});

test.each([1, 3])(
  "a global transform keeps the top rows of each domain across files, on %i workers",
  async (workers) => {
    const file = (from) =>
      `SELECT 'd' || range % 3 AS domain, range * 7 % 30 AS score FROM range(${from}, ${from + 10})`;
    const { data } = await folders({ "a.parquet": file(0), "b/b.parquet": file(10), "c.parquet": file(20) });
    const top = define({
      options: { most: option.integer() },
      global: () => ({
        key: sql.column("domain"),
        values: { score: sql.column("score") },
        decide: sql`SELECT address, row_number() OVER (PARTITION BY key ORDER BY score DESC, address) AS rank FROM keys`,
      }),
      columns: () => ({ rank: sql.verdict("rank") }),
      keep: ({ most }) => ({ not_top: sql`rank <= ${most}` }),
    });
    const rows = await data.pipe(top({ most: 2 })).toArray({ workers });
    expect(rows.map(({ domain, score, rank }) => `${domain} ${score} ${rank}`)).toEqual([
      "d1 28 1",
      "d2 26 2",
      "d0 24 2",
      "d2 29 1",
      "d0 27 1",
      "d1 25 2",
    ]);
  },
);

describe.each(PLACES)("a SQL function in JavaScript $place", ({ at }) => {
  test("gets its options, passes NULL by, and fails only the file on which it throws", async () => {
    const { output, write } = await folders({ "a.parquet": texts("é", null), "b.parquet": texts("fine", "bad") });
    const { failures } = await write(at(suffixed)({ suffix: "?" }));
    expect(await readColumn(output, "suffixed")).toEqual({ "a.parquet": ["é?", null] });
    expect(failures).toEqual([
      { file: "b.parquet", message: expect.stringMatching(/b\.parquet.*suffixed.*a bad text/) },
    ]);
  });
});

test("one transform with a macro can stand twice in a chain, with different options", async () => {
  const plus = define({
    options: { by: option.integer() },
    macros: () => sql`CREATE MACRO plus(a, b) AS a + b`,
    columns: ({ by }) => ({ n: sql`plus(n, ${by})` }),
  });
  expect(
    await fromRows([{ n: 1 }])
      .pipe(plus({ by: 10 }), plus({ by: 100 }))
      .toArray(ONE),
  ).toEqual([{ n: 111 }]);
});

test("two steps that define one macro differently are refused, though the later says OR REPLACE", async () => {
  const plus = define({
    options: { by: option.integer() },
    macros: ({ by }) => sql`CREATE OR REPLACE MACRO plus(a) AS a + ${by}`,
    columns: () => ({ n: sql`plus(n)` }),
  });
  const rows = fromRows([{ n: 1 }]).pipe(plus({ by: 10 }), plus({ by: 100 }));
  await expect(rows.toArray(ONE)).rejects.toThrow(/earlier step defines the macro plus/);
});

test("the hashes in TypeScript equal those in SQL", async () => {
  const contents = ["", "Hello,  World!", "ÀÉ İ ß\t\n𝒳 日本語。", "a\0b", "long ".repeat(5000)];
  const rows = await fromRows(contents.map((text) => ({ text })))
    .withColumns({
      sha: sql`hex_digest(text, 'sha256')`,
      md5: sql`hex_digest(text, 'md5')`,
      key: sql`lower(hex(normalized_hash(text)))`,
      normal: sql`normalize_text(text)`,
    })
    .toArray(ONE);
  expect(rows).toEqual(
    contents.map((text) => ({
      text,
      sha: hexDigest(text),
      md5: hexDigest(text, "md5"),
      key: Buffer.from(normalizedHash(text)).toString("hex"),
      normal: normalizeText(text),
    })),
  );
});

test("values of every kind in the sql tag stay values", async () => {
  const values = {
    quote: "'; DROP TABLE input; --",
    odd: '\\ " $1 ? \0 \n /* columns(*) FROM input',
    fraction: 0.1,
    huge: 1e300,
    nan: NaN,
    infinite: -Infinity,
    wide: -(2n ** 63n),
    yes: true,
    nothing: null,
    date: new Date("2020-02-29T23:59:59.999Z"),
    ancient: new Date("-000044-03-15T12:00:00Z"),
    distant: new Date("+012345-01-01T00:00:00Z"),
    bytes: Uint8Array.of(0, 39, 255),
    list: ["it's", null],
    empty: [],
    struct: { 'a"b': 1, inner: { list: [0.5] } },
  };
  const columns = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, sql`${value}`]));
  const [row] = await fromRows([{ n: 1 }])
    .withColumns({ ...columns, n: sql`n -${-2}`, digits: sql`regexp_extract('a12', '\d+')` })
    .where(sql`odd = ${values.odd}`)
    .toArray(ONE);
  expect({ ...row, bytes: Uint8Array.from(row.bytes) }).toEqual({ ...values, n: 3, digits: "12" });
});

test("what SQL cannot hold is refused in the tag, and so is a string in place of SQL", () => {
  for (const value of [undefined, () => 1, new Map(), new Date(NaN), 2n ** 128n])
    expect(() => sql`${value}`).toThrow(/sql tag/);
  expect(() => fromRows([]).where("n > 1")).toThrow(/sql tag/);
});
