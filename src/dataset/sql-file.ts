import { basename } from "node:path";
import type { AnyDefinition } from "../authoring/define-transform.js";
import { sql } from "../authoring/sql.js";
import { InputError } from "../errors.js";
import { sqlPieces } from "../sql-text.js";

/** The statements of a text, each with the comments before it. */
function statementsOf(text: string): { text: string; code: string }[] {
  const statements = [{ text: "", code: "" }];
  for (const piece of sqlPieces(text)) {
    for (const [at, part] of (piece.kind === "code" ? piece.text.split(";") : [piece.text]).entries()) {
      if (at > 0) statements.push({ text: "", code: "" });
      const last = statements.at(-1) ?? { text: "", code: "" };
      last.text += part;
      last.code += piece.kind === "comment" ? " " : part;
    }
  }
  return statements.filter(({ code }) => code.trim() !== "");
}

/**
 * A `.sql` file as a transform, named after the file: any macros, then one query over `input`. Its first comment is
 * the summary, and a comment `-- scope: dataset` makes `input` all files at once.
 */
export function sqlFileDefinition(path: string, text: string): AnyDefinition {
  const statements = statementsOf(text);
  const query = statements.pop();
  if (!query) throw new InputError("it holds no query. Write one, such as SELECT * FROM input.");
  if (statements.some(({ code }) => !/^\s*create\s+(or\s+replace\s+)?(temp\w*\s+)?(macro|function)\b/i.test(code))) {
    throw new InputError("it holds several statements. Only CREATE MACRO may come before the query.");
  }
  const comments = sqlPieces(text).flatMap((piece) =>
    piece.kind === "comment" ? piece.text.replace(/^--|^\/\*|\*\/$/g, "").trim() : [],
  );
  const scope =
    comments.map((comment) => /^scope\s*:\s*(\S*)$/i.exec(comment)?.[1]?.toLowerCase()).find(Boolean) ?? "file";
  if (scope !== "file" && scope !== "dataset") throw new InputError(`its scope is "${scope}". Write file or dataset.`);
  return {
    name: basename(path)
      .slice(0, -".sql".length)
      .toLowerCase()
      .replace(/[^a-z\d]+/g, "_"),
    summary:
      comments.find((comment) => comment !== "" && !/^scope\s*:/i.test(comment))?.split("\n")[0] ??
      `The query in ${basename(path)}.`,
    macros: statements.length > 0 ? () => sql.raw(statements.map((statement) => statement.text).join(";")) : undefined,
    query: () => sql.raw(query.text),
    scope,
  };
}
