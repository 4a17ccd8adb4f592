import { UsageError } from "../errors.js";
import type { Step as PlanStep } from "../plan/step.js";
import type { Stores } from "../storage/stores.js";
import type { AnyDefinition, JobInput, Launch, StepSummary } from "./definition.js";

const INNER: unique symbol = Symbol.for("dpk-sql.step");

/** What the runtime needs of a step. It holds no state, so one step can serve any number of jobs. */
export interface JobStep {
  readonly name: string;
  /** The options for metadata.json: in DPK's spelling, and without the secrets. */
  readonly parameters: Readonly<Record<string, unknown>>;
  readonly secrets: readonly string[];
  /** If it takes files of any format: the extensions that it wants, or none for all. */
  readonly takes?: readonly string[];
  /** It makes a row of each document. */
  readonly ingests?: boolean;
  /** It may give files that are no tables. */
  readonly givesOtherFiles?: boolean;
  /** Its definition, if that has functions which no worker can import. */
  readonly inline?: AnyDefinition;
  readonly launch?: Launch;
  /** The same step in a job whose text is in this column. */
  readonly withText?: (column: string) => JobStep;
  prepare(input: JobInput & { readonly stores: Stores; readonly signal?: AbortSignal }): Promise<PlanStep>;
  statistics(summary: StepSummary & Pick<JobInput, "notice">): Promise<Record<string, unknown>>;
}

/** A transform with its options, ready for `pipe`. */
export interface Step {
  readonly name: string;
  readonly [INNER]: unknown;
}

export function stepOf(inner: JobStep): Step {
  return Object.freeze({ name: inner.name, [INNER]: inner });
}

export function jobStepOf(step: Step): JobStep {
  const given: unknown = step;
  if (typeof given === "object" && given !== null && INNER in given) return given[INNER] as JobStep;
  const hint = typeof given === "function" ? " Call the transform to give it its options, as in ededup()." : "";
  throw new UsageError(`Expected a step.${hint}`);
}
