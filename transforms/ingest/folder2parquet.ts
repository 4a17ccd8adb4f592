import { defineTransform, option } from "../../src/authoring/index.js";
import { sha256, uuidOf } from "./columns.js";

export const folder2parquet = defineTransform({
  name: "folder2parquet",
  prefix: "f2p",
  summary: "Pack files into tables as they are, with a row of bytes for each.",
  module: import.meta.url,
  options: {
    fileName: option.column("file_name").describe("The column for the file's path."),
    documentUuid: option.column("document_uuid").describe("The column for its id."),
    contentColumn: option.column("binary_contents").describe("The column for its bytes."),
    fewerParquets: option.boolean(false).describe("Write one file for the job, and not one for each folder."),
  },
  ingest: {
    archives: ["zip"],
    schema: ({ fileName, documentUuid, contentColumn }) =>
      [
        [fileName, "VARCHAR"],
        [documentUuid, "VARCHAR"],
        [contentColumn, "BLOB"],
      ] as const,
    output: ({ fewerParquets }) => ({ per: fewerParquets ? "job" : "folder" }),
    convert({ file, member, bytes }, { options }) {
      const path = member ? `${file}/${member.name}` : file;
      // An archive may hold one name twice.
      const id = uuidOf(path, member && sha256(bytes));
      return { [options.fileName]: path, [options.documentUuid]: id, [options.contentColumn]: bytes };
    },
  },
  after: (_, { ingested }) => ({ parquet_file: ingested?.gathered.map(([last, rows]) => ({ [last]: rows })) ?? [] }),
});
