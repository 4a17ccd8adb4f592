import { readPage, type PageOptions } from "../../src/html/index.js";

export const LIMITS = { maxNesting: 1000, maxDocumentSeconds: 300 };

export const read = (html: string, options: PageOptions) => readPage(Buffer.from(html), options, LIMITS);
export const markdown = (html: string) => read(html, { format: "markdown" }).text;
export const plain = (html: string) => read(html, { format: "lines" }).text;
/** The lines of the main content. */
export const content = (html: string, options: Partial<PageOptions> = {}) =>
  read(html, { format: "lines", favor: "neither", ...options }).text.split("\n");
