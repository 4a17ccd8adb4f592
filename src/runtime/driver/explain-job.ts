import { batchesOf } from "../../plan/batches.js";
import { describePlan } from "../../plan/describe.js";
import { needsScan } from "../../plan/plan.js";
import { withJob } from "../job/job.js";
import type { JobRequest, RunOptions } from "../job/runtime.js";
import { dryRun, inputFiles, inspectFiles, shareTables } from "../phases/open.js";

/** Puts each nested query on a line of its own, and shortens the work folder's paths. */
function tidy(statement: string, workFolder: string): string {
  let depth = 0;
  const tokens = /'(?:[^']|'')*'|"(?:[^"]|"")*"|--.*|\((?:SELECT|FROM)\b|[()]/g;
  return statement.replace(tokens, (token) => {
    if (token === ")") depth--;
    if (token.startsWith("(")) depth++;
    if (/^\(./.test(token)) return `(\n${"  ".repeat(depth)}${token.slice(1)}`;
    return token.startsWith(`'${workFolder}/`) ? `'work/${token.slice(token.lastIndexOf("/") + 1)}` : token;
  });
}

/** The stages, tasks and SQL of a job. No step sees a row, and nothing is left on disk. */
export async function explainJob(request: JobRequest, options: RunOptions): Promise<string> {
  // No step runs, so there is nothing to start a cluster for.
  return withJob(request, { ...options, runtime: "local" }, async (job) => {
    const { plan, inputs, reporter, executor, workFolder } = job;
    await shareTables(job);
    const [first] = plan.stages;
    const { partitions, unreadable } = await inspectFiles(
      job,
      0,
      inputFiles(job),
      () => needsScan(first) || first?.end.kind !== "files",
    );
    const { unfit, statements } = await dryRun(job, 0, partitions);
    const problems = [...unreadable, ...unfit].map(([{ name }, cause]) => [name, cause] as const);
    const withRows = partitions.filter(({ rows }) => rows > 0);
    const rows = withRows.reduce((sum, partition) => sum + partition.rows, 0);
    const tasks = batchesOf(withRows, ({ bytes }) => bytes, executor.slots).length;
    const text = [
      `Files: ${inputs.files.length}. Rows: ${rows}. Workers: ${executor.slots}. The SQL is as tried on none of one file's rows.`,
      ...problems.map(([name, cause]) => `Would fail: ${reporter.about(name, cause)}`),
      "",
      describePlan(
        plan,
        tasks,
        statements.map((stage) => stage.map((statement) => tidy(statement, workFolder))),
      ),
    ];
    return reporter.redact(text.join("\n"));
  });
}
