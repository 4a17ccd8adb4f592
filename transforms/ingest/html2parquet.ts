import { basename } from "node:path/posix";
import { defineTransform, option } from "../../src/authoring/index.js";
import { batchSize, codePoints, isMacosLitter, now, outputOf, sha256 } from "./columns.js";

const WARC = /\.warc(\.\w+)?$/i;

export const html2parquet = defineTransform({
  name: "html2parquet",
  summary: "Extract the main content of web pages, as Markdown or text.",
  module: import.meta.url,
  options: {
    outputFormat: option.choice(["markdown", "txt"]).describe("The form of the extracted text."),
    favorPrecision: option.boolean(true).describe("When in doubt, leave out. It cancels out with the next."),
    favorRecall: option.boolean(true).describe("When in doubt, keep."),
    warcColumns: option.boolean(false).describe("Add the columns url, date and record_id of a WARC record."),
    batchSize,
  },
  before({ warcColumns }, { files, notice }) {
    if (!warcColumns && files.some(({ name }) => WARC.test(name)))
      notice(
        "html2parquet leaves out the dates and ids of WARC records. --warc-columns adds them, and extract_text keeps them.",
      );
  },
  ingest: {
    extensions: [
      ".html",
      ".htm",
      ".xhtml",
      ".html.gz",
      ".htm.gz",
      ".zip",
      ...["", ".gz", ".zst", ".zstd", ".xz", ".bz2"].map((suffix) => `.warc${suffix}`),
    ],
    archives: ["zip", "warc"],
    members({ name, contentType, status }) {
      if (status !== undefined && status !== 200) return false;
      if (contentType !== undefined) return /^\s*(text\/html|application\/xhtml)/i.test(contentType);
      return status !== undefined || (/\.(html?|xhtml)$/i.test(name) && !isMacosLitter(name));
    },
    schema: ({ warcColumns }) => ({
      title: "VARCHAR",
      document: "VARCHAR",
      contents: "VARCHAR",
      document_id: "VARCHAR",
      size: "BIGINT",
      date_acquired: "VARCHAR",
      ...(warcColumns && ({ url: "VARCHAR", date: "VARCHAR", record_id: "VARCHAR" } as const)),
    }),
    output: outputOf,
    async convert({ file, member, text }, call) {
      const { outputFormat, favorPrecision, favorRecall, warcColumns } = call.options;
      const favor = favorPrecision === favorRecall ? "neither" : favorPrecision ? "precision" : "recall";
      const format = outputFormat === "markdown" ? "markdown" : "paragraphs";
      const { text: contents } = await call.readPage(await text("html"), { format, favor });
      if (contents === "") {
        call.notice("it has no text, and gives no row.");
        call.count("pages without text");
        return undefined;
      }
      return {
        title: member?.name ?? basename(file),
        document: basename(file),
        contents,
        document_id: sha256(contents),
        size: codePoints(contents),
        date_acquired: now(),
        ...(warcColumns && WARC.test(file) && { url: member?.name, date: member?.date, record_id: member?.recordId }),
      };
    },
  },
  after: (_, { rowsOut, counters, ingested }) => ({
    nrows: rowsOut,
    nfail: ingested?.refused ?? 0,
    nskip: ingested?.skipped ?? 0,
    "pages without text": 0,
    ...counters,
  }),
});
