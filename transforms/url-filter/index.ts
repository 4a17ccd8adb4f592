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

function urlOf({ urlColumn }: Options): Sql {
  if (urlColumn !== undefined) return sql`CAST(${sql.column(urlColumn)} AS VARCHAR)`;
  // The first fails a file that has neither column. The second serves the rows that have only the nested one.
  const columns = [sql.column("url", { orElse: "metadata.url" }), sql.column("metadata.url", { optional: true })];
  return sql`coalesce(${sql.join(columns.map((column) => sql`CAST(${column} AS VARCHAR)`))})`;
}

/** DuckDB calls the function once for a row, however many of these expressions a select list has. */
function verdictOf(options: Options): Record<"reason" | "match" | "isInvalid", Sql> {
  const verdict = sql`${sql.id(functionName(options))}(coalesce(${urlOf(options)}, ''))`;
  const colon = sql`strpos(${verdict}, ':')`;
  return {
    reason: sql`left(${verdict}, greatest(${colon} - 1, 0))`,
    match: sql`regexp_extract(${verdict}, '(?s):(.*)', 1)`,
    isInvalid: sql`${verdict} = ${INVALID}`,
  };
}

/** After Penedo et al. (2023), The RefinedWeb Dataset for Falcon LLM, whose URL rules FineWeb took over. */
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
  columns(options) {
    const { reason, match } = verdictOf(options);
    return options.action === "drop"
      ? []
      : [[options.reasonColumn, reason] as const, [options.matchColumn, match] as const];
  },
  counters(options) {
    const { reason, isInvalid } = verdictOf(options);
    return [...REASONS.map((name) => [name, sql`${reason} = ${name}`] as const), [INVALID, isInvalid] as const];
  },
  keep: (options) =>
    options.action === "drop"
      ? REASONS.map((name) => [name, sql`${verdictOf(options).reason} <> ${name}`] as const)
      : [],
  rejected: (options) => [[options.matchColumn, verdictOf(options).match]],
  after({ action }, { rowsIn, counters, notice }) {
    const found = REASONS.map((reason) => [reason, counters[reason] ?? 0] as const).filter(([, rows]) => rows > 0);
    const [matched, invalid = 0] = [found.reduce((sum, [, rows]) => sum + rows, 0), counters[INVALID]];
    const byReason = found.map(([reason, rows]) => `${reason} ${rows.toLocaleString("en-US")}`).join(", ");
    const done = `${action === "drop" ? "removed" : "marked"} ${matched.toLocaleString("en-US")} of ${counted(rowsIn, "row", "rows")}`;
    const kept = invalid > 0 ? ` It kept ${counted(invalid, "row", "rows")} whose URL is missing or malformed.` : "";
    const advice =
      invalid > 0 && invalid === rowsIn ? " If the URLs are in another column, name it with --url-column." : "";
    if (rowsIn > 0) notice(`url_filter ${done}${byReason && `: ${byReason}`}.${kept}${advice}`);
    return {};
  },
});
