import { fromRows, sql } from "dpk-sql";
import { expect, test } from "vitest";
import { readFolder } from "../support/parquet.js";
import { folders, numbered, ONE, range } from "./support.js";

/** Three files in two schemas, and one without rows. */
async function pages() {
  return folders({
    "a.parquet": [
      { id: 1, lang: "en", score: 3 },
      { id: 2, lang: "fr", score: 1 },
    ],
    "b/empty.parquet": "SELECT 1 AS id WHERE false",
    "b/other.parquet": "SELECT 0.5::DOUBLE AS score, 'en' AS lang, 3 AS id, true AS extra",
    "c.parquet": [
      { id: 4, lang: null, score: 3 },
      { id: 5, lang: "fr", score: 2 },
    ],
  });
}
const column = async (dataset, name = "id", options = ONE) => (await dataset.toArray(options)).map((row) => row[name]);

test("row verbs keep each file's schema, and leave the dataset that they came from as it was", async () => {
  const { data } = await pages();
  const changed = data
    .withColumns({ score: sql`score * 2` })
    .where(sql`lang = ${"en"}`)
    .drop("lang");
  expect(await changed.toArray(ONE)).toEqual([
    { id: 1, score: 6 },
    { id: 3, extra: true, score: 1 },
  ]);
  expect((await data.select("score", "id").toArray(ONE)).map(Object.values)).toEqual([
    [3, 1],
    [1, 2],
    [0.5, 3],
    [3, 4],
    [2, 5],
  ]);
});

test("a dataset does not see later changes to what it was made of", async () => {
  const rows = [{ id: 1, tags: ["a"] }];
  const on = ["id"];
  const dataset = fromRows(rows).join(fromRows([{ id: 1 }]), { on });
  rows[0].tags.push("b");
  rows.push({ id: 2, tags: [] });
  on[0] = "tags";
  expect(await dataset.toArray(ONE)).toEqual([{ id: 1, tags: ["a"] }]);
});

test("limit counts over all files, also after a condition or a sort", async () => {
  const { data } = await pages();
  expect(await column(data.limit(3))).toEqual([1, 2, 3]);
  expect(
    await column(
      data
        .where(sql`id > 1`)
        .limit(3)
        .where(sql`id > 2`)
        .limit(9),
    ),
  ).toEqual([3, 4]);
  expect(await column(data.orderBy(sql`score DESC`).limit(3))).toEqual([1, 4, 5]);
});

test("a sample depends on its seed, and not on the workers", async () => {
  const { data } = await folders({ "a.parquet": numbered(0, 1000), "b.parquet": numbered(1000, 2000) });
  const drawn = await column(data.sample(0.25, { seed: 1 }), "n");
  expect(Math.abs(drawn.length - 500)).toBeLessThan(80);
  expect(await column(data.sample(0.25, { seed: 1 }), "n", { workers: 2 })).toEqual(drawn);
  expect(await column(data.sample(0.25, { seed: 2 }), "n")).not.toEqual(drawn);
});

test("distinct keeps the first of equal rows across files, whatever the width of their numbers", async () => {
  const { data } = await folders({
    "a.parquet": "FROM (VALUES ('ab', 'c', 1), ('a', 'bc', 1), (NULL, 'c', 1), ('ab', 'c', 1)) t(a, b, n)",
    "b.parquet": "FROM (VALUES (NULL, 'c', 1::DOUBLE), ('a', 'bc', 2.5), ('null', 'c', 1)) t(a, b, n)",
  });
  expect(await column(data.distinct("a", "b"), "a")).toEqual(["ab", "a", null, "null"]);
  expect(await column(data.distinct(), "a")).toEqual(["ab", "a", null, "a", "null"]);
  expect(await column(data.distinct("n"), "n")).toEqual([1, 2.5]);
});

test("groupBy, orderBy and sql are right over files of several schemas", async () => {
  const { data, output } = await pages();
  await data
    .groupBy("lang")
    .aggregate({ pages: sql`count(*)`, score: sql`sum(score)` })
    .write(output, ONE);
  expect(await readFolder(output)).toEqual({
    "part-00000.parquet": [
      { lang: "en", pages: 2, score: 3.5 },
      { lang: "fr", pages: 2, score: 3 },
      { lang: null, pages: 1, score: 3 },
    ],
  });
  expect(await column(data.orderBy("lang", "score"))).toEqual([3, 1, 2, 5, 4]);
  expect(
    await column(data.sql(sql`FROM input WHERE extra IS NULL AND score > (SELECT avg(score) FROM input)`)),
  ).toEqual([1, 4, 5]);
});

test("a condition over files with integers and fractions does not round its constant", async () => {
  const { data } = await pages();
  expect(await column(data.sql(sql`FROM input WHERE score = 1.9 OR score = 0.5`))).toEqual([3]);
  expect(await column(data.sql(sql`FROM input WHERE score > 1.9`))).toEqual([1, 4, 5]);
  expect(await column(data.join(fromRows([{ score: 1.9 }]), { on: "score", how: "semi" }))).toEqual([]);
  expect(await column(fromRows([{ score: 0.6 }, { score: 1 }]).join(data, { on: "score" }))).toEqual([2]);
});

test("row verbs refuse a window or a subquery on the input, which would see one file at a time", async () => {
  const rows = fromRows([{ input: "a" }]);
  expect(() => rows.where(sql`n > (SELECT avg(n) FROM input)`)).toThrow("use the dataset's sql()");
  expect(() => rows.withColumns({ place: sql`row_number() OVER ()` })).toThrow("use the dataset's sql()");
  expect(await rows.where(sql`${"f() OVER (FROM input)"} IS DISTINCT FROM input`).count(ONE)).toBe(1);
});

test("a sum of large integers is exact", async () => {
  const rows = fromRows([{ n: 2n ** 62n }, { n: 2n ** 53n + 1n }]);
  const [{ total }] = await rows
    .groupBy()
    .aggregate({ total: sql`sum(n)` })
    .toArray(ONE);
  expect(total).toBe(2n ** 62n + 2n ** 53n + 1n);
});

test("columns whose names differ only in letter case keep their values through a sort", async () => {
  const rows = [
    { text: "b", Text: "1" },
    { text: "a", Text: "2" },
  ];
  expect(await fromRows(rows).orderBy("text").toArray(ONE)).toEqual(rows.toReversed());
});

test("files that spell a column in different letter case are not merged in silence", async () => {
  const { data } = await folders({ "a.parquet": [{ id: 1, text: "a" }], "b.parquet": [{ id: 2, Text: "b" }] });
  await expect(data.orderBy("id").toArray(ONE)).rejects.toThrow(/"text".*"Text"/);
  await expect(data.toArrow(ONE)).rejects.toThrow(/"text".*"Text"/);
});

const names = fromRows([
  { lang: "fr", name: "French" },
  { lang: "de", name: "German" },
  { lang: "fr", name: "français" },
]);

test.each([
  ["inner", "2 French, 2 français, 5 French, 5 français"],
  ["left", "1 , 2 French, 2 français, 3 , 4 , 5 French, 5 français"],
  ["right", "2 French, 2 français, 5 French, 5 français,  German"],
  ["full", "1 , 2 French, 2 français, 3 , 4 , 5 French, 5 français,  German"],
  ["semi", "2 , 5 "],
  ["anti", "1 , 3 , 4 "],
])("the %s join is right over all files, and in order", async (how, expected) => {
  const rows = await (await pages()).data.join(names, { on: "lang", how }).toArray(ONE);
  expect(rows.map(({ id, name }) => [id, name].join(" ")).join(", ")).toBe(expected);
});

test("a join that would give two columns of one name, or lacks its key, is refused", async () => {
  await expect(names.join(names, { on: "lang" }).count(ONE)).rejects.toThrow('two columns named "name"');
  await expect(names.join(names.drop("lang"), { on: "lang" }).count(ONE)).rejects.toThrow(
    'to join has no column "lang"',
  );
});

test("ties in a sort keep the dataset's order over many files", async () => {
  const { data } = await folders(
    Object.fromEntries(range(4).map((at) => [`${at}.parquet`, numbered(at * 3000, (at + 1) * 3000)])),
  );
  const all = range(12_000);
  expect(await column(data.orderBy(sql`n % 2`), "n")).toEqual([
    ...all.filter((n) => n % 2 === 0),
    ...all.filter((n) => n % 2),
  ]);
});
