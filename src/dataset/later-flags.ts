/** The general flags that the first release did not have. A step's own flag of such a name keeps its spelling. */
export const LATER_GENERAL_FLAGS: readonly string[] = [
  ...["--verbose", "--text-column", "--files-from", "--hive", "--duckdb-extensions", "--lone-surrogates"],
  ...["--layout", "--single-file", "--partition-by", "--partition-columns", "--max-partitions"],
];

/**
 * The flags that released transforms have gained, by their full spellings. Each has the flags of its name that are no
 * older than itself, so that no released chain has used them.
 */
const LATER_STEP_FLAGS: ReadonlyMap<string, readonly string[]> = new Map([
  ["--blocklist-action", ["--url-filter-action"]],
]);

/** Whether a flag leaves its short spelling to another step's flag of that name, which had it in the release. */
export function yieldsShortFlag(flag: string, other: string): boolean {
  return other !== flag && LATER_STEP_FLAGS.get(flag)?.includes(other) === false;
}
