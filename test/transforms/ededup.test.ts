import { ededup } from "dpk-sql";
import { expectRows } from "dpk-sql/testing";
import { test } from "vitest";

test("keeps the first of the texts that differ only in spaces, case and punctuation", async () => {
  const input = ["Hello, world!", "other", "hello  world"].map((text, id) => ({ id, text }));
  await expectRows(ededup({ docColumn: "text", docIdColumn: "id" }), {
    input,
    expected: input.slice(0, 2),
    statistics: { source_documents: 3, result_documents: 2, removed_documents: ["2"] },
    workers: 1,
  });
});
