import { UsageError } from "../../errors.js";
import { partName } from "../../plan/names.js";
import { isFailure } from "../../plan/tasks.js";
import { fingerprint } from "../job/fingerprint.js";
import { filesIn, type Attempt, type Flow, type JobFile } from "./attempt.js";
import { once } from "./fan-out.js";

/** Makes one file of all the job's tables, in their order. Without a row, it makes none. */
export async function unitePhase(attempt: Attempt, flow: Flow): Promise<JobFile[]> {
  const { job } = attempt;
  const all = filesIn(attempt, flow).filter(({ inputs, file }) => !attempt.hasFailed(inputs) && file.rows !== 0);
  const other = flow.kind === "files" ? all.find(({ file }) => file.rows === undefined) : undefined;
  if (other)
    throw new UsageError(
      `The last step makes files such as ${other.name}, which are no tables. Leave out --single-file.`,
    );
  if (all.length === 0) return [];
  const tables = all.toSorted((a, b) => a.order - b.order);
  const key = fingerprint(
    "unite",
    tables.map((table) => table.fingerprint),
  );
  const files = tables.map(({ file: { location, size, version } }) => ({ location, size, version }));
  const file = await once(job, key, async () => {
    const result = await job.executor.run({ kind: "unite", files });
    if (isFailure(result)) throw new Error(`The tables cannot be made one file: ${result.failure}`);
    return result;
  });
  return [{ name: partName(0), order: 0, file, inputs: [], fingerprint: key }];
}
