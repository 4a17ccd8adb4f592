import { defineTransform, option, sql, type Sql } from "../../src/authoring/index.js";
import { cleanAsC4, LINE_FATES, type C4Rules } from "./c4-rules.js";
import { entriesOf, listOf, listResource } from "./lists.js";
import { strip } from "./strings.js";
import { textOf } from "./text.js";

const LDNOOBW =
  "https://raw.githubusercontent.com/LDNOOBW/List-of-Dirty-Naughty-Obscene-and-Otherwise-Bad-Words/25e679f03d96baa721cde20db9944649e8d0a844/en";

const REASONS = [
  "drop_invalid_document",
  "drop_lorem_ipsum",
  "drop_curly_bracket",
  "drop_too_few_sentences",
  "drop_too_few_paragraphs",
  "drop_too_short_paragraphs",
  "drop_bad_words",
];

// In DPK the empty string is the only way to say false.
const isOn = option.boolean(true).ifEmpty(false);
const limit = (fallback: number, help: string) =>
  option
    .integer(fallback)
    .check((value) => value >= -1, "must be -1 or more")
    .describe(`${help} -1 turns the rule off.`);

const RULES = {
  splitParagraph: isOn.describe("Judge lines. If false, judge sentences."),
  removeCitations: isOn.describe("Delete [1], [edit] and [citation needed]."),
  filterNoTerminalPunct: isOn.describe("Skip lines that do not end as a sentence does."),
  filterLoremIpsum: isOn.describe("Drop documents with lorem ipsum."),
  filterJavascript: isOn.describe("Skip lines with the word javascript."),
  filterCurlyBracket: isOn.describe("Drop documents with an opening curly bracket."),
  filterPolicy: isOn.describe("Skip lines about cookies, privacy or terms of use."),
  minNumSentences: limit(5, "The fewest sentences in a document's kept lines."),
  minWordsPerLine: limit(3, "The fewest words in a line."),
  maxWordLength: limit(1000, "The most characters in a line's longest word."),
  minParagraphs: limit(3, "The fewest paragraphs."),
  minParagraphLen: limit(200, "The fewest characters in that many paragraphs."),
  paragraphDelimiter: option
    .string("\n")
    .check((delimiter) => delimiter !== "", "must not be empty")
    .describe("What lies between paragraphs, taken literally."),
};

const isOnTheWeb = (path: string): boolean => /^https?:\/\//i.test(path);

async function download(url: string): Promise<readonly string[]> {
  // The rest of a URL may hold a secret.
  const { origin, pathname } = new URL(url);
  const refuse = (cause: string): never => {
    throw new Error(`the list ${origin}${pathname} ${cause}. Give a file in --ldnoobw-url.`);
  };
  const response = await fetch(url, { signal: AbortSignal.timeout(30_000) }).catch(() => refuse("cannot be reached"));
  if (!response.ok) refuse(`gave HTTP ${response.status}`);
  if (response.headers.get("content-type")?.includes("html")) refuse("is a web page");
  const lines = (await response.text())
    .split(/[\r\n]/)
    .map(strip)
    .filter(Boolean);
  return lines.length > 0 ? lines : refuse("is empty");
}

/** The three columns. */
function annotate(text: string, settings: string, hasBadWord: boolean): string[] {
  const rules = JSON.parse(settings) as C4Rules;
  const { lines, counts, ...cleaned } = cleanAsC4(text, rules);
  const reason = cleaned.reason || (hasBadWord ? "drop_bad_words" : "");
  const stats = Array.from(counts, ([name, count]) => `"${name}": ${count}`).join(", ");
  return [reason ? "" : strip(lines.join(rules.splitParagraph ? "\n" : " ")), reason, `{${stats}}`];
}

export const c4Annotator = defineTransform({
  name: "c4_annotator",
  summary: "Add the text as C4's rules clean it, and the reason why they would drop it.",
  prefix: "c4a",
  module: import.meta.url,
  options: {
    contentsColumnName: option.textColumn("text").describe("The text."),
    cleanContentsColumnName: option.column("clean_contents").describe("The kept lines, or empty if there is a reason."),
    dropReasonColumnName: option.column("drop_reason").describe("Why the document should go, or empty."),
    docStatsColumnName: option.column("doc_stats").describe("What became of its lines, as JSON."),
    ...RULES,
    filterBadwords: option.boolean(false).ifEmpty(false).describe("Drop documents with a listed word."),
    ldnoobwUrl: option.path().optional().describe("The list: a file or a URL. By default, LDNOOBW's English one."),
    badwordsKeepFraction: option
      .number(0)
      .check((fraction) => fraction >= 0 && fraction <= 1, "must lie between 0 and 1")
      .describe("The share of documents with a listed word to spare."),
    badwordsSeed: option.integer(43).describe("Chooses which are spared."),
    tokenizerLanguage: option.string("en").describe("Has no effect."),
  },
  resources: ({ filterBadwords, ldnoobwUrl = LDNOOBW }) =>
    listResource(filterBadwords && !isOnTheWeb(ldnoobwUrl) ? ldnoobwUrl : undefined),
  before({ filterBadwords, ldnoobwUrl = LDNOOBW }, { resources }) {
    if (!filterBadwords) return [];
    return isOnTheWeb(ldnoobwUrl) ? download(ldnoobwUrl) : entriesOf(ldnoobwUrl, resources.list);
  },
  functions: () => ({
    dpk_c4: { parameters: ["VARCHAR", "VARCHAR", "BOOLEAN"], returns: "VARCHAR[]", run: annotate },
  }),
  columns(options, badWords) {
    const text = textOf(options.contentsColumnName);
    const chance = sql`md5_number_lower(${String(options.badwordsSeed)} || ${text}) / 2 ** 64`;
    const hasBadWord =
      badWords.length > 0 &&
      sql`contains_word(${text}, ${listOf(badWords)}) AND ${chance} >= ${options.badwordsKeepFraction}`;
    const result = sql`dpk_c4(${text}, ${JSON.stringify(options, Object.keys(RULES))}, ${hasBadWord})`;
    return [
      [options.cleanContentsColumnName, sql`coalesce(${result}[1], '')`],
      [options.dropReasonColumnName, sql`coalesce(${result}[2], 'drop_invalid_document')`],
      [options.docStatsColumnName, sql`coalesce(${result}[3], '{}')`],
    ];
  },
  counters({ dropReasonColumnName, docStatsColumnName }) {
    const [reason, stats] = [sql.column(dropReasonColumnName), sql.column(docStatsColumnName)];
    const lines = (name: string): Sql => sql`CASE WHEN ${reason} = '' THEN CAST(${stats} ->> ${name} AS BIGINT) END`;
    return [
      ["total_docs", sql`1`],
      ["dropped_docs", sql`${reason} <> ''`],
      ...REASONS.map((name) => [name, sql`${reason} = ${name}`] as const),
      ...["line-total", ...LINE_FATES].map((name) => [name, lines(name)] as const),
    ];
  },
});
