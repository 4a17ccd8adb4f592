import { needsScan, rewritesFiles, type Plan, type Stage } from "./plan.js";

function endOf({ steps }: Plan, { end }: Stage): string {
  if (!("step" in end)) return end.kind === "write" ? "write" : "count the rows of each file";
  const step = steps[end.step];
  if (step?.kind === "files")
    return `${step.name}: ${step.ingestion ? "a row for each document" : `each ${step.per} as bytes`}`;
  if (step?.kind === "rows" && end.kind === "files")
    return `${step.name}: ${step.layout === "encoded" ? "encode each file" : "share out into folders"}`;
  if (step?.kind !== "resize")
    return `${step?.name ?? ""}: ${end.kind === "gather" ? "one query over all files" : "keys, then decide"}`;
  const { limit } = step;
  const size =
    "rows" in limit
      ? `${limit.rows} rows`
      : `${Math.round(limit.bytes)} bytes ${limit.measure === "disk" ? "on disk" : "in memory"}`;
  return `${step.name}: write files of ${size}`;
}

/** The plan as `explain` prints it. `statements` are each stage's SQL, as far as it is known. */
export function describePlan(plan: Plan, tasks: number, statements: readonly (readonly string[])[]): string {
  const stages = plan.stages.map((stage, at) => {
    const steps = stage.steps.map((index) => {
      const step = plan.steps[index];
      return step?.kind === "rows" && step.exchange ? `${step.name}: apply` : (step?.name ?? "");
    });
    const isCounted = needsScan(stage) && !plan.stages.slice(0, at).some(({ end }) => rewritesFiles(end));
    const count = isCounted ? ` (${tasks} ${tasks === 1 ? "task" : "tasks"})` : "";
    const sql = (statements[at] ?? []).map((statement) => `\n${statement};`.replaceAll("\n", "\n  "));
    return `Stage ${at + 1}${count}: ${["scan", ...steps, endOf(plan, stage)].join(" → ")}${sql.join("")}`;
  });
  return stages.join("\n\n");
}
