export type { OpenParquet } from "./copying/assemble.js";
export { hasKeysOnlyMap, writeRawColumns, writeWithKeyLists } from "./copying/raw-columns.js";
export { mayHaveChecksums, verifyChecksums } from "./pages/checksums.js";
export { canShareFooter, concatenate } from "./copying/concatenate.js";
export {
  groupsWithin,
  type ParquetColumn,
  type ParquetFile,
  readLocalParquet,
  readParquet,
} from "./footer/parquet-file.js";
export { readCategories, type Categories } from "./pages/categories.js";
export { restoreFooter, type WrittenColumn } from "./footer/restore-footer.js";
export { extractPages } from "./pages/page-extract.js";
export { splice, type SplicedColumn } from "./copying/splice.js";
