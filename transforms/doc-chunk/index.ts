import { defineTransform, option, sql, type OptionValues, type Sql } from "../../src/authoring/index.js";
import { doclingChunks } from "./docling.js";
import { markdownChunks, tokenChunks } from "./text.js";

const options = {
  chunkingType: option
    .choice(["dl_json", "li_markdown", "li_token_text"])
    .describe("Cut a DoclingDocument by its items, Markdown by its headings, or any text by tokens."),
  contentColumnName: option.textColumn().describe("The document."),
  docIdColumnName: option.column("document_id").describe("The document's id, if it has one, and then the chunk's."),
  outputChunkColumnName: option.textColumn().describe("The chunk."),
  outputSourceDocIdColumnName: option.column("source_document_id").describe("The id of the chunk's document."),
  outputJsonpathColumnName: option.column("doc_jsonpath").describe("For dl_json: the chunk's first item."),
  outputPagenoColumnName: option.column("page_number").describe("For dl_json: that item's page."),
  outputBboxColumnName: option.column("bbox").describe("For dl_json: that item's box."),
  chunkSizeTokens: option
    .integer(128)
    .check((size) => size > 0, "must be above 0")
    .describe("For li_token_text: the most tokens in a chunk."),
  chunkOverlapTokens: option
    .integer(30)
    .check((overlap) => overlap >= 0, "must not be negative")
    .describe("For li_token_text: the most tokens that repeat the chunk before."),
  dlMinChunkLen: option.integer().optional().describe("Has no effect."),
};

const [CHUNK, NUMBER] = ["__dpk_chunk", "__dpk_number"];
const DOCLING_CHUNK = '{"text": "VARCHAR", "path": "VARCHAR", "page": "BIGINT", "box": "DOUBLE[]"}';

/** The list of a document's chunks, and the columns that each gives. */
function chunking(given: OptionValues<typeof options>): { list: Sql; columns: [string, Sql][] } {
  const [text, chunk] = [sql`CAST(${sql.column(given.contentColumnName)} AS VARCHAR)`, sql.id(CHUNK)];
  const withText = (value: Sql, before: [string, Sql][], after: [string, Sql][] = []): [string, Sql][] => [
    ...before,
    [given.outputChunkColumnName, value],
    ...after,
    [given.docIdColumnName, sql`hex_digest(${value}, 'sha256')`],
  ];
  switch (given.chunkingType) {
    case "li_markdown":
      return { list: sql`markdown_chunks(${text})`, columns: withText(chunk, []) };
    case "li_token_text":
      return {
        list: sql`token_chunks(${text}, ${given.chunkSizeTokens}, ${given.chunkOverlapTokens})`,
        columns: withText(chunk, [["chunk_id", sql`${sql.id(NUMBER)} - 1`]]),
      };
    case "dl_json":
      return {
        list: sql`[from_json(chunk, ${DOCLING_CHUNK}) FOR chunk IN docling_chunks(${text})]`,
        columns: withText(
          sql`${chunk}.text`,
          [],
          [
            [given.outputJsonpathColumnName, sql`${chunk}.path`],
            [given.outputPagenoColumnName, sql`${chunk}.page`],
            [given.outputBboxColumnName, sql`${chunk}.box`],
          ],
        ),
      };
  }
}

function checkedDoclingChunks(json: string): string[] {
  try {
    return doclingChunks(json).map((chunk) => JSON.stringify(chunk));
  } catch (error) {
    const cause = error instanceof SyntaxError ? "it is not JSON" : (error as Error).message;
    throw new Error(
      `the text that begins ${JSON.stringify(json.slice(0, 30))} is no DoclingDocument: ${cause}. ` +
        "For Markdown or plain text, choose the chunking type li_markdown or li_token_text.",
      { cause: error },
    );
  }
}

export const docChunk = defineTransform({
  name: "doc_chunk",
  summary: "Cut each document into chunks, a row for each.",
  module: import.meta.url,
  options,
  validate(given) {
    if (given.chunkingType === "li_token_text" && given.chunkOverlapTokens > given.chunkSizeTokens)
      return "`chunkOverlapTokens` must not exceed `chunkSizeTokens`.";
    const names = [given.outputSourceDocIdColumnName, ...chunking(given).columns.map(([name]) => name)];
    const twice = names.find((name, at) => names.indexOf(name) < at);
    return twice && `it would give two columns named "${twice}". Give them different names.`;
  },
  functions: () => ({
    markdown_chunks: { parameters: ["VARCHAR"], returns: "VARCHAR[]", run: markdownChunks },
    token_chunks: { parameters: ["VARCHAR", "INTEGER", "INTEGER"], returns: "VARCHAR[]", run: tokenChunks },
    docling_chunks: { parameters: ["VARCHAR"], returns: "VARCHAR[]", run: checkedDoclingChunks },
  }),
  query(given) {
    const { contentColumnName: content, docIdColumnName: id, outputSourceDocIdColumnName: source } = given;
    const { list, columns } = chunking(given);
    const replaced = [content, id, source, ...columns.map(([name]) => name)];
    // COLUMNS must match something, so each takes a helper along: a file may have no id, and no other column.
    const ordered = sql`
      SELECT COLUMNS(name -> name NOT IN ${replaced}), COLUMNS(name -> name IN ${[id, "__dpk_none"]})
      FROM (SELECT *, NULL AS __dpk_none, ${list} AS __dpk_list FROM input)`;
    const chunks = sql`
      SELECT * EXCLUDE (__dpk_list, __dpk_none, __dpk_none_1) RENAME (${sql.id(id)} AS ${sql.id(source)}),
        unnest(__dpk_list) AS ${sql.id(CHUNK)}, generate_subscripts(__dpk_list, 1) AS ${sql.id(NUMBER)}
      FROM (${ordered})`;
    const added = sql.join(columns.map(([name, value]) => sql`${value} AS ${sql.id(name)}`));
    return sql`SELECT * EXCLUDE (${sql.id(CHUNK)}, ${sql.id(NUMBER)}), ${added} FROM (${chunks})`;
  },
  after: (_, { files, rowsOut }) => ({ nfiles: files, nrows: rowsOut }),
});
