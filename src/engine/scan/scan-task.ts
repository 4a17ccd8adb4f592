// Takes partitions through the fused steps of a stage, one scan unit at a time.
import { defined } from "../../errors.js";
import { describeFiles, describeStrategy } from "../../plan/describe.js";
import type { WrittenFile } from "../../plan/partition.js";
import { partitioningOf, stageAt, writesFiles, type Stage } from "../../plan/plan.js";
import { checkRows, checkRowsRead, noStatistics, type StepStatistics } from "../../plan/statistics.js";
import {
  scanStrategy,
  scanUnits,
  type EarlyCondition,
  type ScanInput,
  type ScanStrategy,
} from "../../plan/strategy.js";
import {
  isFailure,
  type Failure,
  type Scanned,
  type ScanOutput,
  type Task,
  type TaskResult,
} from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { KeyCollector } from "../exchange/keys.js";
import type { OnRejected } from "../rejected/rejected-rows.js";
import { withProgress } from "../source/materialise.js";
import { runUnit, withUnit, type ScanUnit } from "../source/scan-unit.js";
import { namesForUser, type Relation } from "../sql/relation.js";
import { stepError } from "../sql/sql-errors.js";
import { applyStep } from "../steps/apply-step.js";
import { withStepColumns } from "../steps/step-columns.js";
import { completeAnswers, earlyAnswers } from "./early-conditions.js";
import { keyQuery, materialiseComputed, saveOverlays, signatureAfter } from "./overlay.js";
import { writePartitioned } from "./write-partitioned.js";
import { writeUnit } from "./write-unit.js";

const NEEDS_WHOLE_FILE: Failure = { failure: "a split of it does not show a column's type.", needsWholeFile: true };

/** What a stage has found of one member so far. */
interface Progress {
  /** What the scan has read, and then what each step has done. */
  readonly read: StepStatistics;
  readonly statistics: StepStatistics[];
  readonly rejected: { step: number; file: WrittenFile }[];
}

/** A stage on its way through one scan unit. */
class UnitScan {
  /** The query for the keys of the exchange that ends the stage, once it has run. */
  keys: string | undefined;
  readonly #unit: ScanUnit;
  readonly #stage: Stage;
  readonly #members: readonly Progress[];

  constructor(unit: ScanUnit, stage: Stage) {
    [this.#unit, this.#stage] = [unit, stage];
    const progress = (): Progress => ({
      read: noStatistics(),
      statistics: stage.steps.map(noStatistics),
      rejected: [],
    });
    this.#members = unit.members.map(progress);
  }

  async run({ writing, early }: ScanStrategy): Promise<(Scanned | Failure)[]> {
    const [unit, { context }] = [this.#unit, this.#unit];
    const read = this.#members.map((member) => member.read);
    let relation: Relation | undefined = withProgress(context, unit.relation, read);
    for (const at of this.#stage.steps.keys()) {
      relation &&= await this.#applyStep(at, relation);
      if (relation?.inferred?.isComplete === false && unit.members[0]?.span) return [NEEDS_WHOLE_FILE];
    }
    const partitioning = partitioningOf(context.plan, this.#stage);
    let outputs: ScanOutput[] = [{ kind: "nothing" }];
    if (!relation) checkRows("from a step that gave no table", 0, this.#kept(0));
    // A dry run goes on to the later stages, for which it needs an overlay.
    else if (!writing || (context.isDryRun && !writesFiles(this.#stage)))
      outputs = await this.#leaveOverlays(relation, early?.value ?? []);
    else if (partitioning) outputs = await writePartitioned(unit, relation, partitioning, this.#kept);
    else {
      const method = context.isDryRun && writing.value !== "lines" ? "encode" : writing.value;
      outputs = await writeUnit(unit, relation, method, this.#kept);
    }
    return this.#members.map(({ statistics, rejected }, member) => ({
      rows: this.#kept(member),
      output: defined(outputs[member]),
      statistics: statistics.map((own) => ({ ...own, files: Math.sign(own.rowsIn) })),
      rejected: context.plan.rejects ? rejected : undefined,
      inferredTypes: relation?.inferred?.types,
      findings: unit.source.records?.findings,
    }));
  }

  async #applyStep(at: number, input: Relation): Promise<Relation | undefined> {
    const [unit, { context }, index] = [this.#unit, this.#unit, defined(this.#stage.steps[at])];
    const statistics = this.#members.map((member) => defined(member.statistics[at]));
    const onRejected: OnRejected = (member, file) => void this.#members[member]?.rejected.push({ step: index, file });
    const traits = defined(context.plan.traits[index]);
    const output = await applyStep({ context, unit, index, traits, statistics, onRejected }, input);
    const [columnsIn, columnsOut] = [input.columns, output?.columns ?? []].map((own) => namesForUser(own).length);
    for (const own of statistics) Object.assign(own, { columnsIn, columnsOut });
    return output;
  }

  /** The rows that a member has after the last step. It checks that each step got all that the one before it kept. */
  readonly #kept = (member: number): number => {
    const { read, statistics } = defined(this.#members[member]);
    let { rows } = this.#unit.source.records?.findings ?? defined(this.#unit.members[member]);
    checkRowsRead(rows, read.rowsIn);
    for (const own of statistics.slice(0, this.#stage.steps.length)) {
      checkRows("by the next step", rows, own.rowsIn);
      rows = own.rowsOut;
    }
    return rows;
  };

  /** Ends a stage that another follows. */
  async #leaveOverlays(given: Relation, conditions: readonly EarlyCondition[]): Promise<ScanOutput[]> {
    const [unit, { end, steps }] = [this.#unit, this.#stage];
    const keysOf = end.kind === "exchange" ? end.step : undefined;
    const next = unit.context.plan.steps[keysOf ?? -1];
    try {
      const relation = keysOf === undefined ? given : await withStepColumns(unit.context, keysOf, given, unit);
      const early = await earlyAnswers(unit, relation, conditions);
      const withColumns = steps.length + early.length > 0;
      const computed = await materialiseComputed(unit, relation, { withColumns, keysOf, early });
      const answers = await completeAnswers(unit, computed.table, early);
      const overlays = withColumns ? await saveOverlays(unit, computed, answers) : undefined;
      if (keysOf !== undefined) this.keys = keyQuery(unit, keysOf, computed);
      return unit.members.map((before, member) => {
        const { rowsIn: rows, seconds } = defined(computed.statistics[member]);
        checkRows("in a stage's result", this.#kept(member), rows);
        if (next) this.#members[member]?.statistics.push({ ...noStatistics(), seconds });
        const overlay = overlays?.[member] ?? before.overlay;
        const bytes = relation.aligned ? Math.ceil((before.bytes * rows) / Math.max(1, before.rows)) : before.bytes;
        return { kind: "overlay", overlay, bytes, signature: signatureAfter(unit, overlay) };
      });
    } catch (error) {
      throw next && unit.context.isDryRun ? stepError(next, error, given.columns) : error;
    }
  }
}

export async function scan(context: TaskContext, task: Omit<Task<"scan">, "kind">): Promise<TaskResult<"scan">> {
  const { plan, isDryRun } = context;
  const stage = stageAt(plan, task.stage);
  const verdicts = { files: task.verdicts, names: plan.traits[stage.steps[0] ?? -1]?.verdicts ?? [] };
  const common = { verdicts, span: isDryRun ? ([0, 0] as const) : undefined };
  const replacesRows = stage.steps.some((step) => plan.traits[step]?.replacesRows);
  const collector = new KeyCollector(context, task.partitions.length);

  async function scanUnit(members: readonly ScanInput[]): Promise<(Scanned | Failure)[]> {
    const first = defined(members[0]);
    const strategy = scanStrategy(plan, stage, first, members.length === 1);
    if (!isDryRun) context.emit({ activity: `${describeFiles(members)}, ${describeStrategy(strategy)}` });
    const need = strategy.readsAll && !isDryRun ? "all" : "columns";
    const isWritten = strategy.writing !== undefined || plan.rejects;
    const [results, keys] = await withUnit(
      context,
      members,
      { ...common, need, firstRow: first.firstRow, withRawColumns: isWritten, skipsLines: !isWritten && !replacesRows },
      async (unit) => {
        const own = new UnitScan(unit, stage);
        return [await own.run(strategy), own.keys] as const;
      },
    );
    // The keys are taken only now, when the unit can no longer fail.
    if (keys !== undefined) await collector.add(members, keys);
    return results;
  }

  const outcomes = new Map<number, Scanned | Failure | undefined>();
  for (const members of scanUnits(plan, stage, task.partitions)) {
    const own = await runUnit(context, members, scanUnit);
    for (const [at, { index }] of members.entries()) outcomes.set(index, own[at]);
  }
  const keyFiles = await collector.write();
  return task.partitions.map(({ index }) => {
    const [outcome, file] = [defined(outcomes.get(index)), keyFiles.get(index)];
    return file && !isFailure(outcome) ? { ...outcome, output: { ...outcome.output, keys: { file, index } } } : outcome;
  });
}
