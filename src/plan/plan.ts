import { hasHole } from "./fragment.js";
import { keyFragments, mayChangeRowCount, rowFragments, type Step } from "./step.js";

/** Why a stage ends. `step` is the one that needs every file to have come this far. */
export type StageEnd =
  { readonly kind: "write" | "count" } | { readonly kind: "exchange" | "regroup" | "gather"; readonly step: number };

/** Steps that run fused, in one pass over each file. */
export interface Stage {
  readonly steps: readonly number[];
  /** A file's rows depend on other files here: through verdicts, or through row numbers. */
  readonly dependent: boolean;
  readonly end: StageEnd;
}

/** Plain, frozen data: it can be printed, hashed, and posted to a thread or to another machine. */
export interface Plan {
  readonly steps: readonly Step[];
  readonly stages: readonly Stage[];
}

export function planOf(steps: readonly Step[]): Plan {
  const stages: Stage[] = [];
  let open = { steps: [] as number[], dependent: false, countsKnown: true };
  const close = (end: StageEnd): void => {
    stages.push({ steps: open.steps, dependent: open.dependent, end });
    open = { steps: [], dependent: false, countsKnown: true };
  };
  // Row numbers are a prefix sum of the counts at a stage's start, so no row may have gone since.
  const numberRows = (): void => {
    if (!open.countsKnown) close({ kind: "count" });
    open.dependent = true;
  };

  for (const [index, step] of steps.entries()) {
    if (step.kind === "regroup" || step.kind === "gather") {
      close({ kind: step.kind, step: index });
      continue;
    }
    if (step.kind === "rows" && step.exchange) {
      if (hasHole(keyFragments(step.exchange), "rowNumber")) numberRows();
      close({ kind: "exchange", step: index });
      open.dependent = true;
    }
    if (hasHole(step.kind === "rows" ? rowFragments(step) : [step.query], "rowNumber")) numberRows();
    open.steps.push(index);
    open.countsKnown &&= !mayChangeRowCount(step);
  }
  if (open.steps.length > 0 || stages.length === 0) close({ kind: "write" });
  return deepFreeze({ steps, stages });
}

/** Whether a stage reads the files. One that only leads to a regroup or a gather has nothing to do. */
export function needsScan(stage: Stage | undefined): boolean {
  return stage !== undefined && (stage.steps.length > 0 || stage.end.kind === "exchange" || stage.end.kind === "write");
}

/** How many times the plan reads its rows. */
export function passesOf({ steps, stages }: Plan): number {
  const own = steps.map((step) => {
    if (step.kind === "regroup") return "bytes" in step.limit ? 2 : 1;
    return step.kind === "gather" ? 1 : 0;
  });
  return own.reduce<number>((sum, passes) => sum + passes, stages.filter(needsScan).length);
}

export function stepAt<Kind extends Step["kind"]>(plan: Plan, index: number, kind: Kind): Step & { kind: Kind } {
  const step = plan.steps[index];
  if (step?.kind !== kind) throw new Error(`Step ${index} of the plan is no ${kind} step.`);
  return step as Step & { kind: Kind };
}

function deepFreeze<Value>(value: Value): Value {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}
