import { basename } from "node:path/posix";
import { defineTransform, option } from "../../src/authoring/index.js";
import { batchSize, codePoints, isMacosLitter, now, outputOf, sha256, uuidOf } from "./columns.js";

const DOCUMENTS = [".pdf", ".docx", ".html", ".htm", ".xhtml", ".md", ".markdown", ".txt"];

const needsModel = (model: string): string =>
  `is not supported: dpk-sql has no ${model}, and reads a PDF's text layer only`;
const off = (what: string, rule: string) =>
  option
    .boolean(false)
    .check((isOn) => !isOn, rule)
    .describe(`Must be false: there is no ${what}.`);
const refused = (what: string) =>
  option
    .string()
    .optional()
    .check(() => false, needsModel(what))
    .describe(`Refused: there is no ${what}.`);
const NO_EFFECT = "Taken for DPK's sake, and has no effect.";

const options = {
  contentsType: option
    .choice(["text/markdown", "text/plain", "application/json"])
    .check((type) => type !== "application/json", needsModel("layout model to make a DoclingDocument"))
    .describe("The form of the text. application/json is refused."),
  batchSize,
  doTableStructure: off("table model", needsModel("table model")),
  doOcr: off("OCR model", needsModel("OCR model")),
  ocrEngine: refused("OCR model"),
  pipeline: option
    .choice(["multi_stage", "vlm"])
    .check((pipeline) => pipeline !== "vlm", needsModel("vision model"))
    .describe("vlm is refused."),
  artifactsPath: refused("layout model"),
  generatePageImages: off("output of images", "is not supported: dpk-sql gives text only"),
  generatePictureImages: off("output of images", "is not supported: dpk-sql gives text only"),
  pdfBackend: option.string().optional().describe(NO_EFFECT),
  bitmapAreaThreshold: option.number().optional().describe(NO_EFFECT),
  doublePrecision: option.integer().optional().describe(NO_EFFECT),
  imagesScale: option.number().optional().describe(NO_EFFECT),
};

const named = (name: string, summary: string) =>
  defineTransform({
    name,
    summary,
    module: import.meta.url,
    options,
    ingest: {
      extensions: [...DOCUMENTS, ".zip"],
      archives: ["zip"],
      // One without an extension may show its kind in its first bytes.
      members: ({ name: path }) =>
        !isMacosLitter(path) &&
        (!basename(path).includes(".") || DOCUMENTS.some((end) => path.toLowerCase().endsWith(end))),
      schema: () => ({
        filename: "VARCHAR",
        contents: "VARCHAR",
        num_pages: "BIGINT",
        num_tables: "BIGINT",
        num_doc_elements: "BIGINT",
        document_id: "VARCHAR",
        document_hash: "VARCHAR",
        ext: "VARCHAR",
        hash: "VARCHAR",
        size: "BIGINT",
        date_acquired: "VARCHAR",
        document_convert_time: "DOUBLE",
        source_filename: "VARCHAR",
      }),
      output: outputOf,
      async convert(document, call) {
        const { file, member, bytes } = document;
        const started = performance.now();
        const { convertDocument } = await import("./documents.js");
        const converted = await convertDocument(document, call.options.contentsType === "text/markdown", call);
        if (!converted?.text) {
          call.notice(
            `it ${converted ? "has no text" : "is not PDF, DOCX, HTML, Markdown or plain text"}, and gives no row.`,
          );
          call.count("nskip");
          return undefined;
        }
        const { text, ext, pages, tables, items } = converted;
        const digest = sha256(bytes);
        return {
          filename: basename(member?.name ?? file),
          contents: text,
          num_pages: pages,
          num_tables: tables,
          num_doc_elements: items,
          document_id: uuidOf(file, member?.name, digest),
          document_hash: BigInt(`0x${digest.slice(-16)}`).toString(),
          ext,
          hash: sha256(text),
          size: codePoints(text),
          date_acquired: now(),
          document_convert_time: (performance.now() - started) / 1000,
          source_filename: basename(file),
        };
      },
    },
    after: (_, { rowsOut, counters, ingested }) => ({
      nrows: rowsOut,
      nsuccess: rowsOut,
      nfail: ingested?.refused ?? 0,
      nskip: (ingested?.skipped ?? 0) + (counters.nskip ?? 0),
    }),
  });

export const docling2parquet = named(
  "docling2parquet",
  "Turn PDF, DOCX, HTML, Markdown and text files into a row each, without layout or OCR models.",
);
export const pdf2parquet = named("pdf2parquet", "docling2parquet, by its former name.");
