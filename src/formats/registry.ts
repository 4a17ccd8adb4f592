import { COMPRESSION_SUFFIXES, isBareCompressed } from "../compressed-names.js";
import type { Encoder, Encoding, TableFormat } from "./format.js";

const packedOrNot = (...extensions: string[]): string[] =>
  extensions.flatMap((extension) => ["", ...COMPRESSION_SUFFIXES].map((suffix) => extension + suffix));

const JSON_FORMAT: TableFormat = {
  extensions: packedOrNot(".jsonl", ".ndjson", ".json"),
  decoder: async () => (await import("./jsonl/decode.js")).decodeJson,
  surveyor: async () => (await import("./jsonl/survey.js")).surveyJson,
  feeder: async () => (await import("./jsonl/feed.js")).feedJson,
};

/** Every kind of file that is read as a table. */
export const FORMATS: readonly TableFormat[] = [
  { extensions: [".parquet"] },
  JSON_FORMAT,
  { extensions: packedOrNot(".csv", ".tsv"), decoder: async () => (await import("./csv/decode.js")).decodeCsv },
  {
    extensions: [".arrow", ".arrows", ".feather", ".ipc"],
    decoder: async () => (await import("./arrow/decode.js")).decodeArrow,
  },
  {
    extensions: packedOrNot(".warc", ".wet"),
    decoder: async () => (await import("./warc/decode.js")).decodeWarc,
    surveyor: async () => (await import("./warc/decode.js")).surveyWarc,
    feeder: async () => (await import("./warc/decode.js")).feedWarc,
    isSlowToDecode: true,
  },
  { extensions: [".zip"], decoder: async () => (await import("./zip-table.js")).decodeZip },
];

const LONGEST_FIRST = FORMATS.flatMap((format) => format.extensions.map((extension) => ({ format, extension }))).sort(
  (a, b) => b.extension.length - a.extension.length,
);

/** The format of a file, by the longest extension that its name ends in, in any letter case. */
export function formatOf(name: string): TableFormat | undefined {
  if (isBareCompressed(name)) return JSON_FORMAT;
  const lower = name.toLowerCase();
  return LONGEST_FIRST.find(({ extension }) => lower.endsWith(extension))?.format;
}

const ENCODERS = {
  jsonl: async () => (await import("./jsonl/encode.js")).encodeJsonLines,
  csv: async () => (await import("./csv/encode.js")).encodeCsv,
  arrow: async () => (await import("./arrow/encode.js")).encodeArrow,
} satisfies Record<string, () => Promise<Encoder>>;

/** Every format that is written, by its extension. The first is the default. */
export const OUTPUT_FORMATS = [
  "parquet",
  "jsonl",
  "jsonl.gz",
  "jsonl.zst",
  "csv",
  "csv.gz",
  "csv.zst",
  "arrow",
] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export async function encoderOf(format: string): Promise<{ encode: Encoder; compression: Encoding["compression"] }> {
  const [kind, packing] = format.split(".") as [keyof typeof ENCODERS, ("gz" | "zst")?];
  return {
    encode: await ENCODERS[kind](),
    compression: packing ? ({ gz: "gzip", zst: "zstd" } as const)[packing] : "none",
  };
}
