import { defineTransform, option, sql, type Sql } from "../../src/authoring/index.js";
import { SIGNALS, signalsOf } from "./code-signals.js";
import { textOf } from "./text.js";

const NAMES = Object.keys(SIGNALS) as (keyof typeof SIGNALS)[];

export const codeQuality = defineTransform({
  name: "code_quality",
  summary: "Add seventeen signals for source files, after those of BigCode's The Stack.",
  prefix: "cq",
  module: import.meta.url,
  options: {
    contentsColumnName: option.textColumn().describe("The source text."),
    languageColumnName: option.column("language").describe("Its programming language, in any letter case."),
    tokenizer: option
      .model("codeparrot/codeparrot")
      .describe("A tokenizer's folder, or its name on the Hugging Face hub."),
    hfToken: option.string("").secret().describe("An access token for the hub."),
  },
  resources: ({ tokenizer: path, hfToken: token }) => ({
    tokenizer: { path, as: "tokenizer", store: token ? { token } : undefined },
  }),
  functions: ({ resources: { tokenizer } }) => ({
    dpk_code_signals: {
      parameters: ["VARCHAR", "VARCHAR"],
      returns: "DOUBLE[]",
      run(text: string, language: string) {
        const tokens = tokenizer.prefix.length + tokenizer.encode(text).length + tokenizer.suffix.length;
        const signals = signalsOf(text, language.toLowerCase(), tokens);
        return NAMES.map((name) => Number(signals[name]));
      },
    },
  }),
  columns({ contentsColumnName, languageColumnName }) {
    const all = sql`dpk_code_signals(${textOf(contentsColumnName)}, concat(${textOf(languageColumnName)}))`;
    return NAMES.map((name, at): [string, Sql] => [name, sql`CAST(${all}[${at + 1}] AS ${sql.raw(SIGNALS[name])})`]);
  },
});
