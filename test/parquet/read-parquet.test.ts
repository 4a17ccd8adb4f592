import { readFile } from "node:fs/promises";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../src/errors.js";
import { readLocalParquet, readParquet } from "../../src/formats/parquet/index.js";
import { arrowFieldOf } from "../../src/formats/parquet/metadata/arrow-field.js";
import { decodeArrowSchema, encodeArrowSchema } from "../../src/formats/parquet/metadata/arrow-schema.js";
import { ColumnChunk, ColumnMetaData, FileMetaData } from "../../src/formats/parquet/footer/specification.js";
import { binary, i64, struct } from "../../src/formats/parquet/footer/thrift.js";
import { editChunkMetadata, editChunks, editFooter } from "./edit-footer.js";
import { useWorkbench } from "./workbench.js";

const bench = useWorkbench();
const read = (bytes: Buffer) =>
  readParquet({
    size: bytes.length,
    read: async (offset, length) => bytes.subarray(offset, offset + length),
    close: async () => {},
  });

test("a footer gives rows, row groups and columns", async () => {
  const query = "SELECT i AS a, -i AS b, i::INT AS c, [TIME '01:02:03'] AS d FROM range(5000) t(i)";
  const file = await readLocalParquet(await bench.write(query, "ROW_GROUP_SIZE 2048, COMPRESSION zstd"));
  expect(file.rows).toBe(5000);
  expect(file.rowGroups.map(({ rows }) => rows)).toEqual([2048, 2048, 904]);
  expect(file.rowGroups[0]!.compressedBytes).toBeLessThan(file.rowGroups[0]!.bytes);
  expect(file.columns.map(({ name, fidelity }) => `${name} ${fidelity}`)).toEqual([
    "a exact",
    "b exact",
    "c exact",
    "d raw",
  ]);
  const [a, b, c] = file.columns.map(({ signature }) => signature);
  expect([a === b, a === c]).toEqual([true, false]);
});

test("a footer longer than the first read is read whole", async () => {
  const path = await bench.write("SELECT 1 AS a", `KV_METADATA {note: '${"x".repeat(200_000)}'}`);
  expect((await readLocalParquet(path)).rows).toBe(1);
});

test.each([
  ["", /^it is empty/],
  ["PAR1", /^it is cut short/],
  ["PAR1 and then some pages", /^it is cut short/],
  ["PARE some pages PARE", /^it is encrypted/],
  ["version https://git-lfs.github.com/spec/v1\n", /Git LFS pointer.*git lfs pull/],
  [gzipSync("PAR1"), /looks like gzip/],
  ["PK\x03\x04", /zip archive/],
  ['\ufeff{"text": 1}', /looks like JSON/],
  ["\n<!DOCTYPE html>", /HTML/],
  ["a,b\n1,2\n", /^it is not parquet/],
  ["PAR1 pages \x7f\x7f\x7f\x7fPAR1", /footer is damaged/],
  ["PAR1\0\x01\0\0\0PAR1", /footer is damaged/],
])("%j is refused with its cause", async (content, message) => {
  await expect(read(Buffer.from(content))).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});

test.each([
  [
    /outside the file/,
    (path: string) => editChunkMetadata(path, (chunk) => chunk.with({ [ColumnMetaData.compressedBytes]: i64(1e6) })),
  ],
  [
    /other files/,
    (path: string) => editChunks(path, (chunk) => chunk.with({ [ColumnChunk.filePath]: binary("a.parquet") })),
  ],
  [/encrypted/, (path: string) => editFooter(path, (footer) => footer.with({ [FileMetaData.encryption]: struct() }))],
])("a footer whose data cannot be reached is refused: %s", async (message, edit) => {
  await expect(readLocalParquet(await edit(await bench.write("SELECT 1 AS a")))).rejects.toThrow(message);
});

const damage = (bytes: Buffer) =>
  fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 }).map((changes) => {
    const damaged = Buffer.from(bytes);
    for (const [position, byte] of changes) damaged[position] = byte;
    return damaged;
  });
const NESTED = "SELECT [{a: 1.5, t: now()}] AS l, map {'k': 1} AS m";

test("damage to a footer gives no error but an InputError", async () => {
  const property = fc.asyncProperty(damage(await readFile(await bench.write(NESTED))), async (bytes) => {
    await read(bytes).catch((error) => expect(error).toBeInstanceOf(InputError));
  });
  await fc.assert(property, { seed: 2, numRuns: 2000 });
});

test("an Arrow schema comes back equal, and a damaged one throws nothing", async () => {
  const { columns } = (await readLocalParquet(await bench.write(NESTED))).layout;
  const schema = { version: 4, fields: columns.map(({ shape }) => arrowFieldOf(shape)), metadata: [] };
  const encoded = encodeArrowSchema(schema);
  expect(decodeArrowSchema(encoded)).toEqual(schema);
  const property = fc.property(damage(Buffer.from(encoded, "base64")), (bytes) => {
    expect(() => decodeArrowSchema(bytes.toString("base64"))).not.toThrow();
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});
