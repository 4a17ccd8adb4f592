import { randomUUID } from "node:crypto";
import { quoteText, sqlTokens } from "../sql-text.js";

export type Variables = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$\$\{|\$\{([^}]*)(\}?)/g;

function partsOf(inside: string, brace: string): [name: string, fallback: string | undefined] {
  const [, name, fallback] = /^([A-Za-z_]\w*)(?::-([^]*))?$/.exec(inside) ?? [];
  if (name === undefined || !brace)
    throw new Error("a variable is written ${NAME} or ${NAME:-default}. For a plain ${, write $${.");
  return [name, fallback];
}

/** Replaces each `${NAME}` or `${NAME:-default}` with what `put` makes of its value. `$${` stands for `${`. */
export function substitute(text: string, variables: Variables, put = (value: string) => value): string {
  return text.replace(REFERENCE, (whole, inside: string | undefined, brace: string) => {
    if (inside === undefined) return "${";
    const [name, fallback] = partsOf(inside, brace);
    const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
    if (value === undefined && fallback === undefined) {
      throw new Error(
        `the variable ${name} is not set. Set it in the environment or with --var ${name}=…, or write \${${name}:-default}.`,
      );
    }
    return put(value === undefined || value === "" ? (fallback ?? "") : value);
  });
}

/** The variables in a text, each with its default there. */
export function referencesIn(text: string): [name: string, fallback: string | undefined][] {
  return [...text.matchAll(REFERENCE)].flatMap(([, inside, brace = ""]) =>
    inside === undefined ? [] : [partsOf(inside, brace)],
  );
}

/** Whether the text starts with a variable that is set, and so not with anything that the file says. */
export function startsWithValue(text: string, variables: Variables): boolean {
  const name = /^\$\{(\w+)/.exec(text)?.[1];
  return name !== undefined && Object.hasOwn(variables, name) && Boolean(variables[name]);
}

/** In SQL a variable stays a value: part of the string or the quoted name that it is in, or else a number or a string. */
export function substituteInSql(text: string, variables: Variables): string {
  const mark = `v${randomUUID().replaceAll("-", "")}`;
  const values: string[] = [];
  const marked = substitute(text, variables, (value) => `${mark}${values.push(value) - 1}_`);
  const found = sqlTokens(marked);
  // DuckDB nests comments, so what looks like code after one may still be inside it, where quotes protect nothing.
  if (values.length > 0 && found.some(({ kind, text: piece }) => kind === "comment" && /^\/\*[^]*\/\*/.test(piece)))
    throw new Error("SQL with variables cannot have a comment inside a comment. Remove the inner /*.");
  const pieces = found.map(({ kind, text: piece }) =>
    piece.replace(new RegExp(`${mark}(\\d+)_`, "g"), (_, index: string, at: number) => {
      const value = values[Number(index)] ?? "";
      if (kind === "comment") return "";
      if (kind === "name") return value.replaceAll('"', '""');
      if (kind === "code") {
        // Straight after an E, the string's backslashes would be escapes.
        const gap = /\w/.test(piece[at - 1] ?? "") ? " " : "";
        return /^-?(0|[1-9]\d*)(\.\d+)?$/.test(value) ? `(${value})` : gap + quoteText(value);
      }
      if (!piece.startsWith("'")) throw new Error("a variable in a SQL string needs plain single quotes round it.");
      return value.replaceAll("'", "''");
    }),
  );
  return pieces.join("");
}
