import fc from "fast-check";
import { expect, test } from "vitest";
import { parseLiteral } from "../../src/authoring/literal.js";

test.each([
  [`{'a': 'in', "b": "out",}`, { a: "in", b: "out" }],
  [` [ '.parquet' ,\n ".zip", ] `, [".parquet", ".zip"]],
  ["[True, False, None, true, false, null]", [true, false, null, true, false, null]],
  ["[(), (1), (1,), (1, (2, 3))]", [[], 1, [1], [1, [2, 3]]]],
  ["[-1, +2, 0.5, .5, 5., 1e3, 1_000, 9007199254740993]", [-1, 2, 0.5, 0.5, 5, 1000, 1000, 9007199254740993n]],
  [String.raw`['it\'s', "a = 'b'", '\n\t\\', '\x41\u00e9\U0001F600\101']`, ["it's", "a = 'b'", "\n\t\\", "Aé😀A"]],
  [String.raw`['\d+\.', r'\n', u'x', '''a'b''']`, ["\\d+\\.", "\\n", "x", "a'b"]],
  ["{'a': {'b': [1, {}]}, 2: ''}", { a: { b: [1, {}] }, 2: "" }],
])("%s is read as Python reads it", (text, value) => {
  expect(parseLiteral(text)).toEqual(value);
});

test("any JSON is read as JSON.parse reads it", () => {
  const value = fc.letrec((tie) => ({
    any: fc.oneof(
      { maxDepth: 3 },
      fc.string({ unit: "binary" }),
      fc.integer(),
      fc.constantFrom(true, false, null, 0.25, -1e-7),
      fc.array(tie("any")),
      fc.dictionary(fc.string(), tie("any")),
    ),
  })).any;
  fc.assert(
    fc.property(value, (given) => {
      const text = JSON.stringify(given);
      expect(JSON.stringify(parseLiteral(text))).toBe(text);
    }),
    { seed: 1 },
  );
});

test.each([
  ["", /a value.*character 1/],
  ["[secret]", /string in quotes.*character 2/],
  ["['secret'", /closing bracket at character 10/],
  ["{'secret' 1}", /colon at character 11/],
  ["['secret'] x", /the end at character 12/],
  ["[‘secret’]", /typographic quote/],
  ["[".repeat(10_000), /levels of brackets/],
])("a wrong literal is refused by its place, without its text (%#)", (text, message) => {
  expect(() => parseLiteral(text)).toThrow(message);
  expect(() => parseLiteral(text)).not.toThrow(/secret/);
});
