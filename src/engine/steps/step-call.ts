import type { StepStatistics } from "../../plan/statistics.js";
import type { StepTraits } from "../../plan/traits.js";
import type { TaskContext } from "../context/task-context.js";
import type { OnRejected } from "../rejected/rejected-rows.js";
import type { ScanUnit } from "../source/scan-unit.js";

/** One step on its way through one scan unit. */
export interface StepCall {
  readonly context: TaskContext;
  readonly unit: ScanUnit;
  /** Of the step in the plan. */
  readonly index: number;
  readonly traits: StepTraits;
  /** For each member. */
  readonly statistics: readonly StepStatistics[];
  /** Gets the rows that the step removed from a member, if the plan rejects. */
  readonly onRejected: OnRejected;
}
