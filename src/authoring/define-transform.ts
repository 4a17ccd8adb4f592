import { checkDefinition } from "./check-definition.js";
import type { Resources } from "./code-parts.js";
import { configure } from "./configure.js";
import type { AnyDefinition, TransformDefinition } from "./definition.js";
import type { GivenOptions, OptionSchema } from "./option-schema.js";
import { stepOf, type Step } from "./step.js";
import { DEFINITION, type Nothing, type Transform } from "./transform.js";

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
