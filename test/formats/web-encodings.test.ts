import { isUtf8 } from "node:buffer";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { webUtf8 } from "../../src/formats/text/document-text.js";

const html = (text: string) => `<html><head><title>Lock</title></head><body><p class="lead">${text}</p></body></html>`;

function decode(bytes: Buffer, charset?: string, encoding?: string) {
  const notices: string[] = [];
  const type = charset ? `text/html; charset=${charset}` : "text/html";
  const text = webUtf8(bytes, type, { encoding, notice: (clause) => void notices.push(clause) })?.toString();
  return { text, notices };
}

const RUSSIAN = "Шлюз открывается утром, и лодки ждут своей очереди у причала.";
const JAPANESE = "水門は朝に開き、船は順番を待っています。";
const PAGES = [
  ["windows-1251", RUSSIAN],
  ["koi8-r", RUSSIAN],
  ["ibm866", RUSSIAN],
  ["shift_jis", JAPANESE],
  ["euc-jp", JAPANESE],
  ["euc-kr", "수문은 아침에 열리고 배들은 차례를 기다립니다."],
  ["gbk", "船闸在早上打开，船只正在等待通过。"],
  ["big5", "船閘在早上打開，船隻正在等待通過。"],
  ["windows-1250", "Śluza otwiera się rano, a łodzie czekają na swoją kolej przy nabrzeżu."],
  ["windows-1253", "Η δεξαμενή ανοίγει το πρωί και τα πλοία περιμένουν τη σειρά τους."],
  ["windows-1254", "Kapı sabah açılır ve tekneler kıyıda sırasını beklemeye başlar."],
  ["windows-1255", "השער נפתח בבוקר והסירות מחכות לתורן ליד המזח."],
  ["windows-1256", "تفتح البوابة في الصباح وتنتظر القوارب دورها عند الرصيف."],
  ["windows-874", "ประตูน้ำเปิดในตอนเช้าและเรือกำลังรอคิวอยู่ที่ท่า"],
] as const;

test("valid UTF-8 comes back as the same bytes, whatever its label", () => {
  const bytes = Buffer.from(html(RUSSIAN));
  const fallback = { encoding: "koi8-r", notice: () => expect.unreachable() };
  for (const type of [undefined, "text/html; charset=iso-8859-1", "text/plain; charset=utf-16"])
    expect(webUtf8(bytes, type, fallback)).toBe(bytes);
  expect(webUtf8(Buffer.from("\ufeffé"), undefined, fallback)).toEqual(Buffer.from("é"));
});

test.each(PAGES)("%s is read by its label, and is guessed without one or under a wrong one", (encoding, text) => {
  const bytes = iconv.encode(html(text), encoding);
  expect(decode(bytes, encoding)).toEqual({ text: html(text), notices: [] });
  for (const charset of [undefined, "utf-8", "iso-8859-1", "none"])
    expect(decode(bytes, charset)).toEqual({ text: html(text), notices: [expect.stringContaining("is a guess")] });
});

test.each([
  ["koi8-r", "windows-1251", RUSSIAN],
  ["windows-1251", "shift_jis", RUSSIAN],
  ["euc-jp", "shift_jis", JAPANESE],
  ["shift_jis", "euc-jp", JAPANESE],
  ["euc-jp", "gbk", JAPANESE],
])("%s is found under the label %s", (encoding, charset, text) => {
  const notices = [expect.stringContaining(`not the ${charset} that it declares, and is read as ${encoding}`)];
  expect(decode(iconv.encode(html(text), encoding), charset)).toEqual({ text: html(text), notices });
});

test("the page's label is used where the server's does not fit", () => {
  const page = `<meta charset="windows-1251">${html(RUSSIAN)}`;
  expect(decode(iconv.encode(page, "cp1251"), "iso-8859-1")).toEqual({ text: page, notices: [] });
});

test.each([
  "Slusen åbner klokken syv, og både må vente.",
  "Porta hapet në mëngjes dhe varkat presin radhën në breg.",
  "£5 © “Lock” – 20°",
])("Western text stays Western: %s", (text) => {
  const bytes = iconv.encode(html(text), "cp1252");
  expect(decode(bytes, "iso-8859-1")).toEqual({ text: html(text), notices: [] });
  expect(decode(bytes, "utf-8")).toEqual({ text: html(text), notices: [expect.stringContaining("Windows-1252")] });
});

test("markup and scripts do not drown a short text", () => {
  const page = `<script>${"var lock = open(the, gate);\n".repeat(5000)}</script>${html(RUSSIAN)}`;
  expect(decode(iconv.encode(page, "koi8-r")).text).toBe(page);
});

test("--encoding wins over a guess, and a label that fits wins over it", () => {
  const bytes = iconv.encode(html(RUSSIAN), "koi8-r");
  expect(decode(bytes, undefined, "cp1251")).toEqual({ text: iconv.decode(bytes, "cp1251"), notices: [] });
  expect(decode(bytes, "iso-8859-1", "cp1251").text).toBe(iconv.decode(bytes, "cp1251"));
  expect(decode(bytes, "koi8-r", "cp1251").text).toBe(html(RUSSIAN));
});

test.each([undefined, "utf-8", "iso-8859-1", "windows-1251", "gbk"])(
  "damaged UTF-8 is UTF-8, labelled %s",
  (charset) => {
    const notices = [expect.stringContaining("not valid UTF-8")];
    for (const text of [RUSSIAN, JAPANESE, "Både må vente på højvande"]) {
      const cut = Buffer.from(`<p>${text}😀`);
      for (const lost of [1, 2, 3])
        expect(decode(cut.subarray(0, -lost), charset)).toEqual({ text: `<p>${text}\ufffd`, notices });
      const stray = Buffer.concat([Buffer.from("<p>\xa9", "latin1"), Buffer.from(text)]);
      expect(decode(stray, charset)).toEqual({ text: `<p>\ufffd${text}`, notices });
    }
  },
);

test("a last accent of Latin-1 is not taken for a cut character", () => {
  for (const charset of [undefined, "iso-8859-1"])
    for (const word of ["café", "Gruß"]) expect(decode(Buffer.from(word, "latin1"), charset).text).toBe(word);
});

test("a cut or a bad byte does not hide a legacy encoding", () => {
  const lines = `<p>${JAPANESE}</p><p>今日は天気がよいので、散歩に行きます。</p>`;
  const bytes = iconv.encode(lines, "shift_jis");
  for (const charset of [undefined, "shift_jis"]) {
    expect(decode(bytes.subarray(0, -5), charset).text).toBe(`${lines.slice(0, -5)}\ufffd`);
    expect(decode(Buffer.concat([bytes, Buffer.from("\x81 .", "latin1")]), charset).text).toBe(`${lines}\ufffd .`);
  }
});

test("ISO-2022-JP and UTF-16 are read, though they pass for ASCII", () => {
  for (const charset of [undefined, "iso-2022-jp"])
    expect(decode(Buffer.from("<p>\x1b$BF|K\\\x1b(B</p>"), charset).text).toBe("<p>日本</p>");
  expect(decode(Buffer.from("Шлюз 7", "utf16le"), "utf-16").text).toBe("Шлюз 7");
});

test("any bytes give valid UTF-8 or nothing, and noise is not taken for a text", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 40 }), fc.constantFrom("utf-16", "latin1", "big5", ""), (bytes, charset) => {
      const utf8 = webUtf8(Buffer.from(bytes), `text/html; charset=${charset}`, { notice: () => undefined });
      expect(utf8 === undefined || (isUtf8(utf8) && !utf8.toString().startsWith("\ufeff"))).toBe(true);
    }),
    { seed: 3, numRuns: 300 },
  );
  const noise = Buffer.from(fc.sample(fc.noBias(fc.integer({ min: 32, max: 255 })), { seed: 1, numRuns: 500 }));
  expect(decode(gzipSync(html(RUSSIAN)), "iso-8859-1").text).toBeUndefined();
  expect(decode(noise)).toEqual({ text: undefined, notices: [] });
});
