import type { Partition } from "../../plan/partition.js";
import { needsScan } from "../../plan/plan.js";
import { exchangeAt, KEYS } from "../../plan/rounds.js";
import { BUCKETS, type KeyTable, type Task, type TaskResult } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { decide } from "../exchange/decide.js";
import { KeyCollector } from "../exchange/keys.js";
import { runStage } from "./stage.js";

/** Gives the file of verdicts. */
async function tryExchange(context: TaskContext, step: number, keys: readonly string[]): Promise<string> {
  const buckets = [0, BUCKETS] as const;
  let tables: KeyTable[] = [{ name: KEYS, paths: keys }];
  for (const [query, { name }] of exchangeAt(context.plan, step).rounds?.entries() ?? [])
    tables = [{ name, paths: [(await decide(context, { step, query, tables, buckets })).file.path] }];
  // The views of the earlier tables are still there.
  return (await decide(context, { step, query: "decide", tables, buckets })).file.path;
}

/**
 * Runs the plan on none of a partition's rows, as far as its columns can be known. That finds a missing column or
 * wrong SQL before any work is done, and gives `explain` the very statements that will run.
 */
export async function tryPlan(context: TaskContext, task: Task<"dryRun">): Promise<TaskResult<"dryRun">> {
  let partition: Partition = { ...task.partition, rows: 0, span: task.partition.span && [0, 0] };
  let verdicts: string[] = [];
  const statements: string[][] = [];
  try {
    for (const stage of context.plan.stages.slice(task.stage)) {
      statements.push((context.transcript = []));
      const keys = new KeyCollector(context, 1);
      if (needsScan(stage)) {
        const scanned = await runStage(
          context,
          { stage, verdicts, keys, isDryRun: true },
          { ...partition, firstRow: 0 },
        );
        // A query can make rows from none; the next stage reads none all the same.
        partition = { ...partition, signature: scanned.signature, changes: scanned.changes };
      }
      if (partition.signature === "" || stage.end.kind === "gather" || stage.end.kind === "files") break;
      if (stage.end.kind !== "exchange") continue;
      const paths = [...(await keys.write()).values()].map(({ path }) => path);
      verdicts = [await tryExchange(context, stage.end.step, paths)];
    }
    return { statements };
  } finally {
    context.transcript = undefined;
  }
}
