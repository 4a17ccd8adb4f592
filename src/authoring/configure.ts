import { hash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { types } from "node:util";
import { messageOf, UsageError } from "../errors.js";
import type { Code } from "../plan/step.js";
import type { AnyDefinition } from "./definition.js";
import { loadResources } from "./load-resources.js";
import { importableAddress } from "./modules.js";
import { readOptions, snakeCase } from "./option-schema.js";
import { planResources } from "./plan-resources.js";
import { planStep, type Prepared } from "./plan-step.js";
import type { JobStep } from "./step.js";
import { chooseText, withJobText } from "./text-option.js";

type Options = Readonly<Record<string, unknown>>;

function hasCode(
  { functions, arrow, binary, folder, ingest, encode, observe }: AnyDefinition,
  options: Options,
): boolean {
  return [functions, arrow, binary, folder, ingest, encode, observe?.values(options)].some(Boolean);
}

/** Changes when a definition's functions or its module do. What that module imports is not looked at. */
function codeDigest(definition: AnyDefinition): string {
  const functions = JSON.stringify({ ...definition, options: "", module: "" }, (_, value: unknown) =>
    typeof value === "function" ? String(value) : value,
  );
  const module = importableAddress(definition.module);
  const isFile = module !== undefined && existsSync(new URL(module));
  return hash("sha256", isFile ? readFileSync(new URL(module)) : functions).slice(0, 16);
}

function textsIn(value: unknown): string[] {
  if (typeof value === "object") return Object.values(value ?? {}).flatMap(textsIn);
  const isText = typeof value === "string" || typeof value === "number" || typeof value === "bigint";
  return isText && value !== "" ? [String(value)] : [];
}

/** A copy as a worker would get it, so that a transform behaves alike wherever it runs. */
function asPosted(value: unknown, what: string, bigints: "refuse" | "as text"): unknown {
  const replacer = function (this: Record<string, unknown>, key: string, item: unknown): unknown {
    const original = this[key];
    if (typeof original === "bigint" && bigints === "as text") return String(original);
    const isPlain =
      typeof original !== "object" ||
      original === null ||
      Array.isArray(original) ||
      Object.prototype.toString.call(original) === "[object Object]";
    if (
      isPlain &&
      !types.isPromise(original) &&
      !["bigint", "function"].includes(typeof original) &&
      (typeof original !== "number" || Number.isFinite(original))
    )
      return item;
    throw new UsageError(`${what} must be plain JSON: objects, arrays, strings, finite numbers, booleans and null.`);
  };
  return value === undefined ? undefined : JSON.parse(JSON.stringify(value, replacer));
}

async function prepare(
  definition: AnyDefinition,
  options: Options,
  { stores, signal, ...input }: Parameters<JobStep["prepare"]>[0],
): Promise<Omit<Prepared, "text">> {
  const declared = definition.resources?.(options) ?? {};
  const resources = await planResources(declared, stores, input.files[0]?.location, { signal, notice: input.notice });
  const loaded = await loadResources(stores, resources, "job", signal);
  const given = await definition.before?.(options, { ...input, resources: loaded });
  const shared = asPosted(given, "What `before` gives", "refuse");
  const code: Code | undefined = hasCode(definition, options)
    ? {
        module: importableAddress(definition.module),
        options: asPosted(options, "An option", "as text") as Options,
        shared,
        digest: codeDigest(definition),
      }
    : undefined;
  return { definition, options, shared, resources, code };
}

/** Gives a definition its options. `spell` names an option in messages the way its user wrote it. */
export function configure(
  definition: AnyDefinition,
  given: Options,
  spell: (key: string) => string,
  textColumn?: string,
): JobStep {
  const { name, options: schema = {} } = definition;
  const options = readOptions(name, schema, withJobText(schema, given, textColumn), spell);
  const text = chooseText(schema, given, options, textColumn);
  const wrong = definition.validate?.(options);
  if (wrong) {
    const spelt = wrong.replace(/`(\w+)`/g, (whole, key: string) => (Object.hasOwn(schema, key) ? spell(key) : whole));
    throw new UsageError(`${name}: ${spelt}`);
  }
  const entries: [string, unknown][] = Object.entries(options);
  const isSecret = ([key]: [string, unknown]): boolean => schema[key]?.settings.secret === true;
  const files = definition.binary ?? definition.folder ?? definition.ingest;
  return {
    name,
    parameters: Object.fromEntries(
      entries.filter((entry) => !isSecret(entry)).map(([key, value]) => [snakeCase(key), value ?? null]),
    ),
    secrets: entries.filter(isSecret).flatMap(([, value]) => textsIn(value)),
    takes: files && (files.extensions ?? []),
    ingests: definition.ingest !== undefined,
    givesOtherFiles: [definition.binary, definition.folder, definition.encode, definition.csv].some(Boolean),
    inline: hasCode(definition, options) && importableAddress(definition.module) === undefined ? definition : undefined,
    launch: definition.launch?.(options),
    withText: (column) => configure(definition, given, spell, column),
    async prepare(input) {
      try {
        return planStep({ ...(await prepare(definition, options, input)), text });
      } catch (cause) {
        throw new UsageError(`${name} cannot start: ${messageOf(cause)}`, { cause });
      }
    },
    statistics: async (summary) => ({ ...summary.counters, ...(await definition.after?.(options, summary)) }),
  };
}
