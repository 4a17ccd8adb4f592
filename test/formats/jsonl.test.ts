import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatOf } from "../../src/formats/registry.js";
import { zip, zstdOf } from "../support/archives.js";
import { lines, read, refusal } from "./read.js";

const rows = [{ a: "é😀\u2028" }, { a: "b\n" }];
const clean = lines(...rows);
const utf16 = (text: string) => Buffer.from(text, "utf16le");

test("a format is found by its extension, in any case", () => {
  expect(formatOf("x/A.NDJSON.Gz")?.extensions).toContain(".jsonl");
  expect(formatOf("a.jsonl.parquet")).toEqual({ extensions: [".parquet"] });
  expect([formatOf("a.gz"), formatOf("a.txt")]).toEqual([undefined, undefined]);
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
  ["[{}]", "line 4 is not a JSON object"],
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

test("zstd is read across frames, and damage to it is refused", async () => {
  const packed = await zstdOf(
    `SELECT '{"n": ' || range || ', "a": "' || md5(range::VARCHAR) || '"}' FROM range(50000)`,
  );
  const reading = { name: "a.jsonl.zst", query: "SELECT list(n) = range(50000) || range(50000) AS same FROM input" };
  expect((await read(Buffer.concat([packed, packed]), reading)).rows).toEqual([{ same: true }]);
  for (const bad of [
    packed.subarray(0, -5),
    Buffer.from(packed).fill(0xff, 5, 400),
    Buffer.concat([packed, packed.subarray(9)]),
  ])
    await expect(read(bad, reading)).rejects.toMatchObject(refusal("damaged or cut short"));
});

test("a zip without JSON Lines is read for its CSV, or else its JSON, and says what it passes over", async () => {
  const csv = await read(zip({ "a.csv": "n,b\n1,x", "é.tsv": "c\tn\ny\t2.5", "package.json": "{}" }), {
    name: "a.zip",
  });
  expect(csv.rows).toEqual([
    { n: 1, b: "x", c: null },
    { n: 2.5, b: null, c: "y" },
  ]);
  expect(csv.notices).toEqual(['members passed over: "package.json".']);
  const json = zip({ "a.json": JSON.stringify(rows, null, 2), "metadata.json": '{"job": 1}' });
  expect((await read(json, { name: "a.zip" })).rows).toEqual(rows);
});

test("a column of mixed kinds, or of dates, is text on request", async () => {
  const text = '{"id": 12345678901234567890123, "day": "2020-01-02", "n": 1}\n{"id": "A7", "day": null, "n": 2}';
  await expect(read(text)).rejects.toMatchObject(refusal("--text-columns"));
  expect((await read(text, { textColumns: ["id", "day"] })).rows).toEqual([
    { id: "12345678901234567890123", day: "2020-01-02", n: 1 },
    { id: "A7", day: null, n: 2 },
  ]);
});

test("rejected lines leave no trace in the rows or the types", async () => {
  const bad = ['{"a": 1, "cut": "x', '{"stray": 1, "a": 2}', '{"a": "\xff"}', "oops"];
  const content = Buffer.concat(
    [`${bad[0]}\r\n`, clean, Buffer.from(`${bad.slice(1).join("\r")}\n`, "latin1"), clean].map((part) =>
      Buffer.from(part),
    ),
  );
  const result = await read(content, { badLines: "reject" });
  expect(result.rows).toEqual([...rows, ...rows]);
  expect(result.rejected).toEqual([1, 4, 5, 6].map((line, at) => ({ line, text: bad[at]!.replace("\xff", "\ufffd") })));
});

test.each([
  [lines({ a: "x" }, { a: "x".repeat(100) }), { maxDocumentSize: 100 }, "line 2 is larger than the limit of 100 bytes"],
  [lines({ a: [[[1]]] }), { maxNesting: 3 }, "line 1 nests deeper than the limit of 3"],
  [gzipSync(clean.repeat(9000)), { maxDocumentSize: 1000, maxExpansion: 20 }, "limit of 20 times its size"],
  [
    zip({ "a.jsonl": clean.repeat(9000) }),
    { maxDocumentSize: 1000, maxExpansion: 20, name: "a.zip" },
    "--max-expansion",
  ],
])("a file past a limit is refused, with the flag that raises it (%#)", async (content, limits, message) => {
  await expect(read(content, limits)).rejects.toMatchObject(refusal(message));
  expect((await read(content, { name: "name" in limits ? limits.name : "a.jsonl" })).written).toBe(true);
});

test("a string is taken or refused as JSON.parse would, wherever it is", async () => {
  const inside = fc.array(fc.constantFrom('"', "\\", "\\\\", '\\"', "\\u00e9", "u", "é", "\t", "\n", '"}\n{"a":"'), {
    maxLength: 4,
  });
  await fc.assert(
    fc.asyncProperty(inside, async (parts) => {
      const text = `{"a":"x"}\n{"a":"${parts.join("")}"}`;
      const parsed = Promise.resolve().then(() => text.split("\n").map((line) => JSON.parse(line)));
      const [expected, found] = await Promise.allSettled([parsed, read(text)]);
      if (expected.status === "fulfilled") expect(found).toMatchObject({ value: { rows: expected.value } });
      else expect(found).toMatchObject({ reason: refusal("line ") });
    }),
    { seed: 9, numRuns: 80 },
  );
});
