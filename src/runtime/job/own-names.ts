// The names of the files that dpk-sql keeps beside a job's data. They are never taken as input.
export const BOOKKEEPING = "_dpk";

/** In the dataset layout: the folder of all the job's own files, that of the tables, and the data card. */
export const DATASET_BOOKKEEPING = ".dpk";
export const DATASET_TABLES = "data";
export const DATA_CARD = "README.md";

export const MANIFEST = "manifest.json";

export const METADATA = "metadata.json";

export const REPORT = "report.html";

/** Of all an index's files, so that no reader takes them for data. */
export const INDEX_EXTENSION = ".dpk-index";
