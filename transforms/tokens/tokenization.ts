import { defineTransform, option, sql, type Tokenizer } from "../../src/authoring/index.js";
import { commonParts, options, tokenColumns } from "./tokenize.js";

export const tokenization = defineTransform({
  ...commonParts,
  name: "tokenization",
  summary: "Turn each document into token ids.",
  module: import.meta.url,
  options,
  columns: (given) => tokenColumns(given, "BIGINT"),
  select: ({ docIdColumn }) => ["tokens", docIdColumn, "document_length", "token_count"],
});

export const tokenization2arrow = defineTransform({
  ...commonParts,
  name: "tokenization2arrow",
  summary: "Turn each file's documents into an Arrow file of token ids.",
  module: import.meta.url,
  options,
  columns: (given) => ({
    ...tokenColumns(given, "INTEGER"),
    [given.docIdColumn]: sql`coalesce(CAST(${sql.column(given.docIdColumn)} AS VARCHAR), '')`,
  }),
  select: ({ docIdColumn }) => ["tokens", docIdColumn],
  async *encode(tables, { fileName, options: { docIdColumn } }) {
    const { documentsIn, tokenFiles } = await import("./token-files.js");
    yield* tokenFiles(fileName, documentsIn(tables, docIdColumn));
  },
});

/** The id that ends each document: the given token's, or else the one that the tokenizer's settings name. */
function endOfDocument(tokenizer: Tokenizer, given: string | undefined): number {
  const named = tokenizer.config.eos_token as string | { content?: string } | undefined;
  const token = given ?? (typeof named === "string" ? named : named?.content) ?? "<|endoftext|>";
  const id = tokenizer.idOf(token);
  if (id === undefined) throw new Error(`The tokenizer has no token ${token}. Name one that it has with --eod-token.`);
  return id;
}

export const tokenization2megatron = defineTransform({
  ...commonParts,
  name: "tokenization2megatron",
  summary: "Turn each file's documents into the .bin and .idx files of Megatron's indexed dataset.",
  module: import.meta.url,
  options: {
    ...options,
    docIdColumn: options.docIdColumn.describe("Has no effect: the files hold no names."),
    appendEod: option.boolean(false).describe("End each document with the end-of-document token."),
    eodToken: option.string().optional().describe("That token, if it is not the tokenizer's eos_token."),
  },
  requires: undefined,
  functions(context) {
    // Here a missing token is told before the work.
    if (context.options.appendEod) endOfDocument(context.resources.tokenizer, context.options.eodToken);
    return commonParts.functions(context);
  },
  columns: (given) => tokenColumns(given, "INTEGER"),
  select: () => ["tokens"],
  async *encode(tables, { fileName, options: { appendEod, eodToken }, resources: { tokenizer } }) {
    const [{ documentsIn }, { indexedDataset }] = await Promise.all([
      import("./token-files.js"),
      import("./megatron.js"),
    ]);
    const end = appendEod ? [endOfDocument(tokenizer, eodToken)] : [];
    yield* indexedDataset(fileName, documentsIn(tables), tokenizer.size, end);
  },
});
