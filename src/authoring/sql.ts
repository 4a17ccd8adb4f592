import { types } from "node:util";
import { UsageError } from "../errors.js";
import type { Fragment, Token } from "../plan/fragment.js";
import type { TextValues } from "../plan/text-column.js";
import { quoteName, quoteText } from "../sql-text.js";

// A registered symbol: a plug-in may bring its own copy of the package, and no parsed data can hold one.
const TOKENS: unique symbol = Symbol.for("dpk-sql.sql");

/** A piece of SQL, made by the {@link sql} tag. */
export interface Sql {
  readonly [TOKENS]: unknown;
}

/** What may stand in `${}` of the {@link sql} tag. Arrays become lists, and objects structs. */
export type SqlValue =
  | Sql
  | string
  | number
  | bigint
  | boolean
  | null
  | Date
  | Uint8Array
  | readonly SqlValue[]
  | { readonly [field: string]: SqlValue };

const of = (tokens: Fragment): Sql => Object.freeze({ [TOKENS]: tokens });

export function isSql(value: unknown): value is Sql {
  return typeof value === "object" && value !== null && TOKENS in value;
}

export function fragmentOf(value: Sql): Fragment {
  if (isSql(value)) return value[TOKENS] as Fragment;
  throw new UsageError("Expected SQL. Write it with the sql tag, as in sql`length(contents) > ${200}`.");
}

/** Refuses a plain string where SQL is meant, which the tag would take for a value. */
export function asSql(value: Sql): Sql {
  return of(fragmentOf(value));
}

function joined(items: readonly Fragment[], separator: string): Token[] {
  return items.flatMap((item, at) => (at > 0 ? [separator, ...item] : item));
}

function tokensOf(value: SqlValue | undefined): Fragment {
  if (isSql(value)) return fragmentOf(value);
  if (value === null) return ["NULL"];
  if (typeof value === "string") return [quoteText(value)];
  if (typeof value === "boolean") return [String(value)];
  if (typeof value === "number" && !Number.isSafeInteger(value)) return [`CAST('${value}' AS DOUBLE)`];
  if (typeof value === "bigint" && BigInt.asIntN(128, value) !== value)
    throw new UsageError(
      "An integer in the sql tag does not fit in 128 bits, and would be rounded. Give it as a string.",
    );
  // Bare, a negative number after a minus sign would start a comment.
  if (typeof value === "number" || typeof value === "bigint") return [value < 0 ? `(${value})` : String(value)];
  // By their kind and not their class: a notebook's cells have classes of their own.
  if (types.isDate(value)) {
    if (Number.isNaN(value.getTime()))
      throw new UsageError("A date in the sql tag is invalid. For no value, give null.");
    return [`CAST('${value.toISOString().replace(/^\+/, "")}' AS TIMESTAMPTZ)`];
  }
  if (types.isUint8Array(value)) return [`unhex('${Buffer.from(value).toString("hex")}')`];
  if (Array.isArray(value)) return ["[", ...joined(value.map(tokensOf), ", "), "]"];
  if (Object.prototype.toString.call(value) === "[object Object]") {
    const fields = Object.entries(value as Record<string, SqlValue>);
    return [
      "{",
      ...joined(
        fields.map(([name, field]) => [`${quoteName(name)}: `, ...tokensOf(field)]),
        ", ",
      ),
      "}",
    ];
  }
  const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
  throw new UsageError(
    `A value in the sql tag is of the kind ${kind}, which SQL cannot hold. For no value, give null.`,
  );
}

function tag(strings: TemplateStringsArray, ...values: readonly SqlValue[]): Sql {
  // Raw strings, so that a regular expression's backslashes reach DuckDB as they were typed.
  const texts = strings.raw.map((text) => text.replace(/\\(`|\$(?=\{))/g, "$1"));
  return of(texts.flatMap((text, at) => (at < values.length ? [text, ...tokensOf(values[at])] : [text])));
}

/**
 * Writes SQL in which a value stays a value, whatever it holds.
 *
 * @example
 * sql`length(${sql.column("contents")}) > ${200} AND lang IN ${["en", "fr"]}`
 */
export const sql = Object.assign(tag, {
  /**
   * The column of exactly this name, or else a path like `metadata.url`. A file without it gives the column `orElse`.
   * A file without either fails, unless the column is optional: then it is NULL.
   */
  column: (name: string, { optional = false, orElse }: { optional?: boolean; orElse?: string } = {}): Sql =>
    of([{ hole: "column", name, optional, orElse }]),
  /** The job's text column, for a transform that has no option for it. It is found as `option.textColumn` is. */
  textColumn: (accepts: TextValues = "text"): Sql =>
    of([{ hole: "column", name: "contents", optional: false, accepts }]),
  /** Any identifier, quoted. As always in SQL, its letter case does not matter. */
  id: (name: string): Sql => of([quoteName(name)]),
  /** Text that is SQL already. Never give it data. */
  raw: (text: string): Sql => of([text]),
  join: (items: readonly SqlValue[], separator = ", "): Sql => of(joined(items.map(tokensOf), separator)),
  /** In a global transform: a column that `decide` gave for this row, or NULL if it gave no row. */
  verdict: (name: string): Sql => of([{ hole: "verdict", name }]),
  /** The table of a resource that the transform declares `as: "table"`. */
  resource: (name: string): Sql => of([{ hole: "resource", name }]),
  /** The row's place in the whole dataset as the step gets it, from 0. */
  rowNumber: of([{ hole: "rowNumber" }]),
  /** The row's place in its file as the step gets it, from 0. */
  rowInFile: of([{ hole: "rowInFile" }]),
  /** The path of the row's file below the input folder. */
  fileName: of([{ hole: "fileName" }]),
});

/** Things by name. Give pairs where the order matters and a name may look like an integer. */
export type ByName<Value> = Readonly<Record<string, Value>> | Iterable<readonly [string, Value]>;
