// What the transforms that tokenize have in common: DPK's flags, its rules and its statistics.
import {
  hexDigest,
  option,
  sql,
  type OptionValues,
  type Sql,
  type StepSummary,
  type Tokenizer,
} from "../../src/authoring/index.js";

const TOKEN_KEYS = ["token", "use_auth_token"];
const LOADER_KEYS = [...TOKEN_KEYS, "revision", "cache_dir", "use_fast", "trust_remote_code"];

function pairsIn(text: string): string[][] {
  const pairs = text.split(",").filter((pair) => pair.trim() !== "");
  return pairs.map((pair) => pair.split("=").map((side) => side.trim()));
}

export const options = {
  tokenizer: option.model("hf-internal-testing/llama-tokenizer").describe("A name on the hub, or a folder."),
  tokenizerArgs: option
    .string()
    .optional()
    .secret()
    .check(
      (text) => pairsIn(text).every(([key = "", ...values]) => LOADER_KEYS.includes(key) && values.length === 1),
      `must be like key=value,key=value, with keys among ${LOADER_KEYS.join(", ")}`,
    )
    .describe("For the download, as key=value,key=value: token, revision and cache_dir."),
  docIdColumn: option.column("document_id").describe("The column that names a document."),
  docContentColumn: option.textColumn("contents", "lists").describe("The text, or a list of texts."),
  textLang: option.choice(["en"]).describe("Has no effect."),
  chunkSize: option
    .integer(0)
    .check((size) => size >= 0, "must not be negative")
    .describe("Above 0, texts are encoded in pieces of at most so many characters."),
  noneSubstitute: option.string("").describe("Stands in for the NULL items of a list."),
};

type Options = OptionValues<typeof options>;
type Declared = Record<"tokenizer", { path: string; as: "tokenizer"; store: Record<string, unknown> | undefined }>;
type Functions = Record<string, { parameters: ["BLOB"]; returns: "INTEGER[]"; run: (text: Uint8Array) => unknown }>;

/** A text in pieces of at most `size` code points, each up to its last space. */
function* piecesOf(text: string, size: number): Generator<string> {
  for (let start = 0; start < text.length;) {
    let [end, length, afterSpace] = [start, 0, 0];
    for (; length < size && end < text.length; length++) {
      if (text[end] === " ") afterSpace = end + 1;
      end += (text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1;
    }
    const isWhole = end === text.length && (length < size || start === 0);
    const cut = isWhole ? end : afterSpace || end;
    yield text.slice(start, cut);
    start = cut;
  }
}

/** NULL for a text that the tokenizer refuses. */
function idsOf(tokenizer: Tokenizer, text: Uint8Array, chunkSize: number): Int32Array | null {
  if (text.length === 0) return new Int32Array();
  const pieces = chunkSize > 0 && text.length > chunkSize ? piecesOf(Buffer.from(text).toString(), chunkSize) : [text];
  try {
    const body = Array.from<string | Uint8Array, Uint32Array>(pieces, (piece) => tokenizer.encode(piece));
    const parts = [tokenizer.prefix, ...body, tokenizer.suffix];
    const ids = new Int32Array(parts.reduce((sum, part) => sum + part.length, 0));
    let at = 0;
    for (const part of parts) {
      ids.set(part, at);
      at += part.length;
    }
    return ids;
  } catch (error) {
    if (error instanceof Error && error.cause === "refused") return null;
    throw error;
  }
}

/** SQL has one name space, and a job may tokenize twice. */
const functionName = (given: Options): string =>
  `token_ids_${hexDigest(JSON.stringify([given.tokenizer, given.docContentColumn, given.chunkSize])).slice(0, 8)}`;

/** The columns `tokens`, `document_length` and `token_count`. */
export function tokenColumns(given: Options, type: "INTEGER" | "BIGINT"): Record<string, Sql> {
  const text = sql`document_text(${sql.column(given.docContentColumn)}, ${given.noneSubstitute})`;
  const ids = sql`${sql.id(functionName(given))}(encode(${text}))`;
  return {
    tokens: sql`CAST(${ids} AS ${sql.raw(type)}[])`,
    document_length: sql`length(${text})`,
    token_count: sql`length(${ids})`,
  };
}

export const commonParts = {
  prefix: "tkn",
  validate: ({ docIdColumn }: Options): string | undefined =>
    ["tokens", "document_length", "token_count"].includes(docIdColumn)
      ? `\`docIdColumn\` cannot be ${docIdColumn}, which is a column of the result.`
      : undefined,
  resources({ tokenizer, tokenizerArgs = "" }: Options): Declared {
    const given = new Map(pairsIn(tokenizerArgs).map(([key = "", value]) => [key, value]));
    const token = TOKEN_KEYS.map((key) => given.get(key)).find((value) => !/^(true|false|)$/i.test(value ?? ""));
    const revision = given.get("revision");
    const path = revision === undefined ? tokenizer : `${tokenizer}@${revision}`;
    const store = tokenizer.startsWith("s3://") ? undefined : { token, cache_dir: given.get("cache_dir") };
    return { tokenizer: { path, as: "tokenizer", store } };
  },
  requires: ({ docIdColumn }: Options): string[] => [docIdColumn],
  macros: (): Sql => sql`
    CREATE MACRO document_text
      (contents VARCHAR, substitute) AS contents,
      (contents, substitute) AS dpk_text(contents),
      (contents VARCHAR[], substitute) AS CASE
        WHEN list_count(contents) = length(contents) THEN array_to_string(contents, chr(10) || chr(10))
        ELSE array_to_string([coalesce(nullif(item, ''), substitute) FOR item IN contents], chr(10) || chr(10)) END`,
  functions: ({ options: given, resources }: { options: Options; resources: { tokenizer: Tokenizer } }): Functions => ({
    [functionName(given)]: {
      parameters: ["BLOB"],
      returns: "INTEGER[]",
      run: (text: Uint8Array) => idsOf(resources.tokenizer, text, given.chunkSize),
    },
  }),
  keep: (): Record<string, Sql> => ({
    empty: sql`document_length > 0 AND token_count IS DISTINCT FROM 0`,
    "refused by the tokenizer": sql`token_count IS NOT NULL`,
  }),
  counters: (): Record<string, Sql> => ({
    num_tokens: sql`token_count`,
    num_chars: sql`CASE WHEN token_count > 0 THEN document_length END`,
  }),
  after: (_: Options, { files, rowsIn, rowsOut }: StepSummary): Record<string, number> => ({
    num_files: files,
    num_rows: rowsIn,
    num_tokenized_rows: rowsOut,
    num_empty_rows: rowsIn - rowsOut,
  }),
};
