/** How a job reads the files that do not say it all themselves, and how much it takes of one. Plain JSON. */
export interface ReadSettings {
  /** The column with the text, for every step that is not given its own. */
  readonly textColumn?: string | undefined;
  /** Of the text that is not UTF-8 and has no byte-order mark. */
  readonly encoding?: string | undefined;
  readonly delimiter?: string | undefined;
  readonly quotes?: boolean | undefined;
  /** From 1; 0 if there is no header. */
  readonly headerLine?: number | undefined;
  readonly decimalMark?: "." | "," | undefined;
  /** "*" stands for all. */
  readonly textColumns?: readonly string[] | undefined;
  readonly badLines: "fail" | "reject";
  readonly loneSurrogates?: "fail" | "replace" | undefined;
  /** In bytes. */
  readonly maxDocumentSize: number;
  readonly maxExpansion: number;
  readonly maxNesting: number;
  readonly maxDocumentSeconds: number;
}

export const DEFAULT_READING: ReadSettings = {
  badLines: "fail",
  maxDocumentSize: 256 << 20,
  maxExpansion: 200,
  maxNesting: 1000,
  maxDocumentSeconds: 300,
};

export function isTextColumn({ textColumns = [] }: ReadSettings, name: string): boolean {
  return textColumns.includes(name) || textColumns.includes("*");
}

function sizeText(bytes: number): string {
  return bytes % (1 << 20) === 0 ? `${bytes / (1 << 20)} MiB` : `${bytes.toLocaleString("en-US")} bytes`;
}

/** What follows the name of a line, a record or a document that is past the limit. */
export function tooLarge({ maxDocumentSize }: Pick<ReadSettings, "maxDocumentSize">): string {
  return `is larger than the limit of ${sizeText(maxDocumentSize)}. Split or remove it, or raise --max-document-size.`;
}
