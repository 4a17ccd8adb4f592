// A fast path: takes a group of small files through a stage in one query, and gives each its own result.
import { originalOf, type WrittenFile } from "../../plan/partition.js";
import { numbersRows, stepAt, writesFiles } from "../../plan/plan.js";
import { noStatistics, type StepStatistics } from "../../plan/statistics.js";
import { mayChangeRowCount, type RowStep } from "../../plan/step.js";
import type { Placed, Scanned } from "../../plan/tasks.js";
import type { TaskContext } from "../context/task-context.js";
import { typeNames } from "../duckdb/column-types.js";
import { withProgress } from "../source/open-relation.js";
import { checkMembers, neighbours, numbers, openTogether, type Group } from "../source/small-group.js";
import { firstAddress, indexOf, rowOf } from "../sql/address.js";
import { inputText, provenanceStruct } from "../sql/provenance.js";
import { requireColumns, ROW } from "../sql/relation.js";
import { applyRowStep } from "../steps/row-step.js";
import { writeEach } from "../write/small-write.js";
import { maySplice } from "../write/splice.js";
import { answered, earlyRules } from "./early-rules.js";
import { bytesLeft, heldColumns, keyQuery, signatureAfter, stageHeld, writeOverlay } from "./hold.js";
import { checkRows, verdictNames, type StageRun } from "./stage.js";

function rowSteps(
  { plan }: TaskContext,
  { stage }: StageRun,
): { steps: RowStep[]; next: RowStep | undefined } | undefined {
  const steps = stage.steps.flatMap((index) => (plan.steps[index]?.kind === "rows" ? plan.steps[index] : []));
  const next = stage.end.kind === "exchange" ? stepAt(plan, stage.end.step, "rows") : undefined;
  const traits = [...stage.steps.map((at) => plan.traits[at]), next && plan.traits[plan.steps.indexOf(next)]?.keys];
  const seesFile = traits.some((own) => own?.needsFile ?? own?.uses.includes("fileName"));
  const isObserved = steps.some(({ observed }) => observed);
  return steps.length === stage.steps.length && !seesFile && !isObserved && !plan.rejects ? { steps, next } : undefined;
}

/** Only a verdict is likely to remove a row in this stage, and the file has got none. */
function seemsSpared({ plan }: TaskContext, { stage }: StageRun, partition: Placed): boolean {
  const removing = stage.steps.flatMap((index) => plan.steps[index] ?? []).filter(mayChangeRowCount);
  return (
    writesFiles(stage) &&
    partition.rows === originalOf(partition).rows &&
    removing.every((step) => step.kind === "rows" && step.exchange && !partition.expectsLosses)
  );
}

/**
 * Cuts a task's partitions into groups that can share a query. The others come out alone. Files that seem spared keep
 * apart, since they are copied and need not be decoded.
 */
export function groupsOf(context: TaskContext, run: StageRun, partitions: readonly Placed[]): Placed[][] {
  const [mayShare, isNumbered] = [rowSteps(context, run) !== undefined, numbersRows(context.plan, run.stage)];
  const joins = (a: Placed, b: Placed): boolean => mayShare && (!isNumbered || a.firstRow + a.rows === b.firstRow);
  const isApart = (partition: Placed): boolean => !isNumbered && seemsSpared(context, run, partition);
  return [partitions.filter(isApart), partitions.filter((partition) => !isApart(partition))].flatMap((alike) =>
    neighbours(context, alike, (partition) => partition, joins),
  );
}

/**
 * Takes a group through a stage, and gives what `runStage` would for each. It gives nothing, or throws, if they must go
 * one by one after all: that also finds which of them is at fault.
 */
export async function runTogether(
  context: TaskContext,
  run: StageRun,
  partitions: readonly Placed[],
): Promise<Scanned[] | undefined> {
  const { steps = [], next } = rowSteps(context, run) ?? {};
  const group = await openTogether(
    context,
    partitions,
    { files: run.verdicts, names: verdictNames(steps[0]) },
    writesFiles(run.stage),
  );
  if (!group) return undefined;
  const { members } = group;
  const file = { name: "", firstRow: partitions[0]?.firstRow ?? 0 };
  const counts = members.map((): StepStatistics[] => []);
  let relation = withProgress(context, group.relation);
  for (const step of steps) {
    requireColumns(step.requires, relation.columns);
    const own = members.map(() => ({ ...noStatistics(), columnsIn: relation.columns.length }));
    relation = await applyRowStep(context, step, relation, file, own);
    own.forEach((each, place) => counts[place]?.push(Object.assign(each, { columnsOut: relation.columns.length })));
  }
  const isIntact =
    maySplice(context, relation.columns) && partitions.every((partition) => seemsSpared(context, run, partition));
  const kept = (place: number): number => counts[place]?.at(-1)?.rowsOut ?? partitions[place]?.rows ?? 0;
  const ended = writesFiles(run.stage)
    ? await writeEach(context, members, relation, { isIntact, kept }).then((files) => files && endedWith(files))
    : await holdEach(context, run, { ...group, relation }, file, next);
  if (!ended) return undefined;
  const results = ended.results.map((result, place) => ({ ...result, counts: counts[place] ?? [] }));
  for (const [place, { partition }] of members.entries()) {
    const { counts: own = [], rows = -1 } = results[place] ?? {};
    checkRows(partition.rows, own, rows);
    for (const each of own) each.files = Math.sign(each.rowsIn);
    if (next) own.push({ ...noStatistics(), seconds: ended.seconds / members.length });
  }
  await checkMembers(context, members);
  if (ended.keys !== undefined)
    await run.keys.add(
      partitions.map(({ index }) => index),
      ended.keys,
    );
  return results;
}

interface Ended {
  readonly results: readonly Omit<Scanned, "counts">[];
  readonly keys?: string;
  /** What the keys took. */
  readonly seconds: number;
}

function endedWith(files: readonly WrittenFile[]): Ended {
  const results = files.map((written) => ({
    rows: written.rows,
    bytes: written.bytes,
    signature: written.signature,
    written,
  }));
  return { results, seconds: 0 };
}

async function holdEach(
  context: TaskContext,
  { stage }: StageRun,
  { members, relation: input, file: model }: Group,
  file: { name: string; firstRow: number },
  next: RowStep | undefined,
): Promise<Ended> {
  requireColumns(next?.requires ?? [], input.columns);
  const timed = members.map(noStatistics);
  const rules = await earlyRules(context, stage, input, file);
  const isChanged = stage.steps.length + rules.length > 0;
  const { table, relation } = await stageHeld(context, input, file, { isChanged, next, early: rules }, timed);
  const early = await answered(context, table, rules);
  const { columns, values } = heldColumns(
    relation,
    isChanged ? await typeNames(context.database, `FROM ${table}`) : [],
  );
  const overlay = isChanged ? await writeOverlay(context, table, [...values, ...early]) : undefined;
  const signature = signatureAfter(columns, { file: model });
  const results = members.map(({ partition }, place) => {
    const rows = timed[place]?.rowsIn ?? 0;
    return overlay === undefined
      ? { rows, bytes: partition.bytes, signature: partition.signature, changes: partition.changes }
      : { rows, bytes: bytesLeft(partition, rows), signature, changes: { columns, overlay, place, early } };
  });
  const firsts = numbers(members.map(({ partition }) => firstAddress(partition.index)));
  const inputs = `[${members.map(({ partition }) => inputText(partition.name, partition.provenance)).join(", ")}]`;
  const own = `[${indexOf(ROW)} + 1]`;
  const from = provenanceStruct(inputs + own, members[0]?.partition.provenance ? "NULL" : rowOf(ROW));
  const keys = next?.exchange && keyQuery(context.plan, next.exchange, table, `${firsts}${own} + ${rowOf(ROW)}`, from);
  return { results, keys, seconds: timed.reduce((sum, { seconds }) => sum + seconds, 0) };
}
