import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { read as dataset } from "dpk-sql";
import fc from "fast-check";
import { expect, test } from "vitest";
import { RecordReader } from "../../src/formats/csv/records.js";
import { temporaryFolder } from "../support/folder.js";
import { texts, writeParquet } from "../support/parquet.js";
import { read, refusal, type Reading } from "./read.js";

const csv = (content: string | Buffer, reading: Reading = {}) => read(content, { name: "a.csv", ...reading });

const rows = [
  { zip: "01234", price: 1.5, text: 'é, "b"; c\nd' },
  { zip: "98765", price: 20, text: null },
];
const table = (part: string, mark = ".", end = "\n") =>
  [`zip${part}price${part}text`, `01234${part}1${mark}5${part}"é, ""b""; c\nd"`, `98765${part}20${part}`, ""].join(end);
const clean = table(",");

test.each([
  ["nothing odd", clean],
  ["a byte-order mark", `\ufeff${clean}`],
  ["UTF-16 and tabs", Buffer.from(`\ufeff${table("\t", ".", "\r\n")}`, "utf16le")],
  ["CRLF", table(",", ".", "\r\n")],
  ["CR", table(",", ".", "\r")],
  ["blank lines", `\n${table(",", ".", "\n \n\n")}`],
  ["no last newline", clean.slice(0, -1)],
  ["semicolons", table(";")],
  ["semicolons and decimal commas", table(";", ",")],
  ["bars", table("|")],
  ["spaces after commas", table(", ")],
  ["Excel's sep line", `sep=;\r\n${table(";")}`],
  ["a title", `Price list\n${clean}`],
  ["a padded title and an empty row", `Prices;;\n;;\n${table(";", ",")};;\n`],
  ["a title with a comma and a gap", `Prices of May 5, 2024\n\n${clean}`],
  ["empty columns at the right", table(",", ".", ",,\n")],
  ["every cell quoted", '"zip","price","text"\n"01234","1.5","é, ""b""; c\nd"\n"98765","20",""\n'],
  ["gzip", gzipSync(clean)],
])("a file with %s reads as the clean one", async (_, content) => {
  expect(await csv(content)).toMatchObject({ rows, types: { zip: "VARCHAR", price: "DOUBLE", text: "VARCHAR" } });
  expect(Object.keys((await csv(content)).types)).toHaveLength(3);
});

test("what is left out is said", async () => {
  expect((await csv(`Price list\n${clean},,\n`)).notices).toEqual([
    expect.stringMatching(/line 2.*--header-line/),
    expect.stringContaining("empty cells are left out: 1"),
  ]);
  expect((await csv("Who,,What\na,b,c\n1,2,3")).notices).toEqual([expect.stringContaining("without a name")]);
});

test.each([
  [["1", "-20", ""], "BIGINT", ["1", "-20", null]],
  [["1", "9223372036854775807"], "BIGINT", ["1", "9223372036854775807"]],
  [
    ["1", "0.1", "1e-05", "0.30000000000000004", "nan"],
    "DOUBLE",
    ["1.0", "0.1", "1e-05", "0.30000000000000004", "nan"],
  ],
  [["1.234", "2.500"], "DOUBLE", ["1.234", "2.5"]],
  [['"1,234.5"', "2"], "DOUBLE", ["1234.5", "2.0"]],
  [["1\u00a0234.5", "1'000.25", "2"], "DOUBLE", ["1234.5", "1000.25", "2.0"]],
  [["TRUE", "false"], "BOOLEAN", ["true", "false"]],
  ...[
    ["1", "01234"],
    ["1", "12345678901234567890"],
    ["0.5", "9007199254740993"],
    ["1", "0.12345678901234567890123"],
    ["1", "+4930123"],
    ["1", "12e3"],
    ["1", "555 123 456"],
    ["1", "1.0e999"],
    ["1", "-0x1"],
    ["1", "NA"],
    ["1", "true"],
    ["nan", "inf"],
    ["192.168.100.200"],
    ["2020-01-02", "01/02/2020"],
  ].map((cells) => [cells, "VARCHAR", cells] as [string[], string, string[]]),
])("the cells %j are a %s", async (cells, type, values) => {
  const text = `k,a\n${cells.map((cell) => `x,${cell}\n`).join("")}`;
  expect((await csv(text, { query: "SELECT 1" })).types.a).toBe(type);
  expect((await csv(text, { query: "SELECT a::VARCHAR AS a FROM input" })).rows).toEqual(values.map((a) => ({ a })));
});

test("the last line of a long file may widen a type", async () => {
  const text = `a,b\n${"1,1\n".repeat(400_000)}1.5,007`;
  expect(await csv(text, { query: "SELECT count(*) AS n, last(a) AS a, last(b) AS b FROM input" })).toMatchObject({
    rows: [{ n: 400_001, a: 1.5, b: "007" }],
  });
});

test.each<[string, string, Reading, object[]]>([
  ["a;b\nx;1,234", "--decimal-mark", { decimalMark: "," }, [{ a: "x", b: 1.234 }]],
  ["a;b\nx;1.234", "--decimal-mark", { decimalMark: "," }, [{ a: "x", b: 1234 }]],
  ['a,b\nx,"1,234"', "--decimal-mark", { decimalMark: "." }, [{ a: "x", b: 1234 }]],
  ["a\tb\nx\t8,20", "--text-columns", { textColumns: ["b"] }, [{ a: "x", b: "8,20" }]],
  ["a;b,c\nx;y,z", "--delimiter", { delimiter: ";" }, [{ a: "x", "b,c": "y,z" }]],
  ["7,x", "--header-line 0", { headerLine: 0 }, [{ column1: 7, column2: "x" }]],
  ["Export\na,b\n1,2", "--header-line", { headerLine: 2 }, [{ a: 1, b: 2 }]],
  ["May 5, 2024\na,b,c\n1,2,3", "--header-line", { headerLine: 2 }, [{ a: 1, b: 2, c: 3 }]],
  ['a,b\n"Hi" he said,2', "--quotes false", { quotes: false }, [{ a: '"Hi" he said', b: 2 }]],
])("%j is ambiguous, and %s settles it", async (text, flag, settings, expected) => {
  await expect(csv(text)).rejects.toMatchObject(refusal(flag));
  expect((await csv(text, settings)).rows).toEqual(expected);
});

test("one column's fractions settle another's thousands", async () => {
  expect((await csv("k;a;b\nx;0,5;1.234")).rows).toEqual([{ k: "x", a: 0.5, b: 1234 }]);
});

test("a TSV file without quoting, a single column, and pandas's index are read", async () => {
  const tsv = await read('a\tb\n"Hi" he said\t1\n"open\t2', { name: "a.tsv" });
  expect(tsv.rows.map(({ a }) => a)).toEqual(['"Hi" he said', '"open']);
  expect(tsv.notices).toEqual([expect.stringContaining("--quotes")]);
  expect((await csv('text\n"a, b"\nc; d.\n""')).rows).toEqual([{ text: "a, b" }, { text: "c; d." }, { text: "" }]);
  expect((await csv(",it's\n0,a\0b")).rows).toEqual([{ column1: 0, "it's": "a\0b" }]);
  expect((await csv("a,b\n")).written).toBe(false);
});

const BAD_LINES = [
  ["1,2", "line 5 has 2 cells, and the header, line 1, has 3"],
  ["1,2,3,4", "line 5 has 4 cells"],
  ['1,2,"x"y', "line 5 has a quoted cell with more text"],
  ['1,2,"open', "line 5 "],
];

test.each(BAD_LINES)("the line %j fails its file, or is rejected on request", async (text, message) => {
  const content = `${clean}${text}\n${clean.replace(/.*\n/, "")}`;
  await expect(csv(content)).rejects.toMatchObject(refusal(message));
  expect(await csv(content, { badLines: "reject" })).toMatchObject({
    rows: [...rows, ...rows],
    rejected: [{ line: 5, text }],
  });
});

test.each([
  ["a,a\n1,2", {}, 'the column "a" twice'],
  ["a,A\n1,2", {}, "differs only in case"],
  ['a,b\n1,"never closed\n2,3', {}, "line 2 opens a quote that is never closed"],
  [`a,b\n1,"${"x\n".repeat(200)}"`, { maxDocumentSize: 100 }, "larger than the limit of 100 bytes"],
  ["PK\x03\x04 and so on", {}, "a workbook"],
])("%j is refused", async (text, settings, message) => {
  await expect(csv(text, settings)).rejects.toMatchObject(refusal(message));
});

const cell = fc.string({ unit: fc.constantFrom(...'ab ,;"\t\r\n') });
const quoted = (text: string) => (text === "" || /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

test("records come back as they were written, with their lines, however the text is cut", () => {
  const records = fc.array(fc.array(fc.option(cell), { minLength: 2, maxLength: 4 }));
  const [delimiters, ends] = [fc.constantFrom(",", ";", "\t"), fc.constantFrom("\n", "\r\n", "\r")];
  fc.assert(
    fc.property(records, delimiters, ends, fc.integer({ min: 1, max: 4 }), (all, delimiter, end, step) => {
      const texts = all.map((cells) => cells.map((text) => (text === null ? "" : quoted(text))).join(delimiter) + end);
      const linesIn = (text: string) => text.match(/[^\r\n]*(?:\r\n?|\n)/g) ?? [];
      const [lines, reader] = [
        linesIn(texts.join("")),
        new RecordReader({ delimiter, hasQuotes: true, skipsSpaces: false }),
      ];
      const found = [];
      for (let at = 0; at < lines.length; at += step) found.push(...reader.read(lines.slice(at, at + step).join("")));
      found.push(...reader.read("", true));
      expect(found.map(({ line, cells }) => ({ line, cells }))).toEqual(
        all.map((cells, at) => ({ line: 1 + linesIn(texts.slice(0, at).join("")).length, cells })),
      );
    }),
    { seed: 9, numRuns: 400 },
  );
});

test("no text, however malformed, loses a character between records", () => {
  fc.assert(
    fc.property(cell, (text) => {
      const records = [
        ...new RecordReader({ delimiter: ",", hasQuotes: true, skipsSpaces: false }).read(`${text}\n`, true),
      ];
      expect(records.map(({ raw }) => raw.replace(/[\r\n]/g, "")).join("")).toBe(text.replace(/[\r\n]/g, ""));
    }),
    { seed: 9, numRuns: 1000 },
  );
});

test.each([[["a", " ", null, "b"]], [[null, "", "\t", 'say "a, b"\nc', null]], [["", "a", ""]], [[null, null]]])(
  "the one column %j comes back from CSV as it went in",
  async (values) => {
    const root = temporaryFolder();
    await writeParquet(`${root}/in/a.parquet`, texts(...values));
    await dataset(`${root}/in`).write(`${root}/out`, { format: "csv.gz" });
    expect((await csv(readFileSync(`${root}/out/a.csv.gz`))).rows).toEqual(texts(...values));
  },
);

test("rows of spaces and of empty texts stay, and blank lines that may be rows are counted", async () => {
  expect((await csv('a,b\n , \n"",""\n')).rows).toEqual([
    { a: " ", b: " " },
    { a: "", b: "" },
  ]);
  expect(await csv("text\na\n \n\nb\n\n")).toMatchObject({
    rows: [{ text: "a" }, { text: " " }, { text: "b" }],
    notices: [expect.stringContaining("blank lines are left out: 1")],
  });
  expect((await csv("a\tb\nx\ty\n\t\n")).notices).toEqual([expect.stringContaining("left out: 1")]);
});

const withStrayQuotes = (opens: number, closes: number) => {
  const textOf = (id: number) => (id === opens ? '"So it starts' : id === closes ? 'and ends"' : "plain");
  return `id\ttext\n${Array.from({ length: closes + 5 }, (_, id) => `${id}\t${textOf(id)}\n`).join("")}`;
};

test.each([
  [3, 4],
  [10, 110],
  [150, 900],
])("quotes in rows %i and %i of an unquoted TSV file swallow no row", async (opens, closes) => {
  const { rows, notices } = await read(withStrayQuotes(opens, closes), { name: "a.tsv" });
  expect(rows).toHaveLength(closes + 5);
  expect(rows[opens]).toEqual({ id: opens, text: '"So it starts' });
  expect(notices).toEqual([expect.stringContaining("--quotes true")]);
});

test("stray quotes far down a TSV file are refused until --quotes settles them", async () => {
  const text = withStrayQuotes(500, 600);
  await expect(read(text, { name: "a.tsv", badLines: "reject" })).rejects.toMatchObject(refusal("line 502 opens"));
  expect((await read(text, { name: "a.tsv", quotes: false })).rows).toHaveLength(605);
  expect((await read(text, { name: "a.tsv", quotes: true })).rows).toHaveLength(505);
});

test("a quoted TSV cell keeps its line breaks and its indenting tabs", async () => {
  expect(await read('id\ttext\n1\t"def f():\n\treturn 1"\n2\t"a\nb"\n', { name: "a.tsv" })).toMatchObject({
    rows: [{ text: "def f():\n\treturn 1" }, { text: "a\nb" }],
    notices: [],
  });
});

test("above a single column, comments are left out, and what may be a title is pointed out", async () => {
  expect((await csv("# Exported today\n# By me\ntext\na\n")).rows).toEqual([{ text: "a" }]);
  expect((await csv("Yearly report\ntext\na\n")).notices).toEqual([expect.stringContaining("title or a row")]);
});
