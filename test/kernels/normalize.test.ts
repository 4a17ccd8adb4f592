import { isUtf8 } from "node:buffer";
import fc from "fast-check";
import { expect, test } from "vitest";
import { normalizeBytes, normalizeText } from "../../src/kernels/normalize.js";
import { plainNormalize } from "./twin.js";

const seeded = { seed: 7, numRuns: 5000 };

test.each([
  ["Hello, World!", "helloworld"],
  ["?!", ""],
  ["a\tb\r\n\u00a0c\0", "a\tb\r\u00a0c\0"],
  ["ΟΔΟΣ ΕΝΑ", "οδοσενα"],
  ["ΟΔΟΣ, ΕΝΑ", "οδοςενα"],
  ["ΟΔΟΣ. ΕΝΑ", "οδοσενα"],
  ["Σ", "σ"],
  ["İẞȺ\u212a𐐀", "i\u0307ßⱥk𐐨"],
  ["\ufeffA", "\ufeffa"],
])("%j becomes %j", (text, expected) => expect(normalizeText(text)).toBe(expected));

test("every code point agrees with the twin, alone and on each side of a sigma", () => {
  for (let first = 0; first < 0x110000; first += 0x800) {
    if (first === 0xd800) continue;
    const characters = Array.from({ length: 0x800 }, (_, at) => String.fromCodePoint(first + at));
    const text = characters.map((c) => `1${c}Σ1A${c}Σ1AΣ${c}1AΣ${c}A`).join("");
    expect(normalizeText(text), `from U+${first.toString(16)}`).toBe(plainNormalize(text));
  }
});

test("mixed texts agree with the twin", () => {
  const piece = fc.oneof(
    fc.constantFrom(..."ΣΣΣΑaZ .:',\n\u0301\u00ad\u02b0İȺ𐐀日"),
    fc.string({ unit: "binary-ascii", maxLength: 40, size: "max" }),
    fc.string({ unit: "binary", maxLength: 3 }),
  );
  const texts = fc.array(piece, { maxLength: 30, size: "max" }).map((pieces) => pieces.join(""));
  fc.assert(
    fc.property(texts, (text) => normalizeText(text) === plainNormalize(text)),
    seeded,
  );
});

test("invalid bytes pass through, and the text between them is normalised", () => {
  function expected(bytes: Buffer): Buffer {
    for (let at = 0; at < bytes.length;) {
      const length = [1, 2, 3, 4].find((n) => isUtf8(bytes.subarray(at, at + n)));
      if (!length) {
        return Buffer.concat([
          expected(bytes.subarray(0, at)),
          bytes.subarray(at, at + 1),
          expected(bytes.subarray(at + 1)),
        ]);
      }
      at += length;
    }
    return Buffer.from(plainNormalize(bytes.toString()));
  }
  const pieces = "41 20 2e cea3 ce91 80 bf c0 c1 c3 e0 ed f0 f4 ff 90 a0 c181 e08181 eda080 f4908080 f0909080";
  const texts = fc.array(fc.constantFrom(...pieces.split(" ")), { maxLength: 24, size: "max" });
  fc.assert(
    fc.property(texts, (hex) => {
      const bytes = Buffer.from(hex.join(""), "hex");
      return expected(bytes).equals(normalizeBytes(bytes));
    }),
    seeded,
  );
});

test("a text too large for the shared instance may grow by half", () => {
  const result = normalizeBytes(Buffer.alloc(40 << 20, "İ"));
  expect(Buffer.alloc(60 << 20, "i\u0307").equals(result)).toBe(true);
  expect(normalizeText("Next One")).toBe("nextone");
});

test("a sigma looks past any number of ignorable characters", () => {
  expect(normalizeText(`A${". ".repeat(1e6)}Σ${"' ".repeat(1e6)}`)).toBe("aς");
});

test("a text past the limit is refused", () => {
  expect(() => normalizeBytes(new Uint8Array(2 ** 30 + 1))).toThrow("the limit is 1 GiB");
});
