// Turns the fragments of a step into SQL for the rows at hand.
import { render, type Fragment } from "../../plan/fragment.js";
import { quoteText } from "../../sql-text.js";
import { HELPER, itemsOf, missingColumn, ROW, verdictRef, type Relation } from "./relation.js";

export const PLACE = `${HELPER}place`;

/** The file that a step is working on. */
export interface FileContext {
  readonly name: string;
  /** The number of its first row in the whole dataset. */
  readonly firstRow: number;
}

/** A fragment as SQL over these columns. A line break follows it, in case it ends in a comment. */
export function fill(fragment: Fragment, relation: Pick<Relation, "columns">, file: FileContext): string {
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
