import { hasHole, readsWholeFile, render, type Fragment } from "../plan/fragment.js";
import { quoteText } from "../sql-text.js";
import { verdictRef } from "./open-relation.js";
import { HELPER, itemsOf, missingColumn, refsOf, ROW, type Relation } from "./relation.js";
import type { Workbench } from "./workbench.js";

const PLACE = `${HELPER}place`;

/** The file that a step is working on. */
export interface Whereabouts {
  readonly name: string;
  /** The number of its first row in the whole dataset. */
  readonly firstRow: number;
}

/** A fragment as SQL over these columns. A line break follows it, in case it ends in a comment. */
export function fill(fragment: Fragment, relation: Pick<Relation, "columns">, file: Whereabouts): string {
  const text = render(fragment, (hole) => {
    switch (hole.hole) {
      case "column": {
        const ref = itemsOf(relation).find(({ column }) => column.name === hole.name)?.value;
        if (ref === undefined && !hole.optional) throw missingColumn(hole.name, relation.columns);
        return ref ?? "NULL";
      }
      case "resource":
        throw new Error(`The resource "${hole.name}" is not declared.`);
      case "verdict":
        return verdictRef(hole.name);
      case "rowInFile":
        return PLACE;
      case "rowNumber":
        return `(${PLACE} + ${file.firstRow})`;
      case "fileName":
        return quoteText(file.name);
    }
  });
  return text.includes("--") ? `${text}\n` : text;
}

/** Runs a relation into a table, so that it can be read twice. */
export async function staged(bench: Workbench, relation: Relation): Promise<Relation> {
  const table = bench.newTable();
  await bench.runMetered((sorted) => `CREATE TEMP TABLE ${table} AS ${relation.sql(sorted)}`);
  return { ...relation, sql: () => `FROM ${table}` };
}

/** Runs the relation into a temporary table, and shows its columns as the views `input` and `input_table`. */
export async function stageAsInput(bench: Workbench, relation: Relation): Promise<Relation> {
  const table = await staged(bench, relation);
  const view = (name: string): string =>
    `CREATE OR REPLACE TEMP VIEW ${name} AS SELECT ${refsOf(relation.columns).join(", ")} ${table.sql(false)}`;
  await bench.run(`${view("input")};\n${view("input_table")}`);
  return table;
}

/** Gives a relation what these expressions need: the file as a table for a subquery, and the rows' places. */
export async function readyFor(
  bench: Workbench,
  relation: Relation,
  fragments: readonly Fragment[],
): Promise<Relation> {
  const ready = fragments.some(readsWholeFile) ? await stageAsInput(bench, relation) : relation;
  if (!hasHole(fragments, "rowInFile") && !hasHole(fragments, "rowNumber")) return ready;
  return { ...ready, sql: (sorted) => `SELECT *, row_number() OVER () - 1 AS ${PLACE} FROM (${ready.sql(sorted)})` };
}

/** The helper columns that these fragments read, beyond those of any relation. */
export function helpersOf(fragments: readonly Fragment[]): string[] {
  const refs = fragments.flat().flatMap((part) => {
    if (typeof part === "string") return [];
    if (part.hole === "verdict") return verdictRef(part.name);
    return part.hole === "rowInFile" || part.hole === "rowNumber" ? PLACE : [];
  });
  return [...new Set(refs)];
}

export function sortIf(sorted: boolean): string {
  return sorted ? ` ORDER BY ${ROW}` : "";
}
