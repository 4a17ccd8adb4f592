import type { JobStep } from "../authoring/step.js";
import type { Fragment } from "../plan/fragment.js";
import type { GatherStep, RowStep, Step } from "../plan/step.js";

/** A step of the dataframe's own, which has no options and no hooks. */
function plainStep(step: Step): JobStep {
  return {
    name: step.name,
    parameters: {},
    secrets: [],
    prepare: () => Promise.resolve(step),
    statistics: () => Promise.resolve({}),
  };
}

export function rowStep(name: string, parts: Partial<RowStep>): JobStep {
  return plainStep({ kind: "rows", name, requires: [], macros: [], columns: [], counters: [], drop: [], ...parts });
}

export function gatherStep(name: string, query: Fragment, parts: Partial<GatherStep> = {}): JobStep {
  return plainStep({ kind: "gather", name, requires: [], macros: [], query, others: [], ...parts });
}
