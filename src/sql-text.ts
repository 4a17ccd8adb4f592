/** A name as a quoted SQL identifier. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Any text as a SQL string. A NUL would end the statement early, so it is spelt as a call. */
export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes("\0") ? `(${quoted.replaceAll("\0", "' || chr(0) || '")})` : quoted;
}

/** A local path as a SQL string that DuckDB's readers, which take globs, match against that one file. */
export function quotePath(path: string): string {
  // DuckDB splits a glob at backslashes, but tries a pattern that matches nothing as a plain path.
  return quoteText(path.includes("\\") ? path : path.replace(/[[*?]/g, "[$&]"));
}
