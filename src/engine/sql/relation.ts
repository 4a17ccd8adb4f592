import { InputError } from "../../errors.js";
import type { Column, Provenance } from "../../plan/partition.js";
import { TEXT_NAMES } from "../../plan/text-column.js";
import { quoteName } from "../../sql-text.js";
import { listNames, suggest } from "../../suggest.js";

/** Every helper column's name begins so. */
export const HELPER = "__dpk_";
/** A row's address in its scan unit. It must rise through every query: that is how order is checked. */
export const ROW = `${HELPER}row`;

/** As much of a type as is needed to follow a path into it, or to say that it is no text. */
export type Shape =
  | { readonly kind: "text" | "json" | "null" }
  | { readonly kind: "scalar"; readonly type: string }
  | { readonly kind: "struct"; readonly fields: ReadonlyMap<string, Shape> }
  | { readonly kind: "map"; readonly value: Shape }
  | { readonly kind: "list"; readonly item: Shape };

export interface LiveColumn extends Column {
  /** Absent until a step needs it. */
  readonly shape?: Shape;
  /** Its raw physical values ride beside it, because DuckDB would alter the typed ones. */
  readonly hasRaw?: boolean;
}

/** Given `sorted`, the SQL sorts wherever a join may have moved rows. Sorting is slow, so it is the second try. */
export type Statement = (sorted: boolean) => string;

/** A scan unit's rows part-way through a stage, as a query that has not run yet. */
export interface Relation {
  readonly columns: readonly LiveColumn[];
  /** Selects the columns under {@link refsOf}, and the helper columns. */
  readonly sql: Statement;
  /** Its row numbers are those of the scanned file, so stored columns can be read from there again. */
  readonly aligned: boolean;
  /** Helper columns with the answers to conditions. They ride along until a step changes the columns. */
  readonly answers?: readonly string[];
  /** The types that Arrow steps have given without declaring them, and whether their values showed them in full. */
  readonly inferred?: { readonly types: string; readonly isComplete: boolean };
  /** Absent while its row numbers are those of an input. */
  readonly provenance?: Provenance;
}

const fold = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/**
 * The columns' names in SQL. DuckDB would rename one that is empty, or differs from another only in letter case, so
 * such a column goes by a helper's name until it is written.
 */
export function sqlNamesOf(columns: readonly Column[]): string[] {
  const uses = new Map<string, number>();
  for (const { name } of columns) uses.set(fold(name), (uses.get(fold(name)) ?? 0) + 1);
  return columns.map(({ name }, at) => {
    const isUsable =
      name !== "" && uses.get(fold(name)) === 1 && !fold(name).startsWith(HELPER) && !name.includes("\0");
    return isUsable ? name : `${HELPER}c${at}`;
  });
}

export function refsOf(columns: readonly Column[]): string[] {
  return sqlNamesOf(columns).map(quoteName);
}

export const isLine = ({ line }: Column): boolean => line !== undefined;

/** The items that a step may see, which are all but the JSON line. */
export function visibleItems(relation: Pick<Relation, "columns">): Item[] {
  return itemsOf(relation).filter(({ column }) => !isLine(column));
}

export function rawRef({ origin }: Column): string {
  return `${HELPER}raw${origin ?? ""}`;
}

/** A column with the SQL that gives its values. */
export interface Item {
  readonly column: LiveColumn;
  readonly value: string;
}

/** A select list that gives each column the SQL name that it has among these, with the helper columns that it needs. */
export function selectList(items: readonly Item[]): string {
  const refs = refsOf(items.map(({ column }) => column));
  const values = items.map(({ value }, at) => (value === refs[at] ? value : `${value} AS ${refs[at] ?? ""}`));
  return [...values, ROW, ...items.flatMap(({ column }) => (column.hasRaw ? rawRef(column) : []))].join(", ");
}

export function itemsOf({ columns }: Pick<Relation, "columns">): Item[] {
  const refs = refsOf(columns);
  return columns.map((column, at) => ({ column, value: refs[at] ?? "" }));
}

/** Positional names, which no user's name can disturb. */
export function placeholders(count: number): string[] {
  return Array.from({ length: count }, (_, at) => `c${at}`);
}

/** The columns as their user knows them: with the keys of a JSON line that are not parsed, and without the line. */
export function namesForUser(columns: readonly Column[]): string[] {
  return columns.flatMap(({ name, line }) => (line ? (line.isSelected ? [] : line.unparsed) : name));
}

export function missingColumn(name: string, columns: readonly Column[]): InputError {
  const names = namesForUser(columns);
  const other = TEXT_NAMES.includes(name) ? names.find((own) => TEXT_NAMES.includes(own)) : undefined;
  const nearest = other === undefined ? suggest(name, names) : ` Did you mean "${other}"?`;
  return new InputError(`it has no column "${name}".${nearest} Its columns: ${listNames(names)}.`);
}

export function verdictRef(name: string): string {
  return quoteName(`${HELPER}verdict_${name.toLowerCase()}`);
}

export const KEEP = `${HELPER}keep`;

/** The helper column that is 1 where a row meets a rule. */
export const ruleRef = (rule: number): string => `${HELPER}n${rule}`;

/** The helper column with the answers to a condition that was evaluated early. */
export const answerRef = (step: number, rule: number): string => `${HELPER}answer${step}_${rule}`;
