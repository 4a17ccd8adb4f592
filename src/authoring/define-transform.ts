import { messageOf, UsageError } from "../errors.js";
import { suggest } from "../suggest.js";
import type { TransformDefinition } from "./definition.js";
import { readOptions, snakeCase, type GivenOptions, type OptionSchema } from "./option-schema.js";
import { planStep } from "./plan-step.js";
import { stepOf, type JobStep, type Step } from "./step.js";

const DEFINITION: unique symbol = Symbol.for("dpk-sql.transform");

type NoOptions = Readonly<Record<never, never>>;
type Arguments<Options> = NoOptions extends Options ? [options?: Options] : [options: Options];

/** Call it with its options to get a step. */
export interface Transform<Options = never> {
  (...options: Arguments<Options>): Step;
  readonly [DEFINITION]: unknown;
}

/** A transform of any options. */
export type AnyTransform = Pick<Transform, typeof DEFINITION>;
export type AnyDefinition = TransformDefinition<OptionSchema, unknown>;

const COMMON = ["name", "summary", "options", "validate", "before", "after", "requires", "macros"];
/** A definition holds the parts of one kind. */
const KINDS = [["global", "columns", "counters", "keep", "keepMode", "label", "drop"], ["query"], ["regroup"]];

function checkDefinition(definition: AnyDefinition): void {
  const { name } = definition;
  if (typeof name !== "string" || !/^[a-z][a-z\d_]*$/.test(name)) {
    throw new UsageError(`A transform's name is lower-case letters, digits and underscores, unlike "${name}".`);
  }
  const parts = Object.keys(definition).filter((part) => !COMMON.includes(part));
  const unknown = parts.find((part) => !KINDS.flat().includes(part));
  if (unknown)
    throw new UsageError(
      `${name}: a transform has no part "${unknown}".${suggest(unknown, [...COMMON, ...KINDS.flat()])}`,
    );
  const [first, second] = KINDS.flatMap((kind) => parts.find((part) => kind.includes(part)) ?? []);
  if (second)
    throw new UsageError(`${name} has both \`${first}\` and \`${second}\`. Make two transforms, and chain them.`);
}

/**
 * Defines a transform, for the command line, for code and for notebooks.
 *
 * @example
 * export const longEnough = defineTransform({
 *   name: "long_enough",
 *   summary: "Keep documents of some length.",
 *   options: { least: option.integer(200) },
 *   keep: ({ least }) => ({ too_short: sql`length(contents) >= ${least}` }),
 * });
 */
export function defineTransform<Schema extends OptionSchema = NoOptions, Shared = undefined>(
  definition: TransformDefinition<Schema, Shared>,
): Transform<GivenOptions<Schema>> {
  const general = definition as unknown as AnyDefinition;
  checkDefinition(general);
  const transform = (options: object = {}): Step => stepOf(configure(general, { ...options }, (key) => key));
  return Object.assign(transform, { [DEFINITION]: general });
}

export function isTransform(value: unknown): value is AnyTransform {
  return typeof value === "function" && DEFINITION in value;
}

export function definitionOf(transform: AnyTransform): AnyDefinition {
  return transform[DEFINITION] as AnyDefinition;
}

/** Gives a definition its options. `spell` names an option in messages the way its user wrote it. */
export function configure(
  definition: AnyDefinition,
  given: Readonly<Record<string, unknown>>,
  spell: (key: string) => string,
): JobStep {
  const { name, options: schema = {} } = definition;
  const options = readOptions(name, schema, given, spell);
  const wrong = definition.validate?.(options);
  if (wrong) {
    const spelt = wrong.replace(/`(\w+)`/g, (whole, key: string) => (Object.hasOwn(schema, key) ? spell(key) : whole));
    throw new UsageError(`${name}: ${spelt}`);
  }
  const entries: [string, unknown][] = Object.entries(options);
  const isSecret = ([key]: [string, unknown]): boolean => schema[key]?.settings.secret === true;
  return {
    name,
    parameters: Object.fromEntries(
      entries.filter((entry) => !isSecret(entry)).map(([key, value]) => [snakeCase(key), value ?? null]),
    ),
    secrets: entries.filter(isSecret).flatMap(([, value]) => textsIn(value)),
    async prepare(input) {
      try {
        return planStep(definition, options, await definition.before?.(options, input));
      } catch (cause) {
        throw new UsageError(`${name} cannot start: ${messageOf(cause)}`, { cause });
      }
    },
    statistics: async (summary) => ({ ...summary.counters, ...(await definition.after?.(options, summary)) }),
  };
}

function textsIn(value: unknown): string[] {
  if (typeof value === "object") return Object.values(value ?? {}).flatMap(textsIn);
  return ["string", "number", "bigint"].includes(typeof value) && value !== "" ? [String(value as string)] : [];
}
