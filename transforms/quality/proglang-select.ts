import { defineTransform, option, sql } from "../../src/authoring/index.js";
import { entriesOf, listOf, listResource, s3Cred } from "./lists.js";
import { textOf } from "./text.js";

export const proglangSelect = defineTransform({
  name: "proglang_select",
  summary: "Mark the rows whose programming language is listed.",
  options: {
    allowedLangsFile: option.path().describe("A file with one language a line."),
    languageColumn: option.column("language_column").describe("A row's language."),
    outputColumn: option.column("allowed_language").describe("The column to add."),
    s3Cred,
  },
  resources: (options) => listResource(options.allowedLangsFile, options.s3Cred),
  before: ({ allowedLangsFile }, { resources }) => entriesOf(allowedLangsFile, resources.list),
  columns: ({ languageColumn, outputColumn }, languages) => [
    [outputColumn, sql`coalesce(list_contains(${listOf(languages)}, ${textOf(languageColumn)}), false)`],
  ],
  counters: ({ outputColumn }) => ({
    "documents with supported languages": sql.column(outputColumn),
    "documents with unsupported languages": sql`NOT ${sql.column(outputColumn)}`,
  }),
});
