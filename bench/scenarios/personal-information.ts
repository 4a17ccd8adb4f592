import { fromRows, piiRedactor } from "../../src/index.js";
import { labelledTexts, spansOf } from "../labelled-texts.js";
import type { Scenario } from "./scenario.js";

/** A finding is right if its type and both its ends are. With NAMES_MODEL set, names count too. */
export const personalInformation: Scenario = async () => {
  const [texts, model] = [labelledTexts(), process.env.NAMES_MODEL];
  const rows = await fromRows(texts.map(({ contents }) => ({ contents })))
    .pipe(piiRedactor({ transformedContents: "redacted", model }))
    .toArray({ onEvent: () => undefined });
  const spans = (redacted: (at: number) => unknown): string[] =>
    texts.flatMap(({ contents }, at) => spansOf(contents, String(redacted(at))).map((span) => `${span} ${at}`));
  const [marked, found] = [spans((at) => texts[at]?.expected), spans((at) => rows[at]?.redacted)];
  return [...new Set(marked.map((span) => span.replace(/ .*/, "")))].map((type) => {
    const count = (all: readonly string[]): number => all.filter((span) => span.startsWith(`${type} `)).length;
    const right = count(found.filter((span) => marked.includes(span)));
    return `  ${type}: precision ${right}/${count(found)}, recall ${right}/${count(marked)}`;
  });
};
