import { option, type OptionValues } from "../../src/authoring/index.js";

const AT_LEAST_ONE = "must be at least 1";
const isPositive = (value: number): boolean => value >= 1;
const isShare = (value: number): boolean => value >= 0 && value <= 1;

export const SERVICES = ["SignatureCalculation", "ClusterAnalysis", "GetDuplicateList", "DataCleaning"];
export const servicesIn = (list: string): string[] => list.split(",").map((name) => name.trim());

export const OPTIONS = {
  contentsColumn: option.textColumn("contents", "printed").describe("The text."),
  documentIdColumn: option
    .column()
    .optional()
    .describe("Of equally long texts the smallest id stays. Default: int_id_column, if a file has it."),
  operationMode: option
    .choice(["filter_duplicates", "filter_non_duplicates", "annotate"])
    .describe("Remove the duplicates, keep only them, or mark them in the column duplicate."),
  jaccardSimilarityThreshold: option
    .number()
    .optional()
    .check(isShare, "must lie from 0 to 1")
    .describe("The least similarity of duplicates. Default: 0.75."),
  shingleOption: option
    .choice(["word", "char", "mixed"])
    .describe("The unit of a shingle. mixed is word, but char in scripts without spaces."),
  wordShingleSize: option.integer(5).check(isPositive, AT_LEAST_ONE).describe("The units in a shingle."),
  numPermutations: option
    .integer(112)
    .check((count) => count >= 1 && count <= 1024, "must lie from 1 to 1024")
    .describe("The values in a signature."),
  numBands: option
    .integer()
    .optional()
    .check(isPositive, AT_LEAST_ONE)
    .describe("Default: 14, or what suits the threshold."),
  numMinhashesPerBand: option
    .integer()
    .optional()
    .check(isPositive, AT_LEAST_ONE)
    .describe("Default: 8, or what suits the threshold."),
  seed: option
    .integer(42)
    .check((seed) => seed >= 0 && seed < 2 ** 32, "must lie from 0 to 2^32 - 1")
    .describe("Of the permutations."),
  verify: option.choice(["none", "jaccard", "edit"]).describe("Also compare the texts themselves before a row goes."),
  verifyThreshold: option
    .number()
    .optional()
    .check(isShare, "must lie from 0 to 1")
    .describe("The least similarity in that comparison. Default: the threshold."),
  index: option.path().optional().describe("An earlier job's index. Near duplicates of its documents go too."),
  saveIndex: option.path().optional().describe("A folder for the index of the documents that stay, and of those read."),
  inputFolder: option.path().optional().describe("In place of IN."),
  outputFolder: option.path().optional().describe("In place of OUT. The rows go to DPK's subfolder for the mode."),
  useS3: option.boolean(false).describe("These two folders are in S3."),
  services: option
    .string(SERVICES.join())
    .check((list) => servicesIn(list).every((name) => SERVICES.includes(name)), `must be some of ${SERVICES.join()}`)
    .describe("The stages to run."),
  duplicateListLocation: option
    .string()
    .optional()
    .describe("The list of ids that GetDuplicateList writes and DataCleaning reads."),
  numSegments: option
    .integer(1)
    .check(isPositive, AT_LEAST_ONE)
    .describe("Has no effect: the work is split as needed."),
  s3Cred: option.record().optional().secret().describe("Has no effect, as in DPK. Use --data-s3-cred."),
};

export type Options = OptionValues<typeof OPTIONS>;
