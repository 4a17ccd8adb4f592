import type { AnyDefinition } from "../authoring/definition.js";
import { snakeCase, type OptionSchema } from "../authoring/option-schema.js";
import { SETTINGS, SQL_STEP, VERSION } from "./pipeline-file.js";

const VARIABLE = { type: "string", pattern: "\\$\\{" };
const SCALAR = { type: ["string", "number", "boolean"] };

function valueSchema(type: string): object {
  if (["integer", "number", "boolean"].includes(type)) return { anyOf: [{ type }, VARIABLE] };
  if (type === "list" || type === "paths") return { anyOf: [{ type: "array", items: SCALAR }, { type: "string" }] };
  if (type === "dict") return { type: ["object", "string"] };
  return type.includes("|") ? { anyOf: [{ enum: type.split("|") }, VARIABLE] } : SCALAR;
}

function objectSchema(schema: OptionSchema): {
  type: string;
  properties: object;
  required: string[];
  additionalProperties: false;
} {
  const entries = Object.entries(schema).map(([key, { settings }]) => [snakeCase(key), settings] as const);
  return {
    type: "object",
    properties: Object.fromEntries(
      entries.map(([key, { type, help }]) => [key, { description: help, ...valueSchema(type) }]),
    ),
    required: entries.flatMap(([key, { required }]) => (required ? key : [])),
    additionalProperties: false,
  };
}

/** The JSON Schema of a pipeline file, for editors. A step that it does not know may be a plug-in's. */
export function pipelineSchema(definitions: readonly AnyDefinition[]): object {
  const transforms = definitions.map(({ name, summary, options = {} }): [string, object] => [
    name,
    { description: summary, ...objectSchema(options), type: ["object", "null"] },
  ]);
  const step = {
    anyOf: [
      { enum: definitions.map(({ name }) => name) },
      { type: "string" },
      {
        type: "object",
        minProperties: 1,
        maxProperties: 1,
        properties: {
          where: { description: "Keep the rows for which this SQL condition is true.", type: "string" },
          sql: { description: "A query over input.", anyOf: [{ type: "string" }, objectSchema(SQL_STEP)] },
          ...Object.fromEntries(transforms),
        },
      },
    ],
  };
  const settings = objectSchema(SETTINGS);
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "A dpk-sql pipeline",
    ...settings,
    properties: {
      $schema: { type: "string" },
      version: { const: VERSION },
      ...settings.properties,
      input: {
        description: SETTINGS.input.settings.help,
        anyOf: [SCALAR, { type: "array", minItems: 1, items: SCALAR }],
      },
      steps: { type: "array", minItems: 1, items: step },
    },
    required: ["version", "steps"],
  };
}
