/** The general flags that the first release did not have. A step's own flag of such a name keeps its spelling. */
export const LATER_GENERAL_FLAGS: readonly string[] = [
  ...["--verbose", "--text-column", "--files-from", "--hive", "--duckdb-extensions", "--lone-surrogates"],
  ...["--layout", "--single-file", "--partition-by", "--partition-columns", "--max-partitions"],
];
