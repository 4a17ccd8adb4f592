import { defined } from "../../errors.js";
import type { Overlay } from "../../plan/partition.js";
import { needsScan, writesFiles } from "../../plan/plan.js";
import { exchangeAt, KEYS } from "../../plan/rounds.js";
import type { ScanInput } from "../../plan/strategy.js";
import { BUCKETS, isFailure, type KeyTable, type Task, type TaskResult } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { decide } from "../exchange/decide.js";
import { scan } from "./scan-task.js";

/** Gives the file of verdicts. */
async function tryExchange(context: TaskContext, step: number, keys: string): Promise<string> {
  const buckets = [0, BUCKETS] as const;
  let tables: KeyTable[] = [{ name: KEYS, paths: [keys] }];
  for (const [query, { name }] of exchangeAt(context.plan, step).rounds?.entries() ?? [])
    tables = [{ name, paths: [(await decide(context, { step, query, tables, buckets })).file.path] }];
  // The views of the earlier tables are still there.
  return (await decide(context, { step, query: "decide", tables, buckets })).file.path;
}

/**
 * Runs the plan on none of a partition's rows, as far as its columns can be known. That finds a missing column or
 * wrong SQL before any work is done, and gives `explain` its statements.
 */
export async function dryRun(context: TaskContext, task: Task<"dryRun">): Promise<TaskResult<"dryRun">> {
  let partition: ScanInput = { ...task.partition, rows: 0, firstRow: 0, expectsLosses: false };
  let verdicts: string[] = [];
  const stages: { statements: string[]; overlay?: Overlay }[] = [];
  try {
    for (const [index, stage] of [...context.plan.stages.entries()].slice(task.stage)) {
      const tried: (typeof stages)[number] = { statements: (context.transcript = []) };
      stages.push(tried);
      if (needsScan(stage)) {
        const scanned = defined((await scan(context, { stage: index, partitions: [partition], verdicts }))[0]);
        if (isFailure(scanned)) return scanned;
        if (scanned.output.kind !== "overlay") break;
        // A query can make rows from none, but the next stage reads none all the same.
        const { overlay, keys } = scanned.output;
        partition = { ...partition, overlay: (tried.overlay = overlay) };
        if (stage.end.kind === "exchange")
          verdicts = [await tryExchange(context, stage.end.step, defined(keys).file.path)];
      } else if (writesFiles(stage)) break;
    }
    return { stages };
  } finally {
    context.transcript = undefined;
  }
}
