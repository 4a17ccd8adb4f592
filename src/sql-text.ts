/** A name as a quoted SQL identifier. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Any text as a SQL string. A NUL would end the statement early, so it is spelt as a call. */
export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes("\0") ? `(${quoted.replaceAll("\0", "' || chr(0) || '")})` : quoted;
}

/** A path or URL as a SQL string that DuckDB's readers, which take globs, match against that one file. */
export function quotePath(path: string): string {
  // DuckDB splits a glob at backslashes, but tries a pattern that matches nothing as a plain path.
  // For URLs, globs are switched off.
  return quoteText(path.includes("\\") || path.includes("://") ? path : path.replace(/[[*?]/g, "[$&]"));
}

export interface SqlToken {
  readonly kind: "code" | "string" | "name" | "comment";
  readonly text: string;
}

const NOT_CODE =
  /(?<!\w)[eE]'(?:[^'\\]|\\[^]|'')*'|'(?:[^']|'')*'|\$(\w*)\$[^]*?\$\1\$|"(?:[^"]|"")*"|--.*|\/\*[^]*?\*\//g;

/** SQL cut where its strings, quoted names and comments begin and end. Joined, the tokens are the text again. */
export function sqlTokens(text: string): SqlToken[] {
  const tokens: SqlToken[] = [];
  let at = 0;
  for (const { 0: found, index } of text.matchAll(NOT_CODE)) {
    const kind = found.startsWith('"') ? "name" : /^[-/]/.test(found) ? "comment" : "string";
    tokens.push({ kind: "code", text: text.slice(at, index) }, { kind, text: found });
    at = index + found.length;
  }
  return [...tokens, { kind: "code", text: text.slice(at) }];
}

/** The statements of a script, each without its comments. */
export function statementsIn(script: string): string[] {
  // No SQL text holds a NUL, so one can mark the semicolons that end statements.
  const marked = sqlTokens(script).map(({ kind, text }) =>
    kind === "code" ? text.replaceAll(";", "\0") : kind === "comment" ? " " : text,
  );
  return marked
    .join("")
    .split("\0")
    .map((statement) => statement.trim())
    .filter(Boolean);
}

const MACRO_NAME =
  /^CREATE\s+(?:OR\s+REPLACE\s+)?(?:TEMP(?:ORARY)?\s+)?(?:MACRO|FUNCTION)\s+(?:IF\s+NOT\s+EXISTS\s+)?("[^"]+"|[^\s(]+)/i;

/** The name, in lower case, of the macro that a statement defines. */
export function macroNameOf(statement: string): string | undefined {
  return MACRO_NAME.exec(statement)?.[1]?.replaceAll('"', "").toLowerCase();
}

/** A query in brackets, without the semicolons and comments at its end. */
export function subquery(query: string): string {
  const tokens = sqlTokens(query);
  const last = tokens.findLastIndex(({ kind, text }) => kind !== "comment" && /[^\s;]/.test(text));
  const text = tokens
    .slice(0, last + 1)
    .map((token) => token.text)
    .join("");
  return `(${text.replace(/(?<![\s;])[\s;]+$/, "")})`;
}
