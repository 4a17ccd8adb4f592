// Raffel et al., "Exploring the Limits of Transfer Learning with a Unified Text-to-Text Transformer" (2020), section
// 2.2; and for paragraphs Xue et al., "mT5" (2021), section 3.1.
import { splitSentences } from "../../src/authoring/index.js";
import { lengthOf, linesOf, measureWords, strip } from "./strings.js";

/** A limit of -1 turns its rule off. */
export interface C4Rules {
  readonly splitParagraph: boolean;
  readonly removeCitations: boolean;
  readonly filterNoTerminalPunct: boolean;
  readonly filterLoremIpsum: boolean;
  readonly filterJavascript: boolean;
  readonly filterCurlyBracket: boolean;
  readonly filterPolicy: boolean;
  readonly minNumSentences: number;
  readonly minWordsPerLine: number;
  readonly maxWordLength: number;
  readonly minParagraphs: number;
  readonly minParagraphLen: number;
  readonly paragraphDelimiter: string;
}

export const LINE_FATES = [
  "line-kept",
  "line-filter-too_long_word",
  "line-filter-no_terminal_punc",
  "line-filter-too_few_words",
  "line-filter-javascript",
  "line-filter-policy",
] as const;

type Fate = (typeof LINE_FATES)[number] | "drop_lorem_ipsum" | "drop_curly_bracket";

export interface Cleaned {
  readonly lines: readonly string[];
  /** Why the document goes, or empty. */
  readonly reason: string;
  /** In the order of first use. */
  readonly counts: ReadonlyMap<string, number>;
}

const CITATION = /\[(?:\p{Nd}{0,4096}|edit|citation needed)\]/gu;
const POLICY = /terms of use|privacy policy|cookie policy|uses cookies|use of cookies|use cookies/;

function fateOf(line: string, words: { count: number; longest: number }, rules: C4Rules): Fate {
  if (rules.maxWordLength !== -1 && words.longest > rules.maxWordLength) return "line-filter-too_long_word";
  if (rules.filterNoTerminalPunct && (!/[.?!"']/.test(line.slice(-1)) || line.endsWith("...")))
    return "line-filter-no_terminal_punc";
  if (words.count < rules.minWordsPerLine) return "line-filter-too_few_words";
  const lower = line.toLowerCase();
  if (rules.filterLoremIpsum && lower.includes("lorem ipsum")) return "drop_lorem_ipsum";
  if (rules.filterJavascript && lower.includes("javascript")) return "line-filter-javascript";
  if (rules.filterCurlyBracket && line.includes("{")) return "drop_curly_bracket";
  return rules.filterPolicy && POLICY.test(lower) ? "line-filter-policy" : "line-kept";
}

function paragraphReason(text: string, { minParagraphs, minParagraphLen, paragraphDelimiter }: C4Rules): string {
  const needed = Math.max(minParagraphs, 1);
  let [paragraphs, long] = [0, 0];
  for (let start = 0; start <= text.length && long < needed; paragraphs++) {
    const found = text.indexOf(paragraphDelimiter, start);
    const end = found < 0 ? text.length : found;
    if (end - start >= minParagraphLen && lengthOf(text.slice(start, end)) >= minParagraphLen) long++;
    start = end + paragraphDelimiter.length;
  }
  if (paragraphs < minParagraphs) return "drop_too_few_paragraphs";
  return long < needed ? "drop_too_short_paragraphs" : "";
}

export function cleanAsC4(text: string, rules: C4Rules): Cleaned {
  const lines: string[] = [];
  const counts = new Map<string, number>();
  const count = (name: string): unknown => counts.set(name, (counts.get(name) ?? 0) + 1);
  let sentences = 0;
  for (const raw of rules.splitParagraph ? linesOf(text) : splitSentences(text)) {
    const stripped = strip(raw);
    const line = rules.removeCitations && stripped.includes("[") ? stripped.replace(CITATION, "") : stripped;
    const fate = fateOf(line, measureWords(stripped), rules);
    count("line-total");
    if (fate.startsWith("drop")) return { lines: [], reason: fate, counts };
    count(fate);
    if (fate !== "line-kept") continue;
    lines.push(line);
    if (sentences < rules.minNumSentences) sentences += rules.splitParagraph ? splitSentences(line).length : 1;
  }
  const reason = sentences < rules.minNumSentences ? "drop_too_few_sentences" : paragraphReason(text, rules);
  return { lines, reason, counts };
}
