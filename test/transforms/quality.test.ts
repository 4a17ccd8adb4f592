import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import {
  c4Annotator,
  docQuality,
  finewebQualityAnnotator,
  fromRows,
  gopherRepetitionAnnotator,
  qualityFilter,
  read,
  sql,
  type Step,
} from "dpk-sql";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder, writeFile } from "../support/folder.js";

const rowsOf = (texts: unknown[], ...steps: Step[]) =>
  fromRows(texts.map((text) => ({ text })))
    .pipe(...steps)
    .toArray({ workers: 1 });

function listOf(content: string | Uint8Array): string {
  const path = `${temporaryFolder()}/words.txt`;
  writeFile(path, content);
  return path;
}

const annotators = () => [
  docQuality({ docContentColumn: "text" }),
  gopherRepetitionAnnotator(),
  finewebQualityAnnotator({ dupLineCharFracCname: "fineweb_repeats" }),
];

test("blank texts get defined values, NULL gets NULL, and blank lines are no repeats", async () => {
  const lines = "One.\n\nTwo.\n\nThree.\n\nFour.\n\nFive.";
  const [normal, missing, ...blank] = await rowsOf([lines, null, "", "   ", "\n"], ...annotators(), c4Annotator());
  expect(normal).toMatchObject({ docq_total_words: 5, dup_line_frac: 0, dup_line_char_frac: 0, fineweb_repeats: 0 });
  expect(normal).toMatchObject({ frac_line_punct: 5 / 9, new_line_ratio: 8 / 10, docq_contain_bad_word: false });
  expect(Object.entries(missing!).filter(([, value]) => value !== null)).toEqual([
    ["clean_contents", ""],
    ["drop_reason", "drop_invalid_document"],
    ["doc_stats", "{}"],
  ]);
  for (const row of blank) {
    expect(Object.values(row).filter((value) => typeof value === "number")).toEqual([
      ...Array<number>(9).fill(0),
      ...[-1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
      ...[-1, -1, -1, -1],
    ]);
    expect(row).toMatchObject({ docq_contain_common_en_words: false, drop_reason: "drop_too_few_sentences" });
  }
});

test("a column of nothing but NULL, and one of bytes, cost no file", async () => {
  expect(await rowsOf([null], ...annotators())).toMatchObject([{ docq_total_words: null, top_2_grams: null }]);
  expect(await rowsOf([Buffer.from("é è")], ...annotators())).toMatchObject([{ docq_mean_word_len: 1 }]);
});

test("doc_quality finds listed words between boundaries, however the list was saved, and measures Japanese", async () => {
  const badWordFilepath = listOf(Buffer.from("\ufeffDarn it \r\n\r\nc++\r\nÉcu", "utf16le"));
  const texts = ["oh DARN IT!", "darn items", "c++x", "c++ code", "un écu", "漢字かな。もう一つ。", ""];
  const rows = await rowsOf(texts, docQuality({ docContentColumn: "text", textLang: "ja", badWordFilepath }));
  expect(rows.map((row) => Number(row.docq_contain_bad_word))).toEqual([1, 0, 1, 0, 1, 0, 0]);
  expect(rows.map((row) => row.docq_first_ja_alphabet_pos)).toEqual([-1, -1, -1, -1, -1, 2, -1]);
  expect(rows[5]).toMatchObject({ docq_sentence_count: 2, docq_avg_ja_sentence_len: 5 });
});

test("a missing or empty list is an error before the work", async () => {
  await expect(rowsOf(["a"], docQuality({ badWordFilepath: "/no/such.txt" }))).rejects.toThrow("does not exist");
  await expect(rowsOf(["a"], docQuality({ badWordFilepath: listOf(" \n") }))).rejects.toThrow("is empty");
  const c4 = c4Annotator({ filterBadwords: true, ldnoobwUrl: "/no/such.txt" });
  await expect(rowsOf(["a"], c4)).rejects.toThrow("does not exist");
});

const LENIENT = { minNumSentences: -1, minParagraphs: -1, minParagraphLen: -1 };

test("c4_annotator fetches its list, spares a seeded share, and fails if there is no list", async () => {
  const server = createServer(({ url }, response) => response.writeHead(url === "/en" ? 200 : 404).end("darn\r\n\n"));
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  const from = (path: string, more = {}) => {
    const ldnoobwUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
    return c4Annotator({ ...LENIENT, filterBadwords: true, ldnoobwUrl, ...more });
  };
  const texts = ["Darning is a craft.", ...Array.from({ length: 400 }, (_, at) => `Darn, that is ${at}.`)];
  const rows = await rowsOf(
    texts,
    from("/en"),
    from("/en", { badwordsKeepFraction: 0.25, dropReasonColumnName: "some" }),
  );
  expect(rows.map((row) => row.drop_reason)).toEqual(["", ...Array<string>(400).fill("drop_bad_words")]);
  expect(rows.filter((row) => row.some === "").length / 400).toBeCloseTo(0.25, 1);
  await expect(rowsOf(["a"], from("/gone?key=secret"))).rejects.toThrow("/gone gave HTTP 404. Give a file");
});

test("c4_annotator judges sentences on request, and reads an empty flag as false", async () => {
  const step = c4Annotator({ ...LENIENT, splitParagraph: "" as never });
  expect(await rowsOf(["Dr. Lee came\nhome[12]. No! It uses cookies. Then she slept."], step)).toMatchObject([
    {
      clean_contents: "Dr. Lee came\nhome. Then she slept.",
      doc_stats: '{"line-total": 4, "line-kept": 2, "line-filter-too_few_words": 1, "line-filter-policy": 1}',
    },
  ]);
});

/** Different words of five letters. */
const words = (count: number, first = 0) =>
  Array.from({ length: count }, (_, at) =>
    (10_000 + first + at).toString().replace(/\d/g, (digit) => "abcdefghij"[+digit]!),
  );
const sentence = (at: number) => `The ${words(9, at * 9).join(" ")} ${at % 2 ? "with" : "and"} it.`;
const prose = (count: number) => Array.from({ length: count }, (_, at) => sentence(at));
const GOOD = prose(12).join("\n");

test("quality_filter gives each row that it removes the first rule that it fails", async () => {
  const cases: [reason: string | null, contents: string | null][] = [
    [null, GOOD],
    [null, prose(12).join("\r\n")],
    ["empty", null],
    ["empty", " \n"],
    ["gopher_dup_para_frac", `${GOOD}\n\nAgain.\n\nAgain.`],
    ["gopher_dup_line_frac", GOOD + "\nAgain.".repeat(8)],
    ["gopher_top_2_grams", `${GOOD} ${"buy now ".repeat(40)}`],
    ["gopher_dup_5_grams", `${GOOD} ${prose(4).join(" ")}`],
    ["gopher_too_few_words", prose(4).join("\n")],
    ["gopher_long_words", GOOD.replace(/[a-j]{5}/g, "$&$&$&")],
    ["gopher_hash_signs", `${GOOD} #${words(30, 500).join(" #")}`],
    ["gopher_bullet_lines", `${GOOD.replace(/^/gm, " • ")}\n`],
    ["gopher_ellipsis_lines", GOOD.replaceAll("with it.", "with it…")],
    ["gopher_letter_tokens", `${GOOD} ${Array.from({ length: 40 }, (_, at) => 1000 + at).join(" ")}`],
    ["gopher_stop_words", GOOD.replaceAll("with", "ohne")],
    ["c4_lorem_ipsum", `${GOOD}\nSome lorem ipsum here.`],
    ["c4_curly_bracket", `${GOOD}\nIt has a { in it.`],
    ["c4_too_few_sentences", GOOD.replaceAll(".", "")],
    ["c4_bad_words", `${GOOD} Darn.`],
    ["fineweb_line_punct", `${prose(12).join(" ")}\n${prose(21).slice(12).join("\n").replaceAll(".", "")}`],
    ["fineweb_short_lines", `${GOOD}\n${words(30, 500).join("\n")}`],
    ["fineweb_repeated_lines", `${GOOD}\n${"x".repeat(140)}\n${"x".repeat(140)}`],
    ["fineweb_new_lines", prose(12).join("\n".repeat(6))],
  ];
  const root = temporaryFolder();
  const { statistics, rowsOut } = await fromRows(cases.map(([reason, contents]) => ({ reason, contents })))
    .pipe(qualityFilter({ preset: "fineweb, c4,gopher", badWordFilepath: listOf("darn") }))
    .write(`${root}/out`, { rejected: `${root}/why`, workers: 1 });
  const rejected = await read(`${root}/why/quality_filter`).toArray({ workers: 1 });
  expect(rejected.map((row) => [row.rejected_reason, row.contents])).toEqual(cases.slice(2));
  expect(rowsOut).toBe(2);
  expect(statistics).toMatchObject({ dropped_docs: 21, empty: 2, c4_bad_words: 1, gopher_too_many_words: 0 });
});

test("quality_filter's rules can be moved or skipped, and a wrong name is refused", async () => {
  const texts = [prose(4).join("\n"), `${prose(4).join("\n")} {.`, "It has a { and no more.", prose(3).join("\n")];
  const step = qualityFilter({
    preset: "gopher,c4",
    docColumn: "text",
    minWords: 40,
    minSentences: 4,
    skip: "c4_curly_bracket",
  });
  expect(await rowsOf(texts, step)).toEqual(texts.slice(0, 2).map((text) => ({ text })));
  expect(() => qualityFilter({ preset: "gofer" })).toThrow("must be gopher, c4 or fineweb");
  expect(() => qualityFilter({ preset: "c4", minWords: 5 })).toThrow("minWords has no effect unless preset has gopher");
  expect(() => qualityFilter({ preset: "c4", skip: "lorem" })).toThrow("none of the presets' rules: c4_lorem_ipsum");
});

test("the text functions serve any SQL, with lists that differ by row", async () => {
  const rows = await fromRows([
    { text: "I can't. Go!", list: ["go", "a"] },
    { text: null, list: ["go"] },
    { text: "", list: null },
    { text: "a-a", list: ["-", null, "b"] },
  ])
    .withColumns({
      tokens: sql`split_tokens(text)`,
      sentences: sql`split_sentences(text)`,
      found: sql`contains_word(text, list)`,
      counts: sql`count_substrings(text, list)`,
      words: sql`token_stats(text).words`,
    })
    .drop("text", "list")
    .toArray({ workers: 1 });
  expect(rows).toEqual([
    {
      tokens: ["I", "ca", "n't", ".", "Go", "!"],
      sentences: ["I can't.", "Go!"],
      found: true,
      counts: [0, 1],
      words: 4,
    },
    { tokens: null, sentences: null, found: null, counts: null, words: null },
    { tokens: [], sentences: [], found: null, counts: null, words: 0 },
    { tokens: ["a-a"], sentences: ["a-a"], found: false, counts: [1, 0, 0], words: 1 },
  ]);
});
