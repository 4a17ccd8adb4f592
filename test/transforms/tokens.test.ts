import { readFileSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { RecordBatchReader } from "apache-arrow";
import { extremeTokenized, filter, tokenization, tokenization2arrow, tokenization2megatron } from "dpk-sql";
import { expect, test } from "vitest";
import { folders, ONE } from "../api/support.js";
import { tokenizerFolder, wordPiece } from "../models/tokenizers.js";
import { filesIn } from "../support/folder.js";
import { columnsOf, readColumn, readFolder, texts } from "../support/parquet.js";

const documents = (...pairs: [string, string | null][]) => pairs.map(([id, contents]) => ({ id, contents }));
const withTokenizer = (options = {}, definition: object = wordPiece()) => ({
  tokenizer: tokenizerFolder(definition),
  docIdColumn: "id",
  ...options,
});
const batchesIn = (path: string) =>
  Array.from(RecordBatchReader.from(readFileSync(path)), (batch) => [...batch.getChild("tokens")!]);

test("texts and lists become ids with special tokens once, and empty rows are rejected", async () => {
  const { root, output, write } = await folders({
    "a.parquet": "FROM (VALUES (1::INTEGER, 'one twos three'), (2, NULL), (3, ''), (4, '😀 threeone')) t(id, contents)",
    "lists.parquet":
      "FROM (VALUES (5, ['one', '', 'two']), (6, [NULL, '', 'one']), (7, []), (8, NULL)) t(id, contents)",
  });
  const step = tokenization(withTokenizer({ chunkSize: 5, noneSubstitute: "two" }));
  const { statistics } = await write(step, { rejected: join(root, "rejected") });
  const [a, lists] = Object.values(await readFolder(output));
  expect(a!.map((row) => [row.id, String(row.tokens), row.document_length, row.token_count])).toEqual([
    [1, "1,3,4,6,5,2", 14, 6],
    [4, "1,0,5,3,2", 10, 5],
  ]);
  expect(lists!.map((row) => [row.id, row.document_length])).toEqual([
    [5, 10],
    [6, 13],
  ]);
  expect((await columnsOf(join(output, "a.parquet"))).slice(0, 2)).toEqual(["tokens BIGINT[]", "id INTEGER"]);
  expect(statistics).toMatchObject({ num_rows: 8, num_tokenized_rows: 4, num_empty_rows: 4, num_chars: 47 });
  expect(Object.values(await readColumn(join(root, "rejected"), "id")).flat()).toEqual([2, 3, 7, 8]);
});

test("a text that the tokenizer cannot spell costs only its row", async () => {
  const { write } = await folders({ "a.parquet": documents(["a", "one"], ["b", "two"]) });
  const model = { type: "WordLevel", vocab: { one: 0 }, unk_token: "absent" };
  const { rowsOut, steps } = await write(tokenization(withTokenizer({}, { added_tokens: [], model })));
  expect([rowsOut, steps[0]!.removed]).toEqual([1, { empty: 0, "refused by the tokenizer": 1 }]);
});

test("a definition that the library cannot load fails the files that need it, and drops no row", async () => {
  const { write } = await folders({
    "a.parquet": documents(["a", "one"]),
    "b.parquet": documents(["b", "one"], ["c", "one [SEP] two"]),
  });
  const { rowsOut, failures } = await write(
    tokenization(withTokenizer({}, { ...wordPiece(), decoder: { type: "New" } })),
  );
  expect([rowsOut, failures]).toMatchObject([
    1,
    [{ file: "b.parquet", message: expect.stringMatching(/tokenizer says/) }],
  ]);
});

test("a wrong tokenizer or loader argument is told before the work, without the secret", async () => {
  const { output, write } = await folders({ "a.parquet": documents(["a", "one"]) });
  await expect(write(tokenization({ tokenizer: "./absent" }))).rejects.toThrow(/absent does not exist/);
  expect(filesIn(output)).toEqual([]);
  expect(() => tokenization({ tokenizerArgs: "token=marker,padding=1" })).toThrow(/^(?!.*marker).*key=value/);
});

test("token files are written, filtered by id in order, and read back by extreme_tokenized", async () => {
  const { root, data } = await folders({
    "x.parquet/a.parquet": documents(["f('a'), b", "one"], ["same", "two"], ["e", ""], ["same", "one threes"]),
    "b.parquet": documents(["z", "two"]),
  });
  const [all, some, out] = ["all", "some", "out"].map((name) => join(root, name)) as [string, string, string];
  expect((await data.pipe(tokenization2arrow(withTokenizer())).write(all, ONE)).rowsOut).toBe(4);
  const keep = (condition: string, docIdColumnName = "id") =>
    filter({
      criteriaList: [condition],
      columnsToDrop: ["id"],
      inputArrowFolder: all,
      outputArrowFolder: some,
      docIdColumnName,
    });
  await data.pipe(keep("true")).write(out, ONE);
  expect(readFileSync(join(some, "b.arrow"))).toEqual(readFileSync(join(all, "b.arrow")));

  const measure = (arrowPath: string) => extremeTokenized({ arrowPath, contentsColumnName: "contents" });
  await data.pipe(keep("contents <> 'two'"), measure(some)).write(out, ONE);
  expect(filesIn(some)).toEqual(["meta/x.parquet/a.docs", "meta/x.parquet/a.docs.ids", "x.parquet/a.arrow"]);
  expect(["docs", "docs.ids"].map((kind) => readFileSync(join(some, `meta/x.parquet/a.${kind}`), "utf8"))).toEqual([
    "a.parquet, documents: 2, tokens: 8",
    "f('a'), b, 3\nsame, 5",
  ]);
  expect(batchesIn(join(some, "x.parquet/a.arrow"))).toEqual([
    [1, 3, 2],
    [1, 3, 5, 6, 2],
  ]);
  expect(await readColumn(out, "tokens_per_doc_num_chars")).toEqual({ "x.parquet/a.parquet": [1, 0.5] });

  const { failures, statistics } = await data.pipe(measure(some)).write(out, ONE);
  expect(failures.map(({ message }) => message)).toEqual([
    expect.stringMatching(/no token file .*b\.arrow/),
    expect.stringMatching(/has 3 texts, and its token file .* has 2/),
  ]);
  expect(statistics.mismatched_docs_tokens_files).toBe(1);

  rmSync(join(all, "meta/b.docs.ids"));
  truncateSync(join(all, "x.parquet/a.arrow"), 300);
  expect((await data.pipe(keep("true")).write(out, ONE)).inputs.failed).toBe(2);
});

test.each([
  [{}, 8, Uint16Array],
  [{ far: 70_000 }, 4, Int32Array],
])("Megatron's files have the width that the vocabulary needs", async (more, code, Ids) => {
  const { output, write } = await folders({ "a.parquet": texts("one two", "", "three") });
  const definition = { ...wordPiece(), post_processor: null };
  Object.assign(definition.model.vocab, more);
  await write(tokenization2megatron(withTokenizer({ appendEod: true, eodToken: "[SEP]" }, definition)));
  const bytesOf = (...arrays) => Buffer.concat(arrays.map(({ buffer }) => new Uint8Array(buffer)));
  const longs = (...numbers: number[]) => BigInt64Array.from(numbers, BigInt);
  expect(readFileSync(join(output, "a.bin"))).toEqual(bytesOf(Ids.of(3, 4, 2, 5, 2)));
  expect(readFileSync(join(output, "a.idx"))).toEqual(
    bytesOf(
      ...[new TextEncoder().encode("MMIDIDX\0\0"), longs(1), Uint8Array.of(code), longs(2, 3)],
      ...[Int32Array.of(3, 2), longs(0, 3 * Ids.BYTES_PER_ELEMENT), longs(0, 1, 2)],
    ),
  );
});
