// The SQL function behind extract_text. It is loaded only for a job that names it.
import duckdb from "@duckdb/node-bindings";
import type { ReadSettings } from "../../formats/read-settings.js";
import { webUtf8 } from "../../formats/text/document-text.js";
import { isGenericType } from "../../formats/text/media-type.js";
import { PageError, readPage, type PageOptions } from "../../html/index.js";
import { emptyMask, passingBytesReader, setValid, textReader, writeString, writeValidity } from "../duckdb/vectors.js";
import type { ScalarFunction } from "./scalar.js";

const { BLOB, VARCHAR } = duckdb.Type;
const FIELDS = ["text", "title", "outcome"] as const;

interface Options extends PageOptions {
  /** The text takes the place of the HTML, so a row that gives none keeps its HTML, for `--rejected`. */
  readonly isInPlace: boolean;
}

interface Row {
  readonly html: Buffer | undefined;
  /** It comes from a column of bytes, and so may be in any encoding. */
  readonly isBinary: boolean;
  readonly status: string;
  readonly contentType: string;
}

interface Extracted {
  readonly text?: string | undefined;
  readonly title?: string | undefined;
  /** Why there is no text, or else what is doubtful about it. */
  readonly outcome?: string | undefined;
}

/** Other tables than a crawl's may have columns of these names, so only an HTTP status or a media type counts. */
function whyNoPage({ status, contentType }: Row): string | undefined {
  if (/^[1-5]\d\d$/.test(status) && status !== "200") return "http_status";
  return isGenericType(contentType) || /^\s*(text\/html|application\/xhtml)/i.test(contentType)
    ? undefined
    : "not_html";
}

function extract(row: Row, options: Options, settings: ReadSettings): Extracted {
  const reason = whyNoPage(row);
  if (reason !== undefined || !row.html) return { outcome: reason ?? "not_html" };
  if (row.html.length > settings.maxDocumentSize) return { outcome: "too_large" };
  let doubt: string | undefined;
  const fallback = { encoding: settings.encoding, notice: () => void (doubt = "doubtful_encoding") };
  const html = row.isBinary ? webUtf8(row.html, row.contentType || undefined, fallback) : row.html;
  if (!html) return { outcome: "unknown_encoding" };
  try {
    const { text, title, hasTags } = readPage(html, options, settings);
    return text === "" ? { title, outcome: "no_text" } : { text, title, outcome: hasTags ? doubt : "without_tags" };
  } catch (error) {
    if (error instanceof PageError) return { outcome: error.reason };
    throw error;
  }
}

/** Its arguments are the page, the SQL type of its column, its HTTP status and content type, and the options as JSON. */
export function mainTextFunction(settings: ReadSettings): ScalarFunction {
  const run: ScalarFunction["run"] = (chunk, output) => {
    const count = duckdb.data_chunk_get_size(chunk);
    const htmlAt = passingBytesReader(duckdb.data_chunk_get_vector(chunk, 0), count);
    const readers = [1, 2, 3, 4].map((at) => textReader(duckdb.data_chunk_get_vector(chunk, at), count));
    const fields = FIELDS.map((name, at) => ({
      name,
      vector: duckdb.struct_vector_get_child(output, at),
      mask: emptyMask(count),
    }));
    for (let row = 0; row < count; row++) {
      const [type, status = "", contentType = "", json = ""] = readers.map((read) => read(row) ?? "");
      const bytes = htmlAt(row) ?? undefined;
      const html = bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
      const options = JSON.parse(json) as Options;
      const found = extract({ html, isBinary: type === "BLOB", status, contentType }, options, settings);
      const unchanged = options.isInPlace && type !== "BLOB" ? bytes : undefined;
      const values = { ...found, text: found.text ?? unchanged, outcome: found.outcome ?? "" };
      for (const { name, vector, mask } of fields) {
        const value = values[name];
        if (value === undefined) continue;
        writeString(vector, row, value);
        setValid(mask, row);
      }
    }
    for (const { vector, mask } of fields) writeValidity(vector, mask);
  };
  const parameters = [BLOB, VARCHAR, VARCHAR, VARCHAR, VARCHAR];
  return { name: "dpk_main_text", parameters, returns: VARCHAR, fields: FIELDS, run };
}
