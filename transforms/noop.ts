import { defineTransform, option, sql } from "../src/authoring/index.js";

export const noop = defineTransform({
  name: "noop",
  summary: "Copy tables unchanged, as parquet.",
  options: {
    sleepSec: option
      .integer(1)
      .check((seconds) => seconds >= 0, "must not be negative")
      .describe("Seconds to wait for each file."),
    pwd: option.string().optional().secret().describe("Has no use but to show a secret option."),
  },
  counters: ({ sleepSec }) => {
    const isFirst = sql`${sql.rowInFile} = 0`;
    // The wait depends on the row, or DuckDB would wait once for every batch of rows.
    const waited = sql`sleep_ms(${sleepSec * 1000} + ${sql.rowInFile}) IS NULL`;
    return { nfiles: sleepSec > 0 ? sql`CASE WHEN ${isFirst} THEN ${waited} END` : isFirst, nrows: sql`1` };
  },
});
