import fc from "fast-check";
import { distance } from "fastest-levenshtein";
import { expect, test } from "vitest";
import { editSimilarity } from "../../src/engine/functions/edit-similarity.js";
import { minhash, shingleHashes, windowHashes, type Unit } from "../../src/kernels/shingles.js";
import { plainMinhash, unitsOf } from "./shingles-twin.js";

const UNITS = ["word", "char", "mixed"] as const;

function signature(text: string, size = 5, unit: Unit = "word", permutations = 112, seed = 42) {
  const bytes = minhash(Buffer.from(text), { size, unit }, permutations, seed);
  return bytes && [...new Uint32Array(bytes.slice().buffer)];
}

const texts = fc
  .array(
    fc.oneof(
      fc.constantFrom(
        " ",
        "  ",
        ".",
        ",\n",
        "1",
        "23",
        "4.5",
        "٣",
        "Σ",
        "ΟΔΟΣ",
        "İ",
        "é",
        "\u0301",
        "≠",
        "한",
        "漢字",
        "が",
        "ที่",
      ),
      fc.stringMatching(/^[a-zA-Z]{1,20}$/),
      fc.string({ unit: "binary", maxLength: 3 }),
    ),
    { maxLength: 60, size: "max" },
  )
  .map((parts) => parts.join(""));

test("stored signatures and band hashes stay as they are", () => {
  const values = signature("The quick, brown Föx jumps over 13.5 dogs!")!;
  expect([...values.slice(0, 4), values[111]]).toEqual([417697764, 1327354182, 1082349433, 559231336, 1697794173]);
  const bands = windowHashes(new Uint8Array(Uint32Array.from(values).buffer), {
    width: 32,
    step: 32,
    bytes: 8,
    isNumbered: true,
  });
  expect([...new BigUint64Array(bands.slice(0, 32).buffer)]).toEqual([
    11781888722585220559n,
    6787092181433373252n,
    830626891821059553n,
    17225917662325976066n,
  ]);
});

test("signatures agree with the twin", () => {
  const settings = [
    fc.integer({ min: 1, max: 6 }),
    fc.constantFrom(...UNITS),
    fc.integer({ min: 1, max: 20 }),
  ] as const;
  fc.assert(
    fc.property(texts, ...settings, fc.constantFrom(0, 42, 2 ** 32 - 1), (text, ...rest) => {
      expect(signature(text, ...rest)).toEqual(plainMinhash(text, ...rest));
    }),
    { seed: 7, numRuns: 1500 },
  );
});

test("a long text counts with every one of its shingles", () => {
  const text = Array.from({ length: 6000 }, (_, at) =>
    at
      .toString(36)
      .replace(/\d/g, "x")
      .repeat(1 + (at % 7)),
  ).join(" ");
  for (const permutations of [3, 112])
    expect(signature(text, 5, "word", permutations)).toEqual(plainMinhash(text, 5, "word", permutations, 42));
});

test("the estimates miss no least value, whatever the multipliers", () => {
  const list = fc.sample(fc.stringMatching(/^[a-z]{1,9}$/), { seed: 1, numRuns: 1500 }).join(" ");
  // The last seed has a multiplier that no estimate can stand for.
  for (const seed of [1, 2, 190])
    expect(signature(list, 2, "word", 1024, seed)).toEqual(plainMinhash(list, 2, "word", 1024, seed));
});

test.each(UNITS)("every code point folds as in the twin, by %s", (unit) => {
  for (let first = 0; first < 0x110000; first += 0x800) {
    if (first === 0xd800 || (first >= 0x32000 && first !== 0xe0000 && first !== 0x10f800)) continue;
    const text = Array.from({ length: 0x800 }, (_, at) => `a${String.fromCodePoint(first + at)}Σ`).join("");
    expect(signature(text, 1e6, unit, 2), `from U+${first.toString(16)}`).toEqual(plainMinhash(text, 1e6, unit, 2, 42));
  }
});

test("n-grams are equal where their words are, numbers included", () => {
  fc.assert(
    fc.property(texts, fc.integer({ min: 1, max: 3 }), (text, size) => {
      const words = unitsOf(text + " " + text, "mixed", true);
      const plain = words.slice(size - 1).map((_, at) => words.slice(at, at + size).join(" "));
      const hashes = [
        ...new BigUint64Array(
          shingleHashes(Buffer.from(text + " " + text), { size, unit: "mixed" }, "ngrams").slice().buffer,
        ),
      ];
      expect(hashes.map((hash) => hashes.indexOf(hash))).toEqual(plain.map((ngram) => plain.indexOf(ngram)));
    }),
    { seed: 7, numRuns: 500 },
  );
});

test("the texts that grow most when folded fit in the kernel's memory", () => {
  for (const unit of UNITS) {
    const hashes = shingleHashes(Buffer.from("한".repeat(1_500_000)), { size: 1, unit }, "shingles");
    expect(hashes.length / 8).toBe(unit === "char" ? 4_500_000 : 1);
  }
  expect(() => minhash(new Uint8Array(100e6 + 1), { size: 5, unit: "word" }, 1, 1)).toThrow("the limit is 100 MB");
});

test("edit similarity is exact for short texts, and for long ones close but never too high", () => {
  const exact = (a: string, b: string) => 1 - distance(a, b) / Math.max(1, a.length, b.length);
  fc.assert(
    fc.property(texts, texts, texts, (shared, a, b) => {
      expect(editSimilarity(shared + a + shared, shared + b)).toBe(exact(shared + a + shared, shared + b));
    }),
    { seed: 7, numRuns: 300 },
  );
  const words = fc.sample(fc.stringMatching(/^[a-z]{3,9}$/), { seed: 1, numRuns: 7000 });
  const [a, b] = [words.join(" "), `${"new ".repeat(300)}${words.filter((_, at) => at % 50).join(" ")}!`];
  expect(exact(a, b) - editSimilarity(a, b)).toSatisfy((gap: number) => gap >= 0 && gap < 0.005);
  expect(editSimilarity("ab".repeat(25e6), `x${"ab".repeat(25e6)}y`)).toBeGreaterThan(0.999);
});
