import { basename } from "node:path";
import type { AnyDefinition } from "../authoring/definition.js";
import { sql } from "../authoring/sql.js";
import { InputError } from "../errors.js";
import { sqlTokens } from "../sql-text.js";

interface Statement {
  /** With the comments before it. */
  text: string;
  code: string;
}

function statementsOf(text: string): Statement[] {
  let last: Statement = { text: "", code: "" };
  const statements = [last];
  for (const piece of sqlTokens(text)) {
    // A no-break space, as pasted from a web page, means a space anywhere but in a string or a name.
    const parts = piece.kind === "code" ? piece.text.replace(/[^\S\n\t]/g, " ").split(";") : [piece.text];
    for (const [at, part] of parts.entries()) {
      if (at > 0) statements.push((last = { text: "", code: "" }));
      last.text += part;
      last.code += piece.kind === "comment" ? part.replace(/[^\n]/g, " ") : part;
    }
  }
  return statements;
}

/** The query, and the macros before it. */
function partsOf(text: string): { macros: Statement[]; query: Statement } {
  const all = statementsOf(text);
  const statements = all.filter(({ code }) => code.trim() !== "");
  const isMacro = ({ code }: Statement): boolean =>
    /^\s*create\s+(or\s+replace\s+)?(temp\w*\s+)?(macro|function)\b/i.test(code);
  const at = statements.findIndex((statement) => !isMacro(statement));
  const [query, extra] = at < 0 ? [] : statements.slice(at);
  if (!query) throw new InputError("it holds no query. Write one, such as SELECT * FROM input.");
  if (!extra) return { macros: statements.slice(0, at), query };
  const before =
    all
      .slice(0, all.indexOf(extra))
      .map(({ code }) => code)
      .join("") + extra.code.slice(0, extra.code.search(/\S/));
  throw new InputError(
    `it goes on at line ${before.split("\n").length}, after its query. It may hold CREATE MACRO statements, then one query.`,
  );
}

function nameOf(path: string): string {
  const name = basename(path).slice(0, -".sql".length).toLowerCase();
  if (/^[a-z][ -~]*$/.test(name)) return name.replace(/[^a-z\d]+/g, "_");
  throw new InputError("it gives its name to its transform. Rename it: start with a letter, and use only ASCII.");
}

/**
 * A `.sql` file as a transform, named after the file: any macros, then one query over `input`. Its first comment is
 * the summary, and a comment `-- scope: dataset` makes `input` all files at once.
 */
export function sqlFileDefinition(path: string, text: string): AnyDefinition {
  const { macros, query } = partsOf(text);
  const comments = sqlTokens(text).flatMap((piece) =>
    piece.kind === "comment" ? piece.text.replace(/^--|^\/\*|\*\/$/g, "").trim() : [],
  );
  const scope =
    comments.map((comment) => /^scope\s*:\s*(\S*)$/i.exec(comment)?.[1]?.toLowerCase()).find(Boolean) ?? "file";
  if (scope !== "file" && scope !== "dataset") throw new InputError(`its scope is "${scope}". Write file or dataset.`);
  return {
    name: nameOf(path),
    summary:
      comments.find((comment) => comment !== "" && !/^scope\s*:/i.test(comment))?.split("\n")[0] ??
      `The query in ${basename(path)}.`,
    macros: macros.length > 0 ? () => sql.raw(macros.map((statement) => statement.text).join(";")) : undefined,
    query: () => sql.raw(query.text),
    scope,
  };
}
