// The order of the driver's work. Each phase is done for all files before the next begins.
import { needsScan, partitioningOf, rewritesFiles, stepAt, type Plan } from "./plan.js";

export type Phase =
  /** Reads the files' footers and makes partitions of them. */
  | { readonly kind: "open"; readonly stage: number }
  /** Takes the partitions through a stage. */
  | { readonly kind: "scan"; readonly stage: number }
  /** Does the work of a step that needs more than one partition at a time, or takes whole files. */
  | { readonly kind: "exchange" | "resize" | "gather" | "files"; readonly step: number }
  /** Makes one file of all. */
  | { readonly kind: "unite" };

export function phasesOf(plan: Plan): Phase[] {
  let isOpen = false;
  const all = plan.stages.flatMap((own, stage) => {
    const phases: Phase[] = [];
    if (!isOpen && (needsScan(own) || own.end.kind !== "files")) phases.push({ kind: "open", stage });
    if (needsScan(own)) phases.push({ kind: "scan", stage });
    if ("step" in own.end) phases.push(own.end);
    isOpen = !rewritesFiles(own.end) && !partitioningOf(plan, own);
    return phases;
  });
  return plan.isSingleFile ? [...all, { kind: "unite" }] : all;
}

/** How many times the plan reads its rows, which is what the progress bar counts. */
export function passesOf(plan: Plan): number {
  const passes = phasesOf(plan).map((phase) => {
    if (phase.kind === "resize") return "bytes" in stepAt(plan, phase.step, "resize").limit ? 2 : 1;
    return ["open", "exchange", "unite"].includes(phase.kind) ? 0 : 1;
  });
  return passes.reduce<number>((sum, own) => sum + own, 0);
}
