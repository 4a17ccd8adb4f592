// Writes the rows that a step removes, each with its reason and where it came from.
import type { WrittenFile } from "../../plan/partition.js";
import { checkRows, NO_CONDITION_MET } from "../../plan/statistics.js";
import type { RowStep } from "../../plan/step.js";
import { quoteText } from "../../sql-text.js";
import { withMember, type ScanUnit } from "../source/scan-unit.js";
import { fill, type FileContext } from "../sql/expressions.js";
import { provenanceSql } from "../sql/provenance.js";
import { HELPER, itemsOf, KEEP, ROW, ruleRef, selectList, type Relation } from "../sql/relation.js";
import { asOriginal, materialiseOutput } from "../write/encode.js";
import { writeOutput } from "../write/output.js";

const FROM = `${HELPER}provenance`;

export type OnRejected = (member: number, file: WrittenFile) => void;

/** Which rows a step has removed, and why. The condition, the reason and the details are SQL. */
export interface Removal {
  readonly step: string;
  readonly condition: string;
  readonly reason: string;
  readonly details?: readonly (readonly [name: string, value: string])[];
  /** Columns that the step has made only for its own use. */
  readonly temporary?: readonly string[];
  /** How many there are of each member. It may be left out for a unit of one member. */
  readonly counts?: readonly number[];
}

/** Of the rows that a row step has judged. A row counts for the first rule that it fails. */
export function removalBy(step: RowStep, judged: Relation, file: FileContext): Removal {
  const { mode, rules = [], details = [] } = step.keep ?? {};
  const cases = rules.map(({ name }, rule) => `WHEN ${ruleRef(rule)} = 0 THEN ${quoteText(name)}`);
  return {
    step: step.name,
    condition: `NOT ${KEEP}`,
    reason: mode === "any" ? quoteText(NO_CONDITION_MET) : `CASE ${cases.join(" ")} END`,
    details: details.map(({ name, value }) => [name, fill(value, judged, file)]),
    temporary: step.drop.filter((name) => step.columns.some((column) => column.name === name)),
  };
}

/** Writes a file for each member that has lost rows. The relation must be materialised. */
export async function writeRejected(
  unit: ScanUnit,
  relation: Relation,
  removal: Removal,
  onFile: OnRejected,
): Promise<void> {
  const { context } = unit;
  if (!context.isDryRun && removal.counts?.every((count) => count === 0)) return;
  const added = new Map([
    ["rejected_step", quoteText(removal.step)],
    ["rejected_reason", removal.reason],
    ["source_file", `${FROM}.file`],
    ["source_row", `${FROM}.row`],
    ...(removal.details ?? []),
  ]);
  const taken = new Set([...added.keys(), ...relation.columns.map(({ name }) => name)]);
  const unused = (name: string): string => (taken.size < taken.add(name).size ? name : unused(`original_${name}`));
  const own = itemsOf(relation)
    .filter(({ column }) => !removal.temporary?.includes(column.name))
    .map(({ column, value }) => ({
      column: added.has(column.name) ? { ...column, name: unused(column.name) } : column,
      value,
    }));
  const items = [...own, ...Array.from(added, ([name, value]) => ({ column: { name }, value: `(${value})` }))];
  const provenance = provenanceSql(unit.members, relation.provenance, ROW);
  const removed = `SELECT *, ${provenance} AS ${FROM} FROM (${relation.sql(false)}) WHERE ${removal.condition}`;
  const sql = (): string => `SELECT ${selectList(items)} FROM (${removed}) input_table ORDER BY ${ROW}`;
  const columns = items.map(({ column }) => column);
  const table = await materialiseOutput(context, { columns, sql, aligned: false });
  const all = await context.database.count(table);
  const { counts = [all] } = removal;
  const expected = counts.reduce((sum, count) => sum + count, 0);
  checkRows("among the rejected", expected, all);
  let from = 0;
  for (const [member, rows] of counts.entries()) {
    if (rows === 0) continue;
    const original = await withMember(unit, member, asOriginal);
    onFile(member, await writeOutput(context, [{ kind: "table", table, from, rows, columns, original }], rows));
    from += rows;
  }
}
