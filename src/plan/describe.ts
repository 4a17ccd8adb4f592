// Plans, strategies and tasks in words, for `explain`, `--verbose` and notices.
import { defined } from "../errors.js";
import { stageAt, type Plan, type Stage } from "./plan.js";
import type { Choice, ScanStrategy, Streaming, WriteMethod } from "./strategy.js";
import { namedIn, type Task } from "./tasks.js";

const WRITING: Record<WriteMethod, string> = {
  "judge first": "judged first, and row groups that lose no row are copied",
  "encode first": "encoded anew, unless no row is lost",
  encode: "encoded anew",
  lines: "written straight as JSON Lines",
};

export const STREAMING: Record<Streaming, string> = {
  once: "streamed",
  all: "streamed",
  readable: "streamed if DuckDB can read them as they are stored",
  none: "decoded into the work folder",
};

function describeEnd({ steps }: Plan, { end }: Stage): string {
  if (!("step" in end)) return end.kind === "write" ? "write" : "count the rows of each file";
  const step = defined(steps[end.step]);
  if (step.kind === "files")
    return `${step.name}: ${step.ingestion ? "a row for each document" : `each ${step.per} as bytes`}`;
  if (step.kind === "rows" && end.kind === "files")
    return `${step.name}: ${step.layout === "encoded" ? "encode each file" : "share out into folders"}`;
  if (step.kind !== "resize")
    return `${step.name}: ${end.kind === "gather" ? "one query over all files" : "keys, then decide"}`;
  const { limit } = step;
  if ("rows" in limit) return `${step.name}: write files of ${limit.rows} rows`;
  return `${step.name}: write files of ${Math.round(limit.bytes)} bytes ${limit.measure === "disk" ? "on disk" : "in memory"}`;
}

export function describeStage(plan: Plan, stage: Stage): string {
  const steps = stage.steps.map((at) => defined(plan.steps[at]).name + (plan.traits[at]?.keys ? ": apply" : ""));
  return ["scan", ...steps, describeEnd(plan, stage)].join(" → ");
}

export function describeChoice({ value, reason }: Choice<boolean>, yes: string, no: string): string {
  return `${value ? yes : no} (${reason})`;
}

export function describeStrategy({ sharing, early, writing }: ScanStrategy): string {
  const isEarly = early && { ...early, value: early.value.length > 0 };
  const clauses = [
    describeChoice(sharing, "scanned together", "scanned alone"),
    isEarly && describeChoice(isEarly, "with the next stage's conditions", "without the next stage's conditions"),
    writing && `${WRITING[writing.value]} (${writing.reason})`,
  ];
  return clauses.filter(Boolean).join("; ");
}

export function describeResize(isDirect: Choice<boolean>): string {
  return describeChoice(isDirect, "encoded straight from the inputs", "encoded by way of a table");
}

export function describeFiles(files: readonly { readonly name: string }[]): string {
  const [first, ...others] = new Set(files.map(({ name }) => name));
  return (first ?? "no file") + (others.length > 0 ? ` and ${others.length} more` : "");
}

/** A task's kind, its steps and its files. */
export function describeTask(plan: Plan, task: Task): string {
  const stage = "stage" in task ? stageAt(plan, task.stage) : undefined;
  const indexes =
    "step" in task
      ? [task.step]
      : [...(stage?.steps ?? []), ...(stage?.end.kind === "exchange" ? [stage.end.step] : [])];
  const steps = indexes.map((at) => defined(plan.steps[at]).name).join(",");
  const files = namedIn(task);
  return [task.kind, steps && `for ${steps}`, files.length > 0 && `on ${describeFiles(files)}`]
    .filter(Boolean)
    .join(" ");
}
