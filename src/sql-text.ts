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

export interface SqlPiece {
  readonly kind: "code" | "string" | "name" | "comment";
  readonly text: string;
}

const NOT_CODE =
  /(?<!\w)[eE]'(?:[^'\\]|\\[^]|'')*'|'(?:[^']|'')*'|\$(\w*)\$[^]*?\$\1\$|"(?:[^"]|"")*"|--.*|\/\*[^]*?\*\//g;

/** SQL cut where its strings, quoted names and comments begin and end. Joined, the pieces are the text again. */
export function sqlPieces(text: string): SqlPiece[] {
  const pieces: SqlPiece[] = [];
  let at = 0;
  for (const { 0: found, index } of text.matchAll(NOT_CODE)) {
    const kind = found.startsWith('"') ? "name" : /^[-/]/.test(found) ? "comment" : "string";
    pieces.push({ kind: "code", text: text.slice(at, index) }, { kind, text: found });
    at = index + found.length;
  }
  return [...pieces, { kind: "code", text: text.slice(at) }];
}
