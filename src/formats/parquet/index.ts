export type { OpenParquet } from "./assemble.js";
export { hasKeysOnlyMap, writeRawColumns, writeWithKeyLists } from "./raw-columns.js";
export { canShareFooter, concatenate } from "./concatenate.js";
export { groupsWithin, type ParquetColumn, type ParquetFile, readLocalParquet, readParquet } from "./parquet-file.js";
export { readCategories, type Categories } from "./categories.js";
export { restoreFooter, type WrittenColumn } from "./restore-footer.js";
export { extractPages } from "./page-extract.js";
export { splice, type SplicedColumn } from "./splice.js";
