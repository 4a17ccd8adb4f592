import { defineTransform, option, sql, type OptionValues, type Sql } from "../../src/authoring/index.js";
import { cleanAsC4, type C4Rules } from "./c4-rules.js";
import { entriesOf, listResource } from "./lists.js";
import { c4, C4, fineweb, FINEWEB, gopher, GOPHER } from "./presets.js";
import { textOf } from "./text.js";

const PRESETS = { gopher: GOPHER, c4: C4, fineweb: FINEWEB };

const OPTIONS = {
  preset: option
    .words()
    .check(
      (list) => list.length > 0 && list.every((name) => Object.hasOwn(PRESETS, name)),
      "must be gopher, c4 or fineweb, or several of them with commas",
    )
    .describe("gopher, c4 or fineweb, or several of them with commas."),
  docColumn: option.textColumn().describe("The text."),
  skip: option.words([]).describe("Rules to leave out, by their reasons, with commas."),
  ...GOPHER,
  ...C4,
  ...FINEWEB,
};

/** In the order of FineWeb's pipeline, whatever that of the option. */
function rulesOf(options: OptionValues<typeof OPTIONS>, badWords: readonly string[] = []): Record<string, Sql> {
  const text = textOf(options.docColumn);
  const lines = sql`line_stats(${text}, ${options.shortLineLength})`;
  const measured = { text, lines, tokens: sql`token_stats(${text})` };
  return {
    empty: sql`${lines}.blank < ${lines}.lines`,
    ...(options.preset.includes("gopher") && gopher(measured, options)),
    ...(options.preset.includes("c4") && c4(measured, options, options.skip, badWords)),
    ...(options.preset.includes("fineweb") && fineweb(measured, options)),
  };
}

export const qualityFilter = defineTransform({
  name: "quality_filter",
  summary: "Remove the documents that fail the published rules of Gopher, C4 or FineWeb.",
  module: import.meta.url,
  options: OPTIONS,
  validate(options) {
    for (const [preset, own] of Object.entries(PRESETS)) {
      const isChanged = (key: keyof typeof OPTIONS): boolean => options[key] !== OPTIONS[key].settings.fallback;
      const idle = (Object.keys(own) as (keyof typeof OPTIONS)[]).find(isChanged);
      if (idle && !options.preset.includes(preset)) return `\`${idle}\` has no effect unless \`preset\` has ${preset}.`;
    }
    const rules = Object.keys(rulesOf(options)).slice(1);
    const unknown = options.skip.find((name) => !rules.includes(name));
    return unknown && `\`skip\` names ${unknown}, which is none of the presets' rules: ${rules.join(", ")}.`;
  },
  resources: ({ badWordFilepath }) => listResource(badWordFilepath),
  before: ({ badWordFilepath }, { resources }) => entriesOf(badWordFilepath, resources.list),
  functions: () => ({
    dpk_c4_reason: {
      parameters: ["VARCHAR", "VARCHAR"],
      returns: "VARCHAR",
      run: (text: string, rules: string) => cleanAsC4(text, JSON.parse(rules) as C4Rules).reason,
    },
  }),
  keep: (options, badWords) =>
    Object.entries(rulesOf(options, badWords)).filter(([reason]) => !options.skip.includes(reason)),
  after: (_, { rowsIn, rowsOut, removed }) => ({ total_docs: rowsIn, dropped_docs: rowsIn - rowsOut, ...removed }),
});
