import { join } from "node:path";
import { docChunk, hexDigest } from "dpk-sql";
import { expect, test } from "vitest";
import { doclingChunks } from "../../transforms/doc-chunk/docling.js";
import { markdownChunks, tokenChunks } from "../../transforms/doc-chunk/text.js";
import { folders } from "../api/support.js";
import { columnsOf, readFolder, texts } from "../support/parquet.js";

test("a chunk has its document's columns in their types, with or without an id, and can be cut again", async () => {
  const { output, write } = await folders({
    "a.parquet": `FROM (VALUES (7, '# a' || chr(10) || '# b c', 1::TINYINT), (8, NULL, 2)) t(document_id, contents, "it's")`,
    "b.parquet": texts("x"),
  });
  const small = { chunkSizeTokens: 2, chunkOverlapTokens: 0 };
  await write([docChunk({ chunkingType: "li_markdown" }), docChunk({ chunkingType: "li_token_text", ...small })]);
  expect((await readFolder(output))["a.parquet"]!.map(Object.values)).toEqual([
    [1, hexDigest("# a"), 0, "# a", hexDigest("# a")],
    [1, hexDigest("# b c"), 0, "# b", hexDigest("# b")],
    [1, hexDigest("# b c"), 1, "c", hexDigest("c")],
  ]);
  await write(docChunk({ chunkingType: "li_markdown" }));
  const added = ["contents VARCHAR", "document_id VARCHAR"];
  expect(await columnsOf(join(output, "a.parquet"))).toEqual(["it's TINYINT", "source_document_id INTEGER", ...added]);
  expect(await columnsOf(join(output, "b.parquet"))).toEqual(added);
});

test("Markdown is cut at headings outside code, and stripped as in Python", () => {
  expect(markdownChunks("\ufeffa\x1c\n#\tb\r\n ```\n# c\n```\n#d\n## \n")).toEqual([
    "\ufeffa",
    "# b\r\n ```\n# c\n```\n#d",
    "##",
  ]);
});

test("token chunks overlap, and a character too large for one stands alone", () => {
  expect(tokenChunks("a b c d e", 3, 1)).toEqual(["a b c", "c d e"]);
  expect(tokenChunks("🦜🦜", 1, 0)).toEqual(["🦜", "🦜"]);
  expect(tokenChunks("x".repeat(100_000), 100, 0)).toHaveLength(1000);
});

test("a DoclingDocument gives nested lists and tables, and needs no pages", async () => {
  const refs = (...paths: string[]) => paths.map((path) => ({ $ref: `#/${path}` }));
  const cell = (text: string, row: number, col: number) => ({
    ...{ text, column_header: row === 0, start_row_offset_idx: row, end_row_offset_idx: row + 1 },
    ...{ start_col_offset_idx: col, end_col_offset_idx: col + 1 },
  });
  const json = JSON.stringify({
    body: { children: refs("texts/0", "texts/3", "tables/0", "groups/0", "texts/4") },
    groups: [
      { label: "list", children: refs("texts/1") },
      { label: "list", children: refs("texts/2") },
    ],
    texts: [
      { label: "section_header", text: "Head", children: refs("groups/0") },
      { self_ref: "#/texts/1", text: "outer", marker: "(a)", formatting: { bold: true }, children: refs("groups/1") },
      { text: "inner", enumerated: true },
      { self_ref: "#/texts/3", text: "Prices" },
      { label: "code", text: "f()" },
    ],
    tables: [
      {
        self_ref: "#/tables/0",
        captions: refs("texts/3"),
        data: { table_cells: [cell("", 0, 0), cell("Cost", 0, 1), cell("Map", 1, 0), cell("5", 1, 1)] },
      },
    ],
  });
  expect(doclingChunks(json)).toEqual([
    { text: "- (a) **outer**\n    1. inner", path: "#/texts/1" },
    { text: "Prices\n\nMap, Cost = 5", path: "#/texts/3" },
    { text: "```\nf()\n```" },
  ]);
  const { output, write } = await folders({ "a.parquet": texts(json), "b.parquet": texts("# Markdown") });
  expect((await write(docChunk())).failures).toEqual([
    { file: "b.parquet", message: expect.stringContaining("li_markdown") },
  ]);
  expect((await readFolder(output))["a.parquet"]![0]).toMatchObject({ page_number: null, bbox: null });
});
