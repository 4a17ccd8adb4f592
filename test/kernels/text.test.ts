import fc from "fast-check";
import { expect, test } from "vitest";
import * as measures from "../../src/kernels/text/measures.js";
import { countSubstrings, loremIpsumRatio, wordMatcher } from "../../src/kernels/text/search.js";
import { splitSentences, tokensOf } from "../../src/kernels/text/split.js";
import * as twin from "./text-twin.js";

const SETTINGS = { seed: 10, numRuns: 1500 };
const bytes = (text: string) => Buffer.from(text);
const textFrom = (parts: string[], maxLength = 60) =>
  fc.array(fc.constantFrom(...parts), { maxLength, size: "max" }).map((chosen) => chosen.join(""));

const SPACES = [" ", " ", " ", " ", "\n", "\n", "\r", "\t", "\x1f", "\x85", "\xa0", "\u2028", "\u3000"];
const MARKS = [...'.....,,::;?!"()[]{}<>#*-`«»“”‘„–…•。/_+', "...", "--"];
const WORDS = ["x", "Q", "ox", "Ox", "The", " Mr", " u.s", "cannot", "Gonna", "7", "٣", "½", "é", "Я", "語", "😀"];
const plain = textFrom([...SPACES, ...MARKS, ...WORDS]);
const ODD = ["'", "’", "n't", "'s", "the", "of", "\0", "\u200b", "\ufeff", "\u0301", "x".repeat(40)];
const wild = fc.oneof(textFrom([...SPACES, ...MARKS, ...WORDS, ...ODD], 120), fc.string({ unit: "binary" }));

function tokens(text: string) {
  const { length, at } = tokensOf(bytes(text));
  return Array.from({ length }, (_, index) => Buffer.from(at(index)).toString());
}

function measured({ fields, of }: measures.Measure, text: string, argument = 0) {
  return Object.fromEntries(Array.from(of(bytes(text), argument), (value, at) => [fields[at], value]));
}

const repetition = (text: string) => Object.values(measured(measures.repetitionStats, text));

test("the counts of words, lines and tokens are their twins'", () => {
  const property = fc.property(wild, fc.integer({ min: -1, max: 9 }), (text, short) => {
    expect(measured(measures.wordStats, text)).toEqual(twin.wordStats(text));
    expect(measured(measures.bareWordStats, text)).toEqual(twin.bareWordStats(text));
    expect(measured(measures.lineStats, text, short)).toEqual(twin.lineStats(text, short));
    expect(measured(measures.tokenStats, text)).toEqual(twin.tokenStats(tokens(text)));
  });
  fc.assert(property, SETTINGS);
});

test("sentences and tokens are their twins'", () => {
  const property = fc.property(plain, (text) => {
    expect(splitSentences(text)).toEqual(twin.sentences(text));
    expect(tokens(text)).toEqual(twin.sentences(text).flatMap(twin.tokens));
  });
  fc.assert(property, SETTINGS);
});

test("splitting loses nothing but whitespace, and respells only quotes", () => {
  const visible = (text: string) => text.replace(/[^\S\ufeff]|[\x1c-\x1f\x85]/g, "");
  const unquoted = (text: string) => text.replace(/["'`]/g, "");
  const property = fc.property(wild, (text) => {
    expect(visible(splitSentences(text).join(""))).toBe(visible(text));
    expect(unquoted(tokens(text).join(""))).toBe(unquoted(visible(text)));
    expect([...tokens(text), ...splitSentences(text)]).not.toContain("");
  });
  fc.assert(property, SETTINGS);
});

// The right sides are NLTK 3.10.4's.
test.each([
  [`"I don't," she said. We won't pay $1,250 at 3:30!`, "`` I do n't , '' she said . We wo n't pay $ 1,250 at 3:30 !"],
  ["'Tis the dogs' bone; they'll say 'no' and I'M off", "' Tis the dogs ' bone ; they 'll say ' no ' and I 'M off"],
  [
    "Dr. J. Smith of Acme Inc. left, e.g. by bus... The end.",
    "Dr. J. Smith of Acme Inc. left , e.g . by bus ... The end .",
  ],
  [
    "It is Ann's. Use std::vec or f(b'd') -- you cannot.",
    "It is Ann 's . Use std : :vec or f ( b'd ' ) -- you can not .",
  ],
])("%s has the tokens of NLTK", (text, expected) => {
  expect(tokens(text).join(" ")).toBe(expected);
});

test("repetition is its twin's, also where equal runs are cut into different tokens", () => {
  const phrases = ["a", "b", "ab", " ", " ", " a b a b a", "\n", "\n\n", " é語", " longer words of some length"];
  const property = fc.property(fc.oneof(wild, textFrom(phrases, 150), textFrom(["aaaa", " "], 150)), (text) => {
    expect(repetition(text)).toEqual(twin.repetitionStats(text, tokens(text)));
  });
  fc.assert(property, SETTINGS);
});

test("repetition is its twin's in a text that outgrows the tables and the rough counts", () => {
  const half = Array.from(
    { length: 40_000 },
    (_, at) => `${at % 50 ? at.toString(36) : "on and on"}${at % 15 ? " " : "\n"}`,
  );
  const text = half.join("").repeat(2);
  expect(repetition(text)).toEqual(twin.repetitionStats(text, tokens(text)));
});

test("a list matches as a regular expression of its entries does", () => {
  const parts = [..."aAbsSſ+_7 \nσςΣßẞéÉ語😀\u212akıi"];
  const entries = fc.array(textFrom(parts, 4), { maxLength: 12 });
  const property = fc.property(entries, fc.array(textFrom(parts, 12), { minLength: 8 }), (list, texts) => {
    const has = wordMatcher(list.map(bytes));
    for (const text of texts) {
      for (const needsBoundary of [true, false])
        expect(has(bytes(text), needsBoundary)).toBe(twin.containsWord(text, list, needsBoundary));
    }
  });
  fc.assert(property, { ...SETTINGS, numRuns: 80 });
});

test("substrings and lorem ipsum are counted as their twins count them", () => {
  const lorem = textFrom(["lorem", "LO-rem", "l.orem ", "ｌorem", " ipsum", "ipsuḿ", " ", "\xa0", "!", "é", "İ"], 12);
  const forms = fc.constantFrom("", "NFD", "NFKC");
  const property = fc.property(
    textFrom([..."aab é"]),
    textFrom([..."ab é"], 3),
    lorem,
    forms,
    (text, part, filler, form) => {
      expect(countSubstrings(bytes(text), [bytes(part)])).toEqual([part ? text.split(part).length - 1 : 0]);
      expect(loremIpsumRatio(bytes(filler), form)).toBe(twin.loremIpsumRatio(filler, form));
    },
  );
  fc.assert(property, SETTINGS);
});

// In quadratic time, none of these would end.
test.each([..."a.'\"(-,1 \n語", "a.", ". ", "1.)", ".) ", "a-", "l-"])("a long run of %j is measured", (unit) => {
  const times = 500_000;
  const text = `${unit.repeat(times)}x. y`;
  for (const measure of Object.values(measures)) expect(measure.of(bytes(text), 30).every(Number.isFinite)).toBe(true);
  expect(measured(measures.wordStats, text).characters).toBe(unit.length * times + 4);
  expect(loremIpsumRatio(bytes(text), "NFD")).toBe(0);
});

test("a line of 50 MB is measured, and a text past the limit is refused", () => {
  const line = Buffer.alloc(50_000_000, "abcdefghi ");
  expect([...measures.tokenStats.of(line, 0)]).toEqual([5e6, 5e6, 45e6, 5e6, 0]);
  expect(() => measures.wordStats.of(Buffer.alloc(2 ** 27), 0)).toThrow("the limit is 100 MiB");
});
