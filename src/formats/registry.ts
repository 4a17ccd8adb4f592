import type { TableFormat } from "./format.js";

/** Every kind of file that is read as a table. */
export const FORMATS: readonly TableFormat[] = [
  { extensions: [".parquet"] },
  {
    extensions: [".jsonl", ".ndjson", ".jsonl.gz", ".ndjson.gz"],
    decoder: async () => (await import("./jsonl/decode.js")).decodeJsonLines,
  },
  { extensions: [".zip"], decoder: async () => (await import("./jsonl/zip.js")).decodeZip },
];

/** The format of a file, by the longest extension that its name ends in, in any letter case. */
export function formatOf(name: string): TableFormat | undefined {
  const lower = name.toLowerCase();
  const matches = FORMATS.flatMap((format) =>
    format.extensions.filter((extension) => lower.endsWith(extension)).map(({ length }) => ({ format, length })),
  );
  return matches.sort((a, b) => b.length - a.length)[0]?.format;
}
