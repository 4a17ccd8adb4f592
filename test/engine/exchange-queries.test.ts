import { existsSync } from "node:fs";
import { defineTransform, sql, type Sql } from "dpk-sql";
import { expect, test } from "vitest";
import { folders, numbered, ONE } from "../api/support.js";

const judge = (decide: string, key: Sql = sql`n % 3`, rounds = {}) =>
  defineTransform({
    name: "judge",
    summary: "Keeps the rows that get a verdict.",
    global: () => ({ key, values: { n: sql`n` }, rounds, decide: sql.raw(decide) }),
    keep: () => ({ no_verdict: sql.verdict("stays") }),
  })();
const FILES = { "a.parquet": numbered(0, 5), "b.parquet": numbered(5, 9) };

test.each([
  ["SELECT address, count(*) OVER () > n AS stays FROM keys WHERE key IS NOT NULL", "a window without PARTITION BY"],
  ["SELECT address, rank() OVER w < 3 AS stays FROM keys WINDOW w AS (ORDER BY n)", "a window without PARTITION BY"],
  ["SELECT address, n > (SELECT avg(n) FROM keys) AS stays FROM keys", "an aggregate without GROUP BY"],
  ["WITH top AS (SELECT max(n) AS m FROM keys) SELECT address, n = m AS stays FROM keys, top", "an aggregate without"],
  ["WITH a AS (FROM keys), b AS (FROM a) SELECT min(address) AS address, true AS stays FROM b", "an aggregate without"],
  ["SELECT address, true AS stays FROM keys ORDER BY n DESC LIMIT 2", "a LIMIT"],
])("%s is refused before the work, with the remedy", async (decide, what) => {
  const { write, output } = await folders(FILES);
  const message = expect.stringMatching(new RegExp(`judge failed to decide: it has ${what}.*use a constant key`));
  await expect(write(judge(decide))).rejects.toMatchObject({ name: "UsageError", message });
  expect(existsSync(output)).toBe(false);
});

test("a round is checked too", async () => {
  const step = judge("SELECT address, true AS stays FROM shares", undefined, {
    shares: sql`SELECT key, address, n / sum(n) OVER () AS share FROM keys`,
  });
  await expect((await folders(FILES)).write(step)).rejects.toThrow("in the round shares: it has a window");
});

test.each([
  ["SELECT address, n = max(n) OVER (PARTITION BY key) AS stays FROM keys", undefined, [6, 7, 8]],
  ["SELECT min(address) AS address, true AS stays FROM keys GROUP BY key", undefined, [0, 1, 2]],
  ["SELECT address, n = (SELECT max(n) FROM keys o WHERE o.key = k.key) AS stays FROM keys k", undefined, [6, 7, 8]],
  ["SELECT address, n > (SELECT max(i) FROM range(7) t(i)) AS stays FROM keys", undefined, [7, 8]],
  ["WITH r AS (FROM range(8) t(i)) SELECT address, n > (SELECT max(i) FROM r) AS stays FROM keys", undefined, [8]],
  ["SELECT address, n > avg(n) OVER () AS stays FROM keys", sql`${0}`, [5, 6, 7, 8]],
  ["SELECT address, true AS stays FROM keys ORDER BY n DESC LIMIT 2", sql`${"all"}`, [7, 8]],
])("%s sees all the rows that it needs, and runs", async (decide, key, kept) => {
  const { data } = await folders(FILES);
  expect((await data.pipe(judge(decide, key)).toArray(ONE)).map(({ n }) => n)).toEqual(kept);
});
