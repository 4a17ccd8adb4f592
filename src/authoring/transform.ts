import type { AnyDefinition } from "./definition.js";
import type { Step } from "./step.js";

export const DEFINITION: unique symbol = Symbol.for("dpk-sql.transform");

// eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- no options, or no resources
export type Nothing = Readonly<Record<never, never>>;
type Arguments<Options> = Nothing extends Options ? [options?: Options] : [options: Options];

/** Call it with its options to get a step. */
export interface Transform<Options = Readonly<Record<string, unknown>>> {
  (...options: Arguments<Options>): Step;
  readonly [DEFINITION]: unknown;
}

/** A transform of any options. */
export type AnyTransform = Pick<Transform, typeof DEFINITION>;

export function isTransform(value: unknown): value is AnyTransform {
  return typeof value === "function" && DEFINITION in value;
}

export function definitionOf(transform: AnyTransform): AnyDefinition {
  return transform[DEFINITION] as AnyDefinition;
}
