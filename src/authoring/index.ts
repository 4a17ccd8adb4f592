// All that a transform may import, be it built in or a user's.
export { splitSentences } from "../kernels/text/split.js";
export { addColumn } from "./add-column.js";
export { defineTransform } from "./define-transform.js";
export type { GlobalSteps, NewColumn, StepSummary } from "./definition.js";
export type { LineFile } from "../formats/resource.js";
export { hexDigest, normalizedHash, normalizeText } from "./hashes.js";
export type { IngestCall, IngestDocument } from "./ingest-parts.js";
export type { Model, OnnxModel, Tokenizer } from "../models/model.js";
export type { SourceFolder, TargetFolder } from "../storage/open-folder.js";
export { option } from "./option.js";
export type { OptionValues } from "./option-schema.js";
export { sql, type Sql } from "./sql.js";
export type { Step } from "./step.js";
export type { Transform } from "./transform.js";
