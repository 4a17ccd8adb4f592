import { defineTransform, option } from "../../src/authoring/index.js";
import { replaced, settled, type Finding } from "./findings.js";
import { NAME_TYPES, nameFinder } from "./names.js";
import { patternFinder, patternTypes } from "./patterns.js";

const DEFAULT_MODEL = "dslim/bert-base-NER";
const FOUND = "detected_pii";

interface Choice {
  readonly entities: readonly string[];
  readonly model: string | undefined;
}

function typesOf({ entities, model }: Choice): string[] {
  if (entities.length > 0) return entities.map((type) => type.toUpperCase());
  return [...patternTypes(), ...(model === undefined ? [] : NAME_TYPES)];
}

const wantsNames = (choice: Choice): boolean => typesOf(choice).some((type) => NAME_TYPES.includes(type));

export const piiRedactor = defineTransform({
  name: "pii_redactor",
  summary: "Replace or remove personal information and keys in each document.",
  module: import.meta.url,
  options: {
    transformedContents: option
      .column()
      .describe("The column for the redacted text. With the text's own name, or '', the original is gone."),
    entities: option.list([]).describe("The types to find. Default: all that need no model; with a model, all."),
    operator: option.choice(["replace", "redact"]).describe("Put the type in a finding's place, or nothing."),
    scoreThreshold: option
      .number(0.6)
      .check((score) => score >= 0 && score <= 1, "must lie between 0 and 1")
      .describe("The lowest score that counts."),
    contentsColumn: option.textColumn().describe("The text."),
    model: option.model().optional().describe(`An ONNX token classifier for names. Default: ${DEFAULT_MODEL}.`),
  },
  validate(options) {
    if (options.transformedContents === FOUND) return `\`transformedContents\` cannot be ${FOUND}, which it adds too.`;
    const known = [...patternTypes(), ...NAME_TYPES];
    const unknown = typesOf(options).find((type) => !known.includes(type));
    return unknown === undefined ? undefined : `it cannot find "${unknown}". \`entities\` takes ${known.join(", ")}.`;
  },
  resources(options) {
    const path = options.model ?? DEFAULT_MODEL;
    const needed = {
      network: { path, as: "onnx", files: ["config.json"] },
      tokenizer: { path, as: "tokenizer" },
    } as const;
    return wantsNames(options) ? needed : ({} as typeof needed);
  },
  before(options, { notice }) {
    const { contentsColumn: text, transformedContents: result } = options;
    if (["contents", "text"].includes(result) && result !== text && text !== "contents")
      notice(
        `pii_redactor writes to "${result}", and the original stays in "${text}". To replace it, give --transformed-contents ''.`,
      );
    if (options.entities.length === 0 && !wantsNames(options))
      notice(`pii_redactor leaves names as they are. To find them, give it a model, such as ${DEFAULT_MODEL}.`);
    // A file may have the text under its other usual name, and there too the original must go.
    return { isInPlace: result === "" || result === text };
  },
  arrow: {
    reads: ({ contentsColumn }) => [contentsColumn],
    addsFirst: true,
    setup({ options, resources: { network, tokenizer } }): (text: string) => Promise<Finding[]> {
      const types = typesOf(options);
      const [byPattern, byModel] = [
        patternFinder(types),
        wantsNames(options) ? nameFinder(network, tokenizer, types) : undefined,
      ];
      return async (text) =>
        settled(
          text,
          [...byPattern(text), ...((await byModel?.(text)) ?? [])].filter(
            ({ score }) => score >= options.scoreThreshold,
          ),
        );
    },
    async addColumns(table, { options, shared, state: find, count }) {
      const { Field, List, Table, Utf8, vectorFromArray } = await import("apache-arrow");
      const [found, texts] = [[] as string[][], [] as (string | null)[]];
      for (const given of (table.getChildAt(0) ?? []) as Iterable<unknown>) {
        if (given !== null && typeof given !== "string")
          throw new Error(`The column "${options.contentsColumn}" holds no text`);
        const text = given?.trim();
        const findings = text ? await find(text) : [];
        for (const { type } of findings) count(type);
        found.push(findings.map(({ type }) => type));
        texts.push(
          text ? replaced(text, findings, (type) => (options.operator === "replace" ? `<${type}>` : "")) : given,
        );
      }
      // Two tables, since one object would put a name that is a number first.
      return new Table({ [FOUND]: vectorFromArray(found, new List(new Field("item", new Utf8(), true))) }).assign(
        new Table({
          [shared.isInPlace ? options.contentsColumn : options.transformedContents]: vectorFromArray(texts, new Utf8()),
        }),
      );
    },
  },
  after: (_, { rowsIn, rowsOut, columnsIn, columnsOut }) => ({
    original_table_rows: rowsIn,
    original_column_count: columnsIn,
    transformed_table_rows: rowsOut,
    transformed_column_count: columnsOut,
  }),
});
