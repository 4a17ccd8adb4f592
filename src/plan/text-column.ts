// Which column a step takes for its text.

/** The usual names of the text. A step that has one as its default takes the other from a file that lacks it. */
export const TEXT_NAMES: readonly string[] = ["contents", "text"];

/**
 * What a step can take for its text.
 * - `text`: strings, or bytes of UTF-8.
 * - `lists`: also lists of strings.
 * - `printed`: any value, but one that is no text is read as SQL prints it, with a notice.
 * - `any`: any value, as a hash does.
 */
export type TextValues = "text" | "lists" | "printed" | "any";

export interface TextColumn {
  readonly name: string;
  /** The column to take from a file that lacks it. There is none if the user has named the text. */
  readonly orElse?: string | undefined;
  readonly accepts: TextValues;
  /** The key of the step's option that names it. */
  readonly option?: string | undefined;
  /** The user has given its name to a column of the step's result, which keeps that name whatever the text is called. */
  readonly namesResult?: boolean | undefined;
}

/** The name that a column goes by among these columns: its own, or else the other usual name of the text. */
export function nameAmong(
  { name, orElse }: Pick<TextColumn, "name" | "orElse">,
  columns: readonly { readonly name: string }[],
): string {
  const has = (wanted: string): boolean => columns.some((column) => column.name === wanted);
  return orElse !== undefined && !has(name) && has(orElse) ? orElse : name;
}

/** The names of the columns that a name may be a path into, longest first: `a.b` and `a` for `a.b.c`. */
export function rootsOf(name: string): string[] {
  return Array.from(name.matchAll(/\./g), ({ index }) => name.slice(0, index)).reverse();
}
