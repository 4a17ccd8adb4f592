import { sql, type Sql } from "../src/authoring/index.js";

/** What a rejected duplicate says of the row that it repeats, from the verdicts `survivor`, a provenance, and `label`. */
export function survivorColumns(similarity: Sql): Record<string, Sql> {
  return {
    survivor_file: sql`${sql.verdict("survivor")}.file`,
    survivor_row: sql`${sql.verdict("survivor")}.row`,
    survivor_id: sql.verdict("label"),
    similarity: sql`CAST(${similarity} AS DOUBLE)`,
  };
}
