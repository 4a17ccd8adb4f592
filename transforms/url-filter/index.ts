import { hash } from "node:crypto";
import { defineTransform, option, sql, type OptionValues, type Sql } from "../../src/authoring/index.js";
import { counted, LIST_KINDS, readLists, type ListOption } from "./lists.js";
import { INVALID, judgeOf, REASONS } from "./rules.js";

const DEFAULT_SOFT_WORDS = 2;

const list = (help: string) => option.paths().optional().describe(`${help} May be repeated.`);

const OPTIONS = {
  domains: list("A file or folder of domains, or a UT1 category with its domains and URLs."),
  urls: list("A file or folder of URLs. Each stands for what lies below it too."),
  bannedWords: list("A file or folder of words, any of which rules a URL out."),
  softWords: list("A file or folder of words that rule a URL out only together."),
  softWordThreshold: option
    .integer(DEFAULT_SOFT_WORDS)
    .check((count) => count >= 1, "must be at least 1")
    .describe("How many different soft words do so."),
  bannedFragments: list("A file or folder of fragments, which match inside and across words too."),
  urlColumn: option.column().optional().describe("The URL. Default: url, or else metadata.url."),
  action: option.choice(["drop", "annotate"]).describe("Remove the documents that match, or add the next two columns."),
  reasonColumn: option.column("url_reason").describe("The rule that the URL matches. It is empty if there is none."),
  matchColumn: option.column("url_match").describe("The entry that it matches. Rejected rows have this column too."),
};

type Options = OptionValues<typeof OPTIONS>;

/** Each path that was given, with the name of its resource. */
function givenLists(options: Options): { option: ListOption; path: string; resource: string }[] {
  return (Object.keys(LIST_KINDS) as ListOption[]).flatMap((key) =>
    (options[key] ?? []).map((path, at) => ({ option: key, path, resource: `${key} ${at + 1}` })),
  );
}

/** The SQL function is named after its lists, so that a chain may have several of these steps. */
function functionName(options: Options): string {
  return `dpk_url_verdict_${hash("sha256", JSON.stringify(options)).slice(0, 12)}`;
}

/** NULL becomes the empty string, which is counted as malformed. */
function urlOf({ urlColumn }: Options): Sql {
  if (urlColumn !== undefined) return sql`coalesce(CAST(${sql.column(urlColumn)} AS VARCHAR), '')`;
  // The first fails a file that has neither column. The second serves the rows that have only the nested one.
  const columns = [sql.column("url", { orElse: "metadata.url" }), sql.column("metadata.url", { optional: true })];
  return sql`coalesce(${sql.join(columns.map((column) => sql`CAST(${column} AS VARCHAR)`))}, '')`;
}

/** DuckDB calls the function once for a row, however often a select list has this expression. */
const verdictOf = (options: Options): Sql => sql`${sql.id(functionName(options))}(${urlOf(options)})`;

const reasonOf = (options: Options): Sql => sql`regexp_extract(${verdictOf(options)}, '^(\w+):', 1)`;
const matchOf = (options: Options): Sql => sql`regexp_extract(${verdictOf(options)}, '(?s):(.*)', 1)`;

/** Says how many rows each rule has matched, and how many could not be judged. */
function findings(action: Options["action"], rowsIn: number, counters: Readonly<Record<string, number>>): string {
  const found = REASONS.map((reason) => [reason, counters[reason] ?? 0] as const).filter(([, rows]) => rows > 0);
  const matched = found.reduce((sum, [, rows]) => sum + rows, 0).toLocaleString("en-US");
  const byReason = found.map(([reason, rows]) => `${reason} ${rows.toLocaleString("en-US")}`).join(", ");
  const invalid = counters[INVALID] ?? 0;
  const sentences = [
    `url_filter ${action === "drop" ? "removed" : "marked"} ${matched} of ${counted(rowsIn, "row", "rows")}${byReason && `: ${byReason}`}.`,
    invalid > 0 && `It kept ${counted(invalid, "row", "rows")} whose URL is missing or malformed.`,
    invalid === rowsIn && "If the URLs are in another column, name it with --url-column.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** The URL rules of FineWeb, after its pipeline in Hugging Face's datatrove. */
export const urlFilter = defineTransform({
  name: "url_filter",
  summary: "Remove or mark the documents whose URL matches your lists of domains, URLs or words.",
  module: import.meta.url,
  options: OPTIONS,
  validate(options) {
    if (givenLists(options).length === 0)
      return "it comes with no list. Give `domains`, `urls`, `bannedWords`, `softWords` or `bannedFragments` a file with one entry a line, or give `domains` a category of UT1's blacklists.";
    const isIdle = options.softWordThreshold !== DEFAULT_SOFT_WORDS && !options.softWords?.length;
    return isIdle ? "`softWordThreshold` has no effect without `softWords`." : undefined;
  },
  resources: (options) =>
    Object.fromEntries(givenLists(options).map(({ resource, path }) => [resource, { path, as: "blocks" as const }])),
  async functions({ options, resources, once, notice }) {
    const given = givenLists(options).map((own) => ({ option: own.option, files: resources[own.resource] ?? [] }));
    const lists = await once(() => readLists(given));
    for (const message of lists.notices) notice(message);
    const run = judgeOf(lists, options.softWordThreshold);
    return { [functionName(options)]: { parameters: ["VARCHAR"], returns: "VARCHAR", run } };
  },
  columns: (options) =>
    options.action === "drop"
      ? []
      : [[options.reasonColumn, reasonOf(options)] as const, [options.matchColumn, matchOf(options)] as const],
  countBy: (options) => sql`nullif(split_part(${verdictOf(options)}, ':', 1), '')`,
  keep: (options) =>
    (options.action === "drop" ? REASONS : []).map(
      (reason) => [reason, sql`NOT starts_with(${verdictOf(options)}, ${reason})`] as const,
    ),
  rejected: (options) => [[options.matchColumn, matchOf(options)]],
  after({ action }, { rowsIn, counters, notice }) {
    if (rowsIn > 0) notice(findings(action, rowsIn, counters));
    return Object.fromEntries([...REASONS, INVALID].map((name) => [name, counters[name] ?? 0]));
  },
});
