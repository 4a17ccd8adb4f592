// Writes the rows that a step removes, each with its reason and where it came from.
import { NO_CONDITION_MET } from "../plan/counts.js";
import type { RowStep } from "../plan/step.js";
import type { WrittenFile } from "../plan/partition.js";
import { quoteText } from "../sql-text.js";
import { fill, type Whereabouts } from "./expressions.js";
import { provenanceOf } from "./provenance.js";
import { HELPER, itemsOf, ROW, selectList, type Relation } from "./relation.js";
import { KEEP, ruleRef } from "./row-step.js";
import type { Source } from "./source.js";
import type { Workbench } from "./workbench.js";
import { rewrite } from "./write.js";

const FROM = `${HELPER}provenance`;

export type Place = Whereabouts & { readonly source: Source };

/** Writes the rows of a staged relation that meet a condition. `details` are SQL by name. */
export function writeRejected(
  bench: Workbench,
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
  const from = provenanceOf(file.name, relation.lineage, ROW);
  const rows = `SELECT *, ${from} AS ${FROM} FROM (${relation.sql(false)}) WHERE ${why.condition}`;
  const sql = (): string => `SELECT ${selectList(items)} FROM (${rows}) input_table ORDER BY ${ROW}`;
  const columns = items.map(({ column }) => column);
  return rewrite(bench, { columns, sql, aligned: false, intact: false }, file.source);
}

/** Of the rows that a row step has judged. A row counts for the first rule that it fails. */
export function writeRemoved(bench: Workbench, step: RowStep, judged: Relation, file: Place): Promise<WrittenFile> {
  const { mode, rules = [], details = [] } = step.keep ?? {};
  const cases = rules.map(({ name }, rule) => `WHEN ${ruleRef(rule)} = 0 THEN ${quoteText(name)}`);
  return writeRejected(bench, judged, file, {
    step: step.name,
    condition: `NOT ${KEEP}`,
    reason: mode === "any" ? quoteText(NO_CONDITION_MET) : `CASE ${cases.join(" ")} END`,
    details: details.map(({ name, value }) => [name, fill(value, judged, file)]),
  });
}
