import { needsScan } from "../plan/plan.js";
import { BUCKETS, type Partition, type Task, type TaskResult } from "../plan/task.js";
import { decide, KeyCollector } from "./exchange.js";
import { runStage } from "./stage.js";
import type { Workbench } from "./workbench.js";

/**
 * Runs the plan on none of a partition's rows, as far as its columns can be known. That finds a missing column or
 * wrong SQL before any work is done, and gives `explain` the very statements that will run.
 */
export async function tryPlan(bench: Workbench, task: Task<"trial">): Promise<TaskResult<"trial">> {
  let partition: Partition = { ...task.partition, rows: 0 };
  let verdicts: string[] = [];
  const statements: string[][] = [];
  try {
    for (const stage of bench.plan.stages.slice(task.stage)) {
      statements.push((bench.transcript = []));
      const keys = new KeyCollector(bench);
      if (needsScan(stage)) {
        const scanned = await runStage(bench, { stage, verdicts, keys, isTrial: true }, { ...partition, firstRow: 0 });
        // A query can make rows from none; the next stage reads none all the same.
        partition = { ...partition, signature: scanned.signature, changes: scanned.changes };
      }
      if (partition.signature === "" || stage.end.kind === "gather" || stage.end.kind === "files") break;
      if (stage.end.kind !== "exchange") continue;
      const paths = [...(await keys.write()).values()].map(({ path }) => path);
      verdicts = [(await decide(bench, { step: stage.end.step, keys: paths, buckets: [0, BUCKETS] })).verdicts];
    }
    return { statements };
  } finally {
    bench.transcript = undefined;
  }
}
