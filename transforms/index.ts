// The registry: each line makes a transform a command and an export of the package.
export { blocklist } from "./blocklist.js";
export { code2parquet } from "./ingest/code2parquet.js";
export { decontaminate } from "./decontaminate.js";
export { digest } from "./digest.js";
export { docId } from "./doc-id.js";
export { docling2parquet, pdf2parquet } from "./ingest/docling2parquet.js";
export { ededup } from "./ededup.js";
export { fdedup } from "./fdedup/index.js";
export { filter } from "./filter.js";
export { folder2parquet } from "./ingest/folder2parquet.js";
export { html2parquet } from "./ingest/html2parquet.js";
export { langId } from "./lang-id/index.js";
export { lineDedup } from "./line-dedup.js";
export { noop } from "./noop.js";
export { piiRedactor } from "./pii-redactor/index.js";
export { repRemoval } from "./rep-removal/index.js";
export { resize } from "./resize.js";
