import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { readLocalParquet, splice } from "../../src/formats/parquet/index.js";
import { ColumnMetaData, FileMetaData } from "../../src/formats/parquet/footer/specification.js";
import { binary, i64, type Struct } from "../../src/formats/parquet/footer/thrift.js";
import { editChunkMetadata, editFooter } from "./edit-footer.js";
import { useWorkbench } from "./workbench.js";

const bench = useWorkbench();
const withDictionaries = () =>
  bench.write("SELECT i AS n, 'v' || i % 3 AS word, {x: [i]} AS s FROM range(5000) t(i)", "ROW_GROUP_SIZE 2048");

test("columns are dropped, renamed, reordered and added, and filters still find their rows", async () => {
  const output = await bench.spliced(await withDictionaries(), () => [
    { name: "nested", origin: 2 },
    { name: "twice", sql: "2 * i" },
    { name: "word", origin: 1 },
  ]);
  expect(await bench.rows(`FROM '${output}' WHERE twice = 8200 AND word = 'v2'`)).toEqual([
    { nested: { x: [4100] }, twice: 8200, word: "v2" },
  ]);
  const chunks = `SELECT path_in_schema AS path, stats_max_value AS max FROM parquet_metadata('${output}') WHERE row_group_id = 1`;
  expect(await bench.rows(chunks)).toEqual([
    { path: "nested, x, list, element", max: "4095" },
    { path: "twice", max: "8190" },
    { path: "word", max: "v2" },
  ]);
});

test.each([
  ["0", i64(0)],
  ["missing", undefined],
])("a dictionary is copied when its offset is %s", async (_, offset) => {
  const source = await editChunkMetadata(await withDictionaries(), (chunk) => {
    const start = chunk.number(ColumnMetaData.dictionaryOffset) ?? chunk.number(ColumnMetaData.dataOffset)!;
    return chunk.with({ [ColumnMetaData.dataOffset]: i64(start), [ColumnMetaData.dictionaryOffset]: offset });
  });
  const output = await bench.spliced(source, (all) => all.toReversed());
  expect(await bench.rows(`SELECT count(*) AS rows FROM '${output}' WHERE word = 'v' || n % 3`)).toEqual([
    { rows: 5000 },
  ]);
});

test("chunks whose size an old parquet-mr understated are copied whole", async () => {
  const source = await withDictionaries();
  const { rowGroups } = await readLocalParquet(source);
  const understate = (chunk: Struct) =>
    chunk.with({ [ColumnMetaData.compressedBytes]: i64(chunk.number(ColumnMetaData.compressedBytes)! - 13) });
  await editChunkMetadata(source, understate);
  await editFooter(source, (footer) => footer.with({ [FileMetaData.createdBy]: binary("parquet-mr version 1.2.8") }));
  const output = await bench.spliced(source);
  expect((await readLocalParquet(output)).rowGroups).toEqual(rowGroups);
  expect(await bench.rows(`SELECT count(*) AS rows FROM '${output}' WHERE word = 'v' || n % 3`)).toEqual([
    { rows: 5000 },
  ]);
});

test("a large chunk is read in bounded pieces", async () => {
  const path = await bench.write(
    "SELECT repeat(md5(i::VARCHAR), 100) AS text FROM range(4000) t(i)",
    "COMPRESSION uncompressed",
  );
  const target = bench.newPath();
  const lengths: number[] = [];
  await bench.withSource(path, ({ file, bytes }) => {
    const read = (offset: number, length: number) => (lengths.push(length), bytes.read(offset, length));
    return splice(target, { file, bytes: { ...bytes, read } }, [], [{ name: "text", from: "source", index: 0 }]);
  });
  // One read for the page header, and four for the bytes.
  expect(lengths).toHaveLength(5);
  expect(Math.max(...lengths)).toBe(4 << 20);
  expect(await bench.rows(`FROM '${path}' EXCEPT FROM '${target}'`)).toEqual([]);
});

test.each([
  [/each of 3 row groups/, ["range(2048)"]],
  [/one row group of 904 rows/, ["range(2048)", "range(2048)", "range(903)"]],
  [/one schema/, ["range(2048)", "range(2048)", "(SELECT 'a' FROM range(904))"]],
  [/no file holds it/, []],
])("added files that do not match are refused: %s", async (message, tables) => {
  const added: string[] = [];
  for (const table of tables) added.push(await bench.write(`FROM ${table}`));
  const attempt = bench.withSource(await withDictionaries(), (source) =>
    splice(bench.newPath(), source, added, [{ name: "a", from: "added", index: 0 }]),
  );
  await expect(attempt).rejects.toThrow(message);
});

test("an aborted splice leaves no file", async () => {
  const target = bench.newPath();
  const attempt = bench.withSource(await withDictionaries(), (source) =>
    splice(target, source, [], [{ name: "n", from: "source", index: 0 }], { signal: AbortSignal.abort() }),
  );
  await expect(attempt).rejects.toMatchObject({ name: "AbortError" });
  expect(existsSync(target)).toBe(false);
});
