import { defineTransform, option } from "../src/authoring/index.js";

export const resize = defineTransform({
  name: "resize",
  summary: "Split and merge the files of each folder to a chosen size.",
  options: {
    maxRowsPerTable: option.integer(-1).describe("Rows in each output file."),
    maxMbytesPerTable: option.number(-1).describe("Size of each output file, in units of 1,048,576 bytes."),
    sizeType: option.choice(["disk", "memory"]).describe("Whether that is the file's size or its uncompressed data's."),
    flushAtSubfolders: option
      .boolean(false)
      .describe("End an output where a subfolder sorts between two files. On in a job that is launched as DPK's are."),
  },
  validate: ({ maxRowsPerTable, maxMbytesPerTable }) =>
    maxRowsPerTable > 0 === maxMbytesPerTable > 0
      ? "exactly one of `maxRowsPerTable` and `maxMbytesPerTable` must be above 0."
      : undefined,
  regroup: ({ maxRowsPerTable, maxMbytesPerTable, sizeType, flushAtSubfolders }) =>
    maxRowsPerTable > 0
      ? { rows: maxRowsPerTable, flushAtSubfolders }
      : { bytes: maxMbytesPerTable * 2 ** 20, measure: sizeType, flushAtSubfolders },
});
