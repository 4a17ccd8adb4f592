import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { lines, read, refusal } from "./read.js";

const FORMS: [string, (text: string) => string][] = [
  ["a.jsonl", (text) => lines({ id: 1, text })],
  ["a.json", (text) => JSON.stringify([{ id: 1, text }], null, 1)],
  ["a.csv", (text) => `id,text\n1,"${text}"\n`],
];

test.each(FORMS)("%s in Windows-1252 is read so, with a notice", async (name, fileOf) => {
  const text = "“Café” crème, 5 € – Größe, l’œuvre, ação";
  const { rows, notices } = await read(iconv.encode(fileOf(text), "cp1252"), { name });
  expect(rows).toEqual([{ id: 1, text }]);
  expect(notices).toEqual([expect.stringMatching(/Windows-1252.*--encoding/)]);
});

test.each([
  ["windows-1251", "Съешь же ещё этих булок"],
  ["koi8-r", "Съешь же ещё этих булок"],
  ["windows-1253", "Καλημέρα κόσμε"],
  ["windows-1250", "Zażółć gęślą jaźń, był miły"],
  ["shift_jis", "日本語の表を示す。ソフト"],
  ["gbk", "这是一个中文句子"],
  ["big5", "這是一個中文句子"],
  ["euc-kr", "한국어 문장입니다"],
  ["cp850", "Größe für Käse"],
  ["macintosh", "café crème für zwei"],
])("%s is not guessed, and is read when named", async (encoding, text) => {
  for (const [name, fileOf] of FORMS) {
    const bytes = iconv.encode(fileOf(text), encoding);
    await expect(read(bytes, { name })).rejects.toMatchObject(refusal("--encoding"));
    expect(await read(bytes, { name, encoding })).toMatchObject({ rows: [{ id: 1, text }], notices: [] });
  }
});

test("a named encoding leaves Unicode files alone", async () => {
  const text = "\ufefftext\nжé\n";
  for (const bytes of [text, text.slice(1), Buffer.from(text, "utf16le")])
    expect((await read(bytes, { name: "a.csv", encoding: "windows-1251" })).rows).toEqual([{ text: "жé" }]);
});

test("the first byte that is not ASCII may come on the last line of a long file", async () => {
  const bytes = Buffer.from(`text\n${"plain text\n".repeat(500_000)}café`, "latin1");
  const { rows } = await read(bytes, { name: "a.csv", query: "SELECT count(*) AS n, last(text) AS text FROM input" });
  expect(rows).toEqual([{ n: 500_001, text: "café" }]);
});

test("a file that mixes encodings fails at the line where it changes", async () => {
  const [western, unicode] = [Buffer.from("café\n".repeat(20_000), "latin1"), Buffer.from("café\n".repeat(20_000))];
  for (const parts of [
    [western, unicode],
    [unicode, western],
  ]) {
    const bytes = Buffer.concat([Buffer.from("text\n"), ...parts]);
    await expect(read(bytes, { name: "a.csv" })).rejects.toMatchObject(refusal("line 20002 is not valid"));
  }
});
