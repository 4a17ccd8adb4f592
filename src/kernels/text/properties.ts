/** Python's whitespace, which is not JavaScript's, for use inside a character class. */
export const SPACE = String.raw`\t-\r\x1c- \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000`;

/** The flags of assembly/text/properties.ts, from bit 1 on. */
const CLASSES = [
  SPACE,
  String.raw`\p{L}`,
  String.raw`\p{L}\p{N}_`,
  String.raw`\p{Nd}`,
  String.raw`\p{Lowercase}`,
  String.raw`\p{Uppercase}`,
  String.raw`\p{Sentence_Terminal}`,
  String.raw`\p{P}\p{Cc}!-/:-@[-\x60{-~`,
  ".!?",
];
let tests: RegExp[] | undefined;

/** One code point for all that are equal but for letter case. The dotless ı is no form of i. */
function folded(character: string): number {
  const forms = character === "ı" ? [] : [character.toUpperCase().toLowerCase(), character.toLowerCase()];
  return (forms.find((form) => /^.$/su.test(form)) ?? character).codePointAt(0) ?? 0;
}

export function describe(codePoint: number): number {
  const character = String.fromCodePoint(codePoint);
  tests ??= CLASSES.map((members) => new RegExp(`[${members}]`, "u"));
  const flags = tests.reduce((sum, test, at) => (test.test(character) ? sum | (2 << at) : sum), 1);
  return flags | (folded(character) << (CLASSES.length + 1));
}
