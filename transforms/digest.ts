import { defineTransform, option, sql } from "../src/authoring/index.js";

export const digest = defineTransform({
  name: "digest",
  summary: "Add a hash of each document, in the column digest.",
  options: { algorithm: option.choice(["sha256", "sha512", "md5"]).describe("The hash function.") },
  columns: ({ algorithm }) => ({ digest: sql`hex_digest(${sql.textColumn("any")}, ${algorithm})` }),
  counters: () => ({ nrows: sql`1` }),
});
