// The bridge between DuckDB and Arrow. It loads `apache-arrow`, which is slow to load, so import it on demand.
export { appendArrow, sqlTypesOf } from "./append-arrow.js";
export { ARROW_BATCH, readArrow, type ReadOptions } from "./read-arrow.js";
