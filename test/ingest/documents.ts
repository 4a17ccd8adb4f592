// Small documents, written in place.
import { join } from "node:path";
import { zip } from "../support/archives.js";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";

/** A working directory with these files in `in/`. */
export async function filled(files: Record<string, string | Uint8Array>) {
  const space = await workspace();
  for (const [name, content] of Object.entries(files)) writeFile(join(space.input, name), content);
  return space;
}

/** A page for each content stream. It has no table of offsets, which readers rebuild. */
export function pdf(pages: readonly string[], trailer = "") {
  const kids = pages.map((_, at) => `${4 + 2 * at} 0 R`).join(" ");
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    `<</Type/Pages/Kids[${kids}]/Count ${pages.length}>>`,
    "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>",
    ...pages.flatMap((content, at) => [
      `<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 800]/Resources<</Font<</F 3 0 R>>>>/Contents ${5 + 2 * at} 0 R>>`,
      `<</Length ${content.length}>>\nstream\n${content}\nendstream`,
    ]),
  ];
  const body = objects.map((object, at) => `${at + 1} 0 obj\n${object}\nendobj\n`).join("");
  return Buffer.from(`%PDF-1.4\n${body}trailer\n<</Root 1 0 R${trailer}>>\n%%EOF\n`, "latin1");
}

/** An empty line leaves a gap. */
export const textPage = (...lines: string[]) =>
  `BT /F 12 Tf 14 TL 50 750 Td ${lines.map((line) => `(${line}) '`).join(" ")} ET`;
export const SCANNED_PAGE = "q 500 0 0 700 50 50 cm BI /W 1 /H 1 /CS /G /BPC 8 ID x EI Q";
export const ENCRYPTED = `/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<${"11".repeat(32)}>/U<${"22".repeat(32)}>>>`;

export function docx(body: string, others: Record<string, string> = {}) {
  const space = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"';
  return zip({ "word/document.xml": `<w:document ${space}><w:body>${body}</w:body></w:document>`, ...others });
}

export const paragraph = (text: string, style = "") =>
  `<w:p>${style && `<w:pPr><w:pStyle w:val="${style}"/></w:pPr>`}<w:r><w:t>${text}</w:t></w:r></w:p>`;

export const page = (text: string) => `<html><body><nav><a href="/">Home</a></nav><p>${text}</p></body></html>`;
