import { createHash } from "node:crypto";
import { digest } from "dpk-sql";
import { expectRows } from "dpk-sql/testing";
import { test } from "vitest";

test.each(["sha256", "sha512", "md5"] as const)("adds the %s of each text, and NULL for NULL", async (algorithm) => {
  const input = [{ contents: "é" }, { contents: "" }, { contents: null }];
  const expected = input.map(({ contents }) => ({
    contents,
    digest: contents === null ? null : createHash(algorithm).update(contents).digest("hex"),
  }));
  await expectRows(digest({ algorithm }), { input, expected, statistics: { nrows: 3 }, workers: 1 });
});
