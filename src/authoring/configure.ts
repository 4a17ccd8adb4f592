import { hash } from "node:crypto";
import { realpathSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { types } from "node:util";
import { messageOf, UsageError } from "../errors.js";
import type { Code, PlannedResource } from "../plan/step.js";
import { storeOf } from "../storage/stores.js";
import type { AnyDefinition } from "./define-transform.js";
import type { JobInput } from "./definition.js";
import { readOptions, snakeCase } from "./option-schema.js";
import { planStep, type Prepared } from "./plan-step.js";
import type { JobStep } from "./step.js";

type Options = Readonly<Record<string, unknown>>;

function hasCode({ functions, arrow, binary, folder }: AnyDefinition): boolean {
  return [functions, arrow, binary, folder].some(Boolean);
}

/** The address from which a worker can import it. The running script is none: importing it would run it again. */
function moduleOf({ module }: AnyDefinition): string | undefined {
  const url = module === undefined || module.startsWith("file:") ? module : pathToFileURL(module).href;
  try {
    return url === pathToFileURL(realpathSync(process.argv[1] ?? "")).href ? undefined : url;
  } catch {
    return url;
  }
}

function textsIn(value: unknown): string[] {
  if (typeof value === "object") return Object.values(value ?? {}).flatMap(textsIn);
  return ["string", "number", "bigint"].includes(typeof value) && value !== "" ? [String(value as string)] : [];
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

async function planResources(definition: AnyDefinition, options: Options): Promise<PlannedResource[]> {
  const planned: PlannedResource[] = [];
  for (const [name, { path, as, scope = "worker" }] of Object.entries(definition.resources?.(options) ?? {})) {
    if (!path || !["bytes", "lines", "files", "table"].includes(as) || !["worker", "job"].includes(scope)) {
      throw new UsageError(`The resource "${name}" needs a path, and \`as\`: "bytes", "lines", "files" or "table".`);
    }
    const store = storeOf(path);
    if (!(await store.stat(path))) throw new UsageError(`The resource ${path} does not exist.`);
    const location = await store.resolve(path);
    planned.push({
      name,
      path: location,
      as,
      scope,
      table: `dpk_resource_${hash("sha256", scope + location).slice(0, 12)}`,
    });
  }
  return planned;
}

async function prepare(definition: AnyDefinition, options: Options, input: JobInput): Promise<Prepared> {
  const resources = await planResources(definition, options);
  const loaded: Record<string, unknown> = {};
  for (const { name, path, as, scope } of resources) {
    if (scope === "job" && as !== "table")
      loaded[name] = await (await import("../formats/resource.js")).loadResource(path, as);
  }
  const given = await definition.before?.(options, { ...input, resources: loaded });
  const shared = asPosted(given, "What `before` gives", "refuse");
  const code: Code | undefined = hasCode(definition)
    ? { module: moduleOf(definition), options: asPosted(options, "An option", "as text") as Options, shared }
    : undefined;
  return { definition, options, shared, resources, code };
}

/** Gives a definition its options. `spell` names an option in messages the way its user wrote it. */
export function configure(definition: AnyDefinition, given: Options, spell: (key: string) => string): JobStep {
  const { name, options: schema = {} } = definition;
  const options = readOptions(name, schema, given, spell);
  const wrong = definition.validate?.(options);
  if (wrong) {
    const spelt = wrong.replace(/`(\w+)`/g, (whole, key: string) => (Object.hasOwn(schema, key) ? spell(key) : whole));
    throw new UsageError(`${name}: ${spelt}`);
  }
  const entries: [string, unknown][] = Object.entries(options);
  const isSecret = ([key]: [string, unknown]): boolean => schema[key]?.settings.secret === true;
  const files = definition.binary ?? definition.folder;
  return {
    name,
    parameters: Object.fromEntries(
      entries.filter((entry) => !isSecret(entry)).map(([key, value]) => [snakeCase(key), value ?? null]),
    ),
    secrets: entries.filter(isSecret).flatMap(([, value]) => textsIn(value)),
    takes: files && (files.extensions ?? []),
    inline: hasCode(definition) && moduleOf(definition) === undefined ? definition : undefined,
    async prepare(input) {
      try {
        return planStep(await prepare(definition, options, input));
      } catch (cause) {
        throw new UsageError(`${name} cannot start: ${messageOf(cause)}`, { cause });
      }
    },
    statistics: async (summary) => ({ ...summary.counters, ...(await definition.after?.(options, summary)) }),
  };
}
