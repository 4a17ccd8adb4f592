// Turns the fragments of a step into SQL for the rows at hand.
import { defined } from "../../errors.js";
import { render, type Fragment } from "../../plan/fragment.js";
import type { Traits } from "../../plan/traits.js";
import { quoteText } from "../../sql-text.js";
import { findColumn, notFound } from "./column-paths.js";
import { HELPER, ROW, verdictRef, type Relation, type Statement } from "./relation.js";

/** The helper column that numbers the rows which a step gets, from 0. */
export const POSITION = `${HELPER}position`;

/** The files that a step is working on. */
export interface FileContext {
  readonly members: readonly { readonly name: string }[];
  /** The number of their first row in the whole dataset. */
  readonly firstRow: number;
}

/** For a step that uses the name of its file, which the strategy therefore never lets share a scan. */
export function fileNameOf({ members }: FileContext): string {
  return defined(members.length === 1 ? members[0] : undefined).name;
}

/** A fragment as SQL over these columns. A line break follows it, in case it ends in a comment. */
export function fill(fragment: Fragment, relation: Pick<Relation, "columns">, file: FileContext): string {
  const text = render(fragment, (hole) => {
    switch (hole.hole) {
      case "column": {
        const { name, orElse = name } = hole;
        const ref = (findColumn(name, relation.columns) ?? findColumn(orElse, relation.columns))?.value;
        if (ref === undefined && !hole.optional) throw notFound(hole.name, relation.columns);
        return ref ?? "NULL";
      }
      case "resource":
        throw new Error(`The resource "${hole.name}" is not declared.`);
      case "verdict":
        return verdictRef(hole.name);
      case "rowInFile":
        return POSITION;
      case "rowNumber":
        return `(${POSITION} + ${file.firstRow})`;
      case "fileName":
        return quoteText(fileNameOf(file));
    }
  });
  return text.includes("--") ? `${text}\n` : text;
}

/** The helper columns that SQL of these traits reads, beyond those of any relation. */
export function helpersOf({ uses, verdicts }: Traits): string[] {
  return [...verdicts.map(verdictRef), ...(uses.includes("rowInFile") || uses.includes("rowNumber") ? [POSITION] : [])];
}

/** A query for the first row on which one of these values fails, if its number would be that of a row of an input. */
export function probesOf({ members }: FileContext, relation: Relation, values: readonly string[]): Statement[] {
  if (values.length === 0 || members.length > 1 || !relation.aligned || relation.provenance) return [];
  // A hash is NULL only if TRY has caught an error.
  const fails = `TRY(hash(${values.join(", ")})) IS NULL`;
  return [(sorted) => `SELECT ${ROW} AS "row" FROM (${relation.sql(sorted)}) input_table WHERE ${fails} LIMIT 1`];
}

export function sortIf(sorted: boolean): string {
  return sorted ? ` ORDER BY ${ROW}` : "";
}
