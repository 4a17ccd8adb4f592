// A fast path: takes a group of small files through a stage in one query, and gives each its own result.
import { noCounts, type StepCounts } from "../plan/counts.js";
import { hasHole, readsWholeFile } from "../plan/fragment.js";
import { numbersRows, stepAt } from "../plan/plan.js";
import { keyFragments, rowFragments, type RowStep } from "../plan/step.js";
import type { Partition, Scanned } from "../plan/task.js";
import { firstAddress, placeOf, rowOf } from "./address.js";
import { typeNames } from "./column-types.js";
import { keyQuery, saveChanges, stageHeld } from "./hold.js";
import { withProgress } from "./open-relation.js";
import { inputText, provenance } from "./provenance.js";
import { placeholders, requireColumns, ROW, type Relation } from "./relation.js";
import { applyRowStep } from "./row-step.js";
import { checkMembers, neighbours, openTogether, type Member } from "./small-group.js";
import { checkRows, isSpliced, verdictNames, writesFiles, type StageRun } from "./stage.js";
import type { Workbench } from "./workbench.js";
import { copyTo, finishFile, outputList } from "./write.js";

type Numbered = Partition & { readonly firstRow: number };

function rowSteps(
  { plan }: Workbench,
  { stage }: StageRun,
): { steps: RowStep[]; next: RowStep | undefined } | undefined {
  const steps = stage.steps.flatMap((index) => (plan.steps[index]?.kind === "rows" ? plan.steps[index] : []));
  const next = stage.end.kind === "exchange" ? stepAt(plan, stage.end.step, "rows") : undefined;
  const fragments = [...steps.flatMap(rowFragments), ...(next?.exchange ? keyFragments(next.exchange) : [])];
  const seesFile = fragments.some(readsWholeFile) || hasHole(fragments, "fileName") || hasHole(fragments, "rowInFile");
  return steps.length === stage.steps.length && !seesFile && !plan.rejects ? { steps, next } : undefined;
}

/** Cuts a task's partitions into neighbours that can share a query. The others come out alone. */
export function groupsOf(bench: Workbench, run: StageRun, partitions: readonly Numbered[]): Numbered[][] {
  const [mayShare, isNumbered] = [rowSteps(bench, run) !== undefined, numbersRows(bench.plan, run.stage)];
  const joins = (a: Numbered, b: Numbered): boolean =>
    mayShare && !isSpliced(bench, run, a) && (!isNumbered || a.firstRow + a.rows === b.firstRow);
  return neighbours(partitions, (partition) => partition, joins);
}

const ofPlace = (table: string, place: number): string =>
  `FROM ${table} WHERE ${ROW} >= ${firstAddress(place)} AND ${ROW} < ${firstAddress(place + 1)}`;

/**
 * Takes a group through a stage, and gives what `runStage` would for each. It gives nothing, or throws, if they must go
 * one by one after all: that also finds which of them is at fault.
 */
export async function runTogether(
  bench: Workbench,
  run: StageRun,
  partitions: readonly Numbered[],
): Promise<Scanned[] | undefined> {
  const { steps = [], next } = rowSteps(bench, run) ?? {};
  const group = await openTogether(
    bench,
    partitions,
    { files: run.verdicts, names: verdictNames(steps[0]) },
    writesFiles(run),
  );
  if (!group) return undefined;
  const { members } = group;
  const file = { name: "", firstRow: partitions[0]?.firstRow ?? 0 };
  const counts = members.map((): StepCounts[] => []);
  let relation = withProgress(bench, group.relation);
  for (const step of steps) {
    requireColumns(step.requires, relation.columns);
    const own = members.map(() => ({ ...noCounts(), columnsIn: relation.columns.length }));
    relation = await applyRowStep(bench, step, relation, file, own);
    own.forEach((each, place) => counts[place]?.push(Object.assign(each, { columnsOut: relation.columns.length })));
  }
  const ended = writesFiles(run)
    ? await writeEach(bench, members, relation)
    : await holdEach(bench, members, relation, file, steps.length > 0, next);
  const results = ended.results.map((result, place) => ({ ...result, counts: counts[place] ?? [] }));
  for (const [place, { partition }] of members.entries()) {
    const { counts: own = [], rows = -1 } = results[place] ?? {};
    checkRows(partition.rows, own, rows);
    for (const each of own) each.files = Math.sign(each.rowsIn);
    if (next) own.push({ ...noCounts(), seconds: ended.seconds / members.length });
  }
  await checkMembers(bench, members);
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

async function writeEach(bench: Workbench, members: readonly Member[], relation: Relation): Promise<Ended> {
  const [table, list] = [bench.newTable(), await outputList(bench, relation)];
  await bench.runMetered(
    (sorted) => `CREATE TEMP TABLE ${table} AS SELECT ${list.join(", ")}, ${ROW} FROM (${relation.sql(sorted)})`,
  );
  const results = [];
  for (const [place, { source }] of members.entries()) {
    const path = bench.newFile("output");
    await bench.run(copyTo(path, `SELECT ${placeholders(list.length).join(", ")} ${ofPlace(table, place)}`));
    const written = await finishFile(bench, path, source.file, relation.columns);
    results.push({ rows: written.rows, bytes: written.bytes, signature: written.signature, written });
  }
  return { results, seconds: 0 };
}

async function holdEach(
  bench: Workbench,
  members: readonly Member[],
  input: Relation,
  file: { name: string; firstRow: number },
  isChanged: boolean,
  next: RowStep | undefined,
): Promise<Ended> {
  requireColumns(next?.requires ?? [], input.columns);
  const timed = members.map(noCounts);
  const { table, relation } = await stageHeld(bench, input, file, { isChanged, next }, timed);
  const types = isChanged ? await typeNames(bench.database, `FROM ${table}`) : [];
  const results = [];
  for (const [place, member] of members.entries()) {
    const rows = timed[place]?.rowsIn ?? 0;
    const own = `(SELECT * REPLACE (${rowOf(ROW)} AS ${ROW}) ${ofPlace(table, place)})`;
    const { bytes, signature, changes } = isChanged
      ? await saveChanges(bench, rows, relation, { table: own, types }, member)
      : member.partition;
    results.push({ rows, bytes, signature, changes });
  }
  const firsts = `CAST([${members.map(({ partition }) => firstAddress(partition.index)).join(", ")}] AS BIGINT[])`;
  const inputs = `[${members.map(({ partition }) => inputText(partition.name, partition.lineage)).join(", ")}]`;
  const own = `[${placeOf(ROW)} + 1]`;
  const from = provenance(inputs + own, members[0]?.partition.lineage ? "NULL" : rowOf(ROW));
  const keys = next?.exchange && keyQuery(bench.plan, next.exchange, table, `${firsts}${own} + ${rowOf(ROW)}`, from);
  return { results, keys, seconds: timed.reduce((sum, { seconds }) => sum + seconds, 0) };
}
