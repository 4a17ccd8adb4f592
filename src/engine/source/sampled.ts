// Feeds a file of which only the start was surveyed. The one pass then does the survey's work too: it counts the rows,
// so that a lost one still shows, and gathers the notices.
import { InputError } from "../../errors.js";
import type { AddRow } from "../../formats/format.js";
import { bytesOfRow, RowSizes } from "../../formats/row-sizes.js";
import type { Findings } from "../../plan/tasks.js";
import type { Survey } from "../../survey.js";
import type { TaskContext } from "../context/task-context.js";
import { rowGroupRows } from "../sql/parquet-sql.js";

/** Goes through the whole file. */
export type Pass = (add: AddRow, notice: (clause: string) => void) => Promise<void>;

type UseFed<Result> = (read: (add: AddRow) => Promise<void>, survey: Survey, findings: Findings) => Promise<Result>;

class HeavierThanSample extends InputError {}

/** If later rows are so much larger than the sample's that a row group would not fit into memory, it starts again. */
export async function withSampled<Result>(
  context: TaskContext,
  sample: Survey,
  pass: Pass,
  useFed: UseFed<Result>,
): Promise<Result> {
  const feed = (survey: Survey, mostGroupBytes: number): Promise<Result> => {
    const findings: Findings = { rows: 0, notices: [] };
    const groupRows = rowGroupRows(survey);
    const read = (add: AddRow): Promise<void> => {
      let groupBytes = 0;
      [findings.rows, findings.notices] = [0, []];
      const counted: AddRow = (row) => {
        groupBytes = (findings.rows++ % groupRows === 0 ? 0 : groupBytes) + bytesOfRow(row);
        if (groupBytes > mostGroupBytes)
          throw new HeavierThanSample("its later records are far larger than its first.");
        return add(row);
      };
      return pass(counted, (clause) => void findings.notices.push(clause));
    };
    return useFed(read, survey, findings);
  };
  try {
    return await feed(sample, context.plan.tuning.mostSampledGroupBytes);
  } catch (error) {
    if (!(error instanceof HeavierThanSample)) throw error;
    context.meters.clear();
    context.countFallback("surveyed_again", error.message);
    const sizes = new RowSizes();
    const measure: AddRow = (row) => {
      sizes.add(bytesOfRow(row), 1, 0);
      return undefined;
    };
    await pass(measure, () => undefined);
    const { rows, bytes } = sizes;
    return feed({ ...sample, rows, bytes, groupRows: sizes.groupRows(sample.fields.length) }, Infinity);
  }
}
