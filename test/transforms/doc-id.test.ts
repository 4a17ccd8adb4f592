import { docId, hexDigest } from "dpk-sql";
import { expectFiles } from "dpk-sql/testing";
import { test } from "vitest";

test("hashes each text, and numbers the rows across files from a bigint", async () => {
  const startId = 2n ** 60n;
  await expectFiles(docId({ docColumn: "text", hashColumn: "hash", intColumn: "id", startId }), {
    input: { "a.parquet": [{ text: "x" }], "b/c.parquet": [{ text: "y" }] },
    expected: {
      "a.parquet": [{ text: "x", hash: hexDigest("x"), id: startId }],
      "b/c.parquet": [{ text: "y", hash: hexDigest("y"), id: startId + 1n }],
    },
    statistics: { "final id": startId + 2n },
    workers: 1,
  });
});
