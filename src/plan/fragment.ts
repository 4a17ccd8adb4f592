import type { TextValues } from "./text-column.js";

/** A column by its exact name, or a path into a nested one. */
interface ColumnHole {
  readonly hole: "column";
  readonly name: string;
  readonly optional: boolean;
  /** The column to take from a file that lacks it. */
  readonly orElse?: string | undefined;
  /** Given if it stands for the job's text, whatever that is called. */
  readonly accepts?: TextValues;
}

/** Some SQL text, or a hole that the engine fills for the file at hand. */
export type Token =
  | string
  | ColumnHole
  | { readonly hole: "verdict" | "resource"; readonly name: string }
  | { readonly hole: "rowNumber" | "rowInFile" | "fileName" };

export type Hole = Exclude<Token, string>;
export type Fragment = readonly Token[];

export function render(fragment: Fragment, fill: (hole: Hole) => string): string {
  return fragment.map((part) => (typeof part === "string" ? part : fill(part))).join("");
}

export function hasHole(fragments: readonly Fragment[], hole: Hole["hole"]): boolean {
  return fragments.some((fragment) => fragment.some((part) => typeof part !== "string" && part.hole === hole));
}
