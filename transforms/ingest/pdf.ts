// A PDF's text layer, by PDFium in WebAssembly. It reaches no file or network, and is built without JavaScript.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { init, type WrappedPdfiumModule } from "@embedpdf/pdfium";
import type { IngestCall } from "../../src/authoring/index.js";

/** PDFium's codes for a failure to open. */
const [NEEDS_PASSWORD, UNKNOWN_SECURITY] = [4, 5];
/** Its stand-in for a hyphen at a line's end. */
const LINE_END_HYPHEN = 2;
/** Lines further apart than this many heights of their letters are in different paragraphs. */
const PARAGRAPH_GAP = 0.6;

type Pdfium = WrappedPdfiumModule & { pdfium: { HEAPU8: Uint8Array; HEAPF32: Float32Array } };

let library: Promise<Pdfium> | undefined;

async function load(): Promise<Pdfium> {
  const wasmBinary = readFileSync(createRequire(import.meta.url).resolve("@embedpdf/pdfium/pdfium.wasm"));
  const pdf = await init({ wasmBinary: new Uint8Array(wasmBinary).buffer });
  pdf.PDFiumExt_Init();
  return pdf;
}

/** `box` is room for one rectangle. */
function paragraphsOf(pdf: Pdfium, text: number, box: number): string[] {
  const paragraphs: string[] = [];
  let [paragraph, isLineStart] = ["", true];
  let above: { bottom: number; height: number } | undefined;
  for (let at = 0, count = pdf.FPDFText_CountChars(text); at < count; at++) {
    const code = pdf.FPDFText_GetUnicode(text, at);
    if (code === 0x0a) isLineStart = true;
    const isHyphen = code === LINE_END_HYPHEN || code === 0xfffe;
    if (!isHyphen && (code < 0x20 || code > 0x10ffff || (code === 0x20 && isLineStart))) continue;
    if (isLineStart || isHyphen) {
      pdf.FPDFText_GetLooseCharBox(text, isHyphen ? at + 1 : at, box);
      const [, top = 0, , bottom = 0] = pdf.pdfium.HEAPF32.subarray(box / 4);
      const height = top - bottom;
      const isApart =
        above &&
        (above.bottom - top > PARAGRAPH_GAP * Math.min(height, above.height) || bottom > above.bottom + height);
      paragraph = paragraph.trimEnd();
      if (isLineStart && isApart) paragraph = (paragraphs.push(paragraph), "");
      else if (isLineStart && paragraph !== "") paragraph += "\n";
      [above, isLineStart] = [{ bottom, height }, false];
    }
    // Whether the word has a hyphen of its own is not to be known, so it stays.
    paragraph += isHyphen ? "-\n" : String.fromCodePoint(code);
  }
  return [...paragraphs, paragraph].map((each) => each.trim()).filter(Boolean);
}

/** Each page's paragraphs; or null if the page draws something, but no text. */
function pagesOf(pdf: Pdfium, document: number, box: number, refuse: IngestCall["refuse"]): (string[] | null)[] {
  return Array.from({ length: pdf.FPDF_GetPageCount(document) }, (_, number) => {
    const page = pdf.FPDF_LoadPage(document, number);
    if (!page) return refuse(`its page ${number + 1} is damaged. Copy or export it again.`);
    const text = pdf.FPDFText_LoadPage(page);
    try {
      const paragraphs = paragraphsOf(pdf, text, box);
      return paragraphs.length === 0 && pdf.FPDFPage_CountObjects(page) > 0 ? null : paragraphs;
    } finally {
      pdf.FPDFText_ClosePage(text);
      pdf.FPDF_ClosePage(page);
    }
  });
}

export async function readPdf(
  bytes: Buffer,
  { refuse, notice }: IngestCall,
): Promise<{ paragraphs: string[]; pages: number }> {
  const pdf = await (library ??= load());
  const { malloc, free } = pdf.pdfium.wasmExports;
  const [box, address] = [malloc(16), malloc(bytes.length)];
  let pages;
  try {
    pdf.pdfium.HEAPU8.set(bytes, address);
    const document = pdf.FPDF_LoadMemDocument(address, bytes.length, "");
    if (!document && [NEEDS_PASSWORD, UNKNOWN_SECURITY].includes(pdf.FPDF_GetLastError()))
      refuse("it is encrypted. Save a copy without the password.");
    if (!document) refuse("it is a damaged PDF, or is cut short. Copy or export it again.");
    try {
      pages = pagesOf(pdf, document, box, refuse);
    } finally {
      pdf.FPDF_CloseDocument(document);
    }
  } catch (error) {
    // After a trap, the library's memory is not to be trusted.
    if (error instanceof Error && error.name === "RuntimeError") library = undefined;
    throw error;
  } finally {
    if (library) [address, box].forEach(free);
  }
  const paragraphs = pages.flatMap((page) => page ?? []);
  const pictured = pages.filter((page) => page === null).length;
  if (paragraphs.length === 0)
    refuse("it has no text layer: it is scanned, or blank. There is no OCR here, so run it through an OCR tool first.");
  if (pictured > 0) notice(`it has no text layer on ${pictured} of its ${pages.length} pages, which may be scanned.`);
  return { paragraphs, pages: pages.length };
}
