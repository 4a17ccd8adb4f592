import { homedir } from "node:os";
import { join } from "node:path";
import { defineTransform, option, sql, type Sql } from "../../src/authoring/index.js";
import { readSections, type Bound } from "./ml-conditions.js";
import { textOf } from "./text.js";

const SUFFIX = /_(min|max|not)$/;

const pathOf = (config: string | undefined): string => config ?? join(homedir(), "cleansing-config.yaml");

function comparison(key: string, column: Sql, bound: Bound | undefined): Sql {
  if (bound === undefined) return sql`true`;
  // To DuckDB, NaN is greater than any number.
  if (key.endsWith("_min")) return sql`${column} >= ${bound} AND ${column} <= ${Infinity}`;
  if (key.endsWith("_max")) return sql`${column} <= ${bound}`;
  return key.endsWith("_not") ? sql`${column} <> ${bound}` : sql`${column} = ${bound}`;
}

export const mlFilter = defineTransform({
  name: "ml_filter",
  summary: "Keep the rows whose measurements are within the bounds for their language.",
  options: {
    config: option
      .path()
      .optional()
      .describe("The conditions, in YAML. By default, cleansing-config.yaml in the home folder."),
    langColumnName: option.column("lang").describe("A row's language. It gets no prefix."),
    columnPrefix: option.string("").describe("Goes before each column name in the conditions."),
    ignoreMissingColumns: option
      .boolean(false)
      .ifEmpty(false)
      .describe("Skip the conditions on columns that a file lacks."),
  },
  resources: ({ config }) => ({ yaml: { path: pathOf(config), as: "text", scope: "job" } }),
  async before({ config }, { resources }) {
    const sections = await readSections(pathOf(config), resources.yaml);
    if (sections.every(([name, bounds]) => name === "default" && Object.keys(bounds).length === 0))
      throw new Error(`${pathOf(config)} has no condition and no language.`);
    return sections;
  },
  keep({ langColumnName, columnPrefix, ignoreMissingColumns: optional }, sections) {
    const bounds = new Map(sections.map(([name, own]) => [name, new Map(Object.entries(own))]));
    const languages = [...bounds.keys()].filter((name) => name !== "default" && name !== "other");
    const keys = [...new Set([...bounds.values()].flatMap((own) => [...own.keys()]))];
    const language = textOf(langColumnName);
    const columnOf = (key: string): Sql => sql.column(columnPrefix + key.replace(SUFFIX, ""), { optional });
    const isMissing = (key: string): Sql => sql`typeof(${columnOf(key)}) = typeof(NULL)`;

    const rules = keys.map((key): [string, Sql] => {
      const test = (name: string): Sql =>
        comparison(key, columnOf(key), bounds.get(name)?.get(key) ?? bounds.get("default")?.get(key));
      const own = languages.filter((name) => bounds.get(name)?.has(key));
      const branches = own.map((name) => sql`WHEN ${language} = ${name} THEN ${test(name)}`);
      if (languages.length > 0) branches.push(sql`WHEN ${language} IN ${languages} THEN ${test("default")}`);
      return [key, sql`CASE WHEN ${isMissing(key)} THEN true ${sql.join(branches, " ")} ELSE ${test("other")} END`];
    });
    let isKnown = languages.length > 0 ? sql`${language} IN ${languages}` : sql`true`;
    if (bounds.has("other")) isKnown = sql`${language} IS NOT NULL`;
    if (optional && keys.length > 0) {
      const fault = "it has none of the columns that the conditions name. Check the column prefix.";
      isKnown = sql`CASE WHEN ${sql.join(keys.map(isMissing), " AND ")} THEN error(${fault}) ELSE ${isKnown} END`;
    }
    return [["language without a section", isKnown], ...rules];
  },
});
