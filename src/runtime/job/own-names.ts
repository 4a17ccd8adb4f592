// The names of the files that dpk-sql keeps beside a job's data. They are never taken as input.
export const BOOKKEEPING = "_dpk";

export const METADATA = "metadata.json";

export const REPORT = "report.html";

/** Of all an index's files, so that no reader takes them for data. */
export const INDEX_EXTENSION = ".dpk-index";
