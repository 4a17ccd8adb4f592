import { checkDefinition } from "./check-definition.js";
import type { Resources } from "./code-parts.js";
import { configure } from "./configure.js";
import type { TransformDefinition } from "./definition.js";
import type { GivenOptions, OptionSchema } from "./option-schema.js";
import { stepOf, type Step } from "./step.js";

const DEFINITION: unique symbol = Symbol.for("dpk-sql.transform");

// eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- no options, or no resources
type Nothing = Readonly<Record<never, never>>;
type Arguments<Options> = Nothing extends Options ? [options?: Options] : [options: Options];

/** Call it with its options to get a step. */
export interface Transform<Options = Readonly<Record<string, unknown>>> {
  (...options: Arguments<Options>): Step;
  readonly [DEFINITION]: unknown;
}

/** A transform of any options. */
export type AnyTransform = Pick<Transform, typeof DEFINITION>;
export type AnyDefinition = TransformDefinition<OptionSchema, unknown, Resources, unknown>;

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
export function defineTransform<
  Schema extends OptionSchema = Nothing,
  Shared = undefined,
  Declared extends Resources = Nothing,
  State = undefined,
>(
  definition: TransformDefinition<Schema, Shared, Declared, State>,
): Transform<[keyof Schema] extends [never] ? Record<string, never> : GivenOptions<Schema>> {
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
