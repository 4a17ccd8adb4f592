// Writes the rows that a step removes, each with its reason and where it came from.
import type { WrittenFile } from "../../plan/partition.js";
import { NO_CONDITION_MET } from "../../plan/statistics.js";
import type { RowStep } from "../../plan/step.js";
import { quoteText } from "../../sql-text.js";
import type { TaskContext } from "../context/task-context.js";
import type { Source } from "../source/source.js";
import { fill, type FileContext } from "../sql/expressions.js";
import { provenanceSql } from "../sql/provenance.js";
import { HELPER, itemsOf, KEEP, ROW, ruleRef, selectList, type Relation } from "../sql/relation.js";
import { rewrite } from "../write/encode.js";

const FROM = `${HELPER}provenance`;

export type Place = FileContext & { readonly source: Source };

/** Writes the rows of a staged relation that meet a condition. `details` are SQL by name. */
export function writeRejected(
  context: TaskContext,
  relation: Relation,
  file: Place,
  why: { step: string; condition: string; reason: string; details?: readonly (readonly [string, string])[] },
): Promise<WrittenFile> {
  const added = new Map([
    ["rejected_step", quoteText(why.step)],
    ["rejected_reason", why.reason],
    ["source_file", `${FROM}.file`],
    ["source_row", `${FROM}.row`],
    ...(why.details ?? []),
  ]);
  const taken = new Set([...added.keys(), ...relation.columns.map(({ name }) => name)]);
  const unused = (name: string): string => (taken.size < taken.add(name).size ? name : unused(`original_${name}`));
  const own = itemsOf(relation).map(({ column, value }) => ({
    column: added.has(column.name) ? { ...column, name: unused(column.name) } : column,
    value,
  }));
  const items = [...own, ...Array.from(added, ([name, value]) => ({ column: { name }, value: `(${value})` }))];
  const from = provenanceSql(file.name, relation.provenance, ROW);
  const rows = `SELECT *, ${from} AS ${FROM} FROM (${relation.sql(false)}) WHERE ${why.condition}`;
  const sql = (): string => `SELECT ${selectList(items)} FROM (${rows}) input_table ORDER BY ${ROW}`;
  const columns = items.map(({ column }) => column);
  return rewrite(context, { columns, sql, aligned: false, intact: false }, file.source);
}

/** Of the rows that a row step has judged. A row counts for the first rule that it fails. */
export function writeRemoved(context: TaskContext, step: RowStep, judged: Relation, file: Place): Promise<WrittenFile> {
  const { mode, rules = [], details = [] } = step.keep ?? {};
  const cases = rules.map(({ name }, rule) => `WHEN ${ruleRef(rule)} = 0 THEN ${quoteText(name)}`);
  return writeRejected(context, judged, file, {
    step: step.name,
    condition: `NOT ${KEEP}`,
    reason: mode === "any" ? quoteText(NO_CONDITION_MET) : `CASE ${cases.join(" ")} END`,
    details: details.map(({ name, value }) => [name, fill(value, judged, file)]),
  });
}
