// The kinds of document that docling2parquet reads. Each parser is loaded when its first document comes.
import type { IngestCall, IngestDocument } from "../../src/authoring/index.js";

export interface Converted {
  /** Without a dot. */
  readonly ext: string;
  readonly text: string;
  readonly pages: number;
  readonly tables: number;
  readonly items: number;
}

async function fromHtml(html: string, isMarkdown: boolean, call: IngestCall): Promise<Omit<Converted, "ext">> {
  const { text, tables, items } = await call.readPage(html, { format: isMarkdown ? "markdown" : "paragraphs" });
  return { text, tables, items, pages: 0 };
}

async function docxAsHtml(bytes: Buffer, call: IngestCall): Promise<string> {
  const { default: mammoth } = await import("mammoth");
  const options = {
    externalFileAccess: false,
    includeEmbeddedStyleMap: false,
    styleMap: ["p[style-name='Title'] => h1:fresh"],
    convertImage: mammoth.images.imgElement(() => Promise.resolve({ src: "" })),
  };
  const { value } = await mammoth.convertToHtml({ buffer: bytes }, options).catch((error: unknown) => {
    const cause = error instanceof Error ? error.message.replace(/\s+/g, " ").slice(0, 200) : "";
    return call.refuse(`it is a damaged DOCX file (${cause}). Save it again.`);
  });
  return value;
}

/** By its first bytes, and failing that by its name. Gives nothing for a document of another kind. */
export async function convertDocument(
  document: IngestDocument,
  isMarkdown: boolean,
  call: IngestCall,
): Promise<Converted | undefined> {
  const { file, member, bytes } = document;
  const extension = /\.([^./]+?)(?:\.gz)?$/i.exec(member?.name ?? file)?.[1]?.toLowerCase() ?? "";
  const head = bytes.toString("latin1", 0, 1024);
  if (head.startsWith("%PDF-") || (extension === "pdf" && head.includes("%PDF-"))) {
    const { paragraphs, pages } = await (await import("./pdf.js")).readPdf(bytes, call);
    return { ext: "pdf", text: paragraphs.join("\n\n"), pages, tables: 0, items: paragraphs.length };
  }
  if (head.startsWith("PK\x03\x04") && extension !== "zip") {
    const names = [...(await document.unzip()).keys()];
    if (names.some((name) => /^word\/document\d*\.xml$/.test(name)))
      return { ext: "docx", ...(await fromHtml(await docxAsHtml(bytes, call), isMarkdown, call)) };
  }
  if (extension === "docx" && head.startsWith("\xd0\xcf\x11\xe0"))
    call.refuse("it is encrypted, or an old .doc file. Save it as DOCX without a password.");
  if (extension === "pdf" || extension === "docx")
    call.refuse(`it is no ${extension.toUpperCase()} file, whatever its name says. Copy it again.`);

  const isText = ["md", "markdown", "txt", "text"].includes(extension);
  if (/^x?html?$/.test(extension) || (!isText && /^(\xef\xbb\xbf)?\s*<(!doctype html|html)/i.test(head)))
    return { ext: "html", ...(await fromHtml(await document.text("html"), isMarkdown, call)) };
  if (!isText) return undefined;
  const text = (await document.text())
    .replace(/\r\n?/g, "\n")
    .replace(/^(?:[ \t]*\n)+/, "")
    .trimEnd();
  if (extension.startsWith("t")) return { ext: "txt", text, pages: 0, tables: 0, items: text.split(/\n\s*\n/).length };
  const { marked } = await import("marked");
  const parsed = await fromHtml(marked.parse(text, { async: false }), false, call);
  return { ext: "md", ...parsed, text: isMarkdown ? text : parsed.text };
}
