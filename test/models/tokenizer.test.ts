import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { loadTokenizer } from "../../src/models/tokenizer/index.js";
import { native } from "../../src/models/tokenizer/native.js";
import { temporaryFolder, writeFile } from "../support/folder.js";
import { byteLevel, wordPiece } from "./tokenizers.js";

function load(name: string, contents: string | Uint8Array) {
  const path = join(temporaryFolder(), name);
  writeFile(path, contents);
  return loadTokenizer({ files: new Map([[name, path]]) });
}

const cl100k = (numbers: string) =>
  String.raw`(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|${numbers}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+`;
const PIECES = [
  ..."aaestlS''11!   \n\r\té日ßİſ😀٣\u0301\u0323\u00a0\u0085\u200b\u3000\ufffd\0",
  "'ll",
  "<|end|>",
  "[SEP]",
];
const texts = fc.string({
  unit: fc.oneof({ weight: 20, arbitrary: fc.constantFrom(...PIECES) }, fc.string({ unit: "binary", maxLength: 1 })),
  maxLength: 30,
  size: "max",
});

test.each([
  ["GPT-2", byteLevel()],
  ["Llama 3", byteLevel(cl100k(String.raw`\p{N}{1,3}`))],
  ["Qwen", byteLevel(cl100k(String.raw`\p{N}`), { type: "NFC" })],
  ["uncased BERT", wordPiece()],
  ["cased BERT", wordPiece(false)],
  ["no known family", byteLevel(String.raw`\w+`)],
])("a tokenizer like %s gives the reference's ids", async (_, definition) => {
  const json = JSON.stringify(definition);
  const [ours, reference] = [load("tokenizer.json", json), native().Tokenizer.fromString(json)];
  const agree = async (text: string) => {
    const expected = await reference.encode(text, null, { addSpecialTokens: true });
    expect([...ours.prefix, ...ours.encode(text), ...ours.suffix]).toEqual(expected.getIds());
  };
  await fc.assert(fc.asyncProperty(texts, agree), { seed: 1, numRuns: 600 });
  await agree("a".repeat(5000));
});

test("a token's place is in UTF-16 units", () => {
  const text = "😀 One twos";
  const { ids, starts, ends } = load("tokenizer.json", JSON.stringify(wordPiece())).locate(text);
  expect([...ids]).toEqual([0, 3, 4, 6]);
  expect(Array.from(ids, (_, at) => text.slice(starts[at], ends[at]))).toEqual(["😀", "One", "two", "s"]);
});

test("a tokenizer's files are read as people save them", () => {
  const json = `\ufeff${JSON.stringify(wordPiece(), null, 2).replaceAll("\n", "\r\n")}`;
  for (const encoding of ["utf8", "utf16le"] as const)
    expect([...load("tokenizer.json", Buffer.from(json, encoding)).encode("two")]).toEqual([4]);
  expect([...load("vocab.txt", "[UNK]\r\n[CLS]\r\n[SEP]\r\none\r\n").encode("One x")]).toEqual([3, 0]);
  expect(() => load("tokenizer.json", "version https://git-lfs.github.com/spec/v1")).toThrow("git lfs pull");
  expect(() => load("tokenizer.json", json.slice(0, 99))).toThrow("is not JSON");
});
