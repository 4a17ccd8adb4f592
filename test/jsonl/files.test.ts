import { crc32, deflateRawSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { formatOf } from "../../src/formats/registry.js";
import { lines, read } from "./read.js";

const rows = [{ a: "é😀\u2028" }, { a: "b\n" }];
const clean = lines(...rows);
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const refusal = (message: string) => ({ name: "InputError", message: expect.stringContaining(message) });

function zip(members: Record<string, string>, { method = 8, flags = 0 } = {}) {
  const fields = (...pairs: [number, number][]) =>
    Buffer.concat(pairs.map(([size, value]) => Buffer.from(Uint32Array.of(value).buffer, 0, size)));
  let [body, directory] = [Buffer.alloc(0), Buffer.alloc(0)];
  for (const [name, text] of Object.entries(members)) {
    const plain = Buffer.from(text);
    const data = method === 8 ? deflateRawSync(plain) : plain;
    const sizes = fields([4, crc32(plain)], [4, data.length], [4, plain.length], [4, name.length]);
    const header = Buffer.concat([fields([2, 20], [2, flags], [2, method], [4, 0]), sizes]);
    const place = Buffer.concat([Buffer.alloc(10), fields([4, body.length])]);
    directory = Buffer.concat([directory, Buffer.from("PK\x01\x02\x14\0"), header, place, Buffer.from(name)]);
    body = Buffer.concat([body, Buffer.from("PK\x03\x04"), header, Buffer.from(name), data]);
  }
  const count = Object.keys(members).length;
  const end = fields([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, directory.length], [4, body.length], [2, 0]);
  return Buffer.concat([body, directory, end]);
}

test("a format is found by its extension, in any case", () => {
  expect(formatOf("x/A.NDJSON.Gz")?.extensions).toContain(".jsonl");
  expect(formatOf("a.jsonl.parquet")).toEqual({ extensions: [".parquet"] });
  expect([formatOf("a.gz"), formatOf("a.json")]).toEqual([undefined, undefined]);
});

test.each([
  ["byte-order marks", clean.replaceAll("{", "\ufeff{")],
  ["CRLF", clean.replaceAll("\n", "\r\n")],
  ["doubled CR", clean.replaceAll("\n", "\r\r\n")],
  ["CR", clean.replaceAll("\n", "\r")],
  ["blank lines", `\n \t\n${clean.replaceAll("\n", " \n\n")}  `],
  ["no last newline", clean.trimEnd()],
  ["UTF-16", utf16(`\ufeff${clean}`)],
  ["big-endian UTF-16", utf16(`\ufeff${clean}`).swap16()],
  ["unmarked UTF-16", utf16(clean)],
  ["gzip in two members", Buffer.concat(rows.map((row) => gzipSync(lines(row))))],
])("a file with %s reads as the clean one", async (_, content) => expect((await read(content)).rows).toEqual(rows));

test.each(["", "\ufeff", "\n\r\n"])("%j holds no row", async (text) => expect((await read(text)).written).toBe(false));

test.each([
  ['{"a": "x",}', "line 4 is not JSON: expected a key in double quotes"],
  ["{'a': 1}", "line 4 is not JSON: expected a key"],
  ['{"b": 01}', 'line 4 is not JSON: expected "," or "}"'],
  ['{"a": None}', 'line 4 is not JSON: expected a value but found "None}"'],
  ['{"a": "x', "line 4 is not JSON: it ends inside a string"],
  ['{"a": "\t"}', "line 4 is not JSON: a string has the control character"],
  ['{"a": "C:\\Users"}', "line 4 is not JSON: a string has a bad escape"],
  ['{\n"a": "x"}', "must be whole on one line"],
  ["{}{}", "line 4 is not JSON: expected the end of the line"],
  ["[{}]", "line 4 starts a JSON array"],
  ["12", "line 4 is not a JSON object"],
  ['{"a": "\\ud83d!"}', "line 4 has \\ud83d, a lone surrogate"],
  ['{"a": "caf\xe9"}', "line 4 is not valid UTF-8"],
])("the line %j is refused by its number", async (line, message) => {
  const content = Buffer.concat([Buffer.from(`${clean}\r\n`), Buffer.from(line, "latin1"), Buffer.from(`\n${clean}`)]);
  await expect(read(content)).rejects.toMatchObject(refusal(message));
});

test.each([
  [utf16(`\ufeff${clean}{"a": "\ud83d"}`), "line 3 is not valid UTF-16"],
  [Buffer.from("fffe00007b000000", "hex"), "it is UTF-32 text"],
  [gzipSync(clean).subarray(0, -9), "damaged or cut short"],
])("bad bytes are refused with their cause (%#)", async (content, message) => {
  await expect(read(content)).rejects.toMatchObject(refusal(message));
});

test("a line longer than many reads is whole, in either encoding", async () => {
  const text = lines({ a: "x" }, { a: "😀\n😀".repeat(2e6) }, { a: "yz" });
  for (const content of [text, utf16(text)]) {
    const { rows } = await read(content, { query: "SELECT length(a) AS n FROM input" });
    expect(rows).toEqual([{ n: 1 }, { n: 6e6 }, { n: 2 }]);
  }
});

test("a large file keeps its order, in row groups of bounded size", async () => {
  const text = Array.from({ length: 3000 }, (_, id) => `{"id": ${id}, "a": "${"x".repeat(40_000)}"}\n`).join("");
  const query = `SELECT list(id) = range(3000) AS ordered,
    (SELECT max(total_uncompressed_size) < 70e6 AND min(compression) = 'ZSTD' FROM chunks) AS bounded FROM input`;
  expect((await read(text, { query })).rows).toEqual([{ ordered: true, bounded: true }]);
});

test.each([0, 8])("a zip's members, by method %i, are one table in archive order", async (method) => {
  const members = {
    "z.jsonl": '{"n": 1}',
    "readme.txt": "no",
    "__MACOSX/._z.jsonl": "\0\x05",
    "empty.jsonl": "",
    "../a.NDJSON": '\ufeff{"n": 2.5, "b": true}\n',
  };
  const { rows } = await read(zip(members, { method }), { name: "a.zip" });
  expect(rows).toEqual([
    { n: 1, b: null },
    { n: 2.5, b: true },
  ]);
});

test("a zip without JSON Lines holds no row", async () => {
  for (const members of [{}, { "a.txt": "x" }])
    expect((await read(zip(members), { name: "a.zip" })).written).toBe(false);
});

test.each([
  [zip({ "a.jsonl": clean, "b.jsonl": "{}\n{" }), 'in its member "b.jsonl", line 2 is not JSON'],
  [zip({ "a.jsonl": clean }).subarray(0, -5), "not a zip archive, or is damaged"],
  [Buffer.alloc(0), "not a zip archive"],
  [zip({ "a.jsonl": '{"a": 1}' }, { method: 0 }).fill("2", 43, 44), "checksum is wrong"],
  [zip({ "a.jsonl": clean }, { flags: 1 }), "encrypted"],
  [zip({ "a.jsonl": clean }, { method: 12 }), "zip method 12"],
])("a bad zip is refused with its cause (%#)", async (content, message) => {
  await expect(read(content, { name: "a.zip" })).rejects.toMatchObject(refusal(message));
});
