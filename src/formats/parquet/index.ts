export type { OpenParquet } from "./assemble.js";
export { writeCarrier } from "./carrier.js";
export { type ParquetColumn, type ParquetFile, readLocalParquet, readParquet } from "./parquet-file.js";
export { restoreFooter, type WrittenColumn } from "./restore-footer.js";
export { splice, type SplicedColumn } from "./splice.js";
