// What the quality transforms share.
import { sql, type Sql } from "../../src/authoring/index.js";

/** Python's whitespace, which is not JavaScript's, for use inside a character class. */
export const SPACE = String.raw`\t-\r\x1c- \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000`;

export const textOf = (column: string): Sql => sql`dpk_text(${sql.column(column)})`;

/**
 * A quotient of counts, which is 0 where both are. DuckDB evaluates a kernel once for all the columns of a step, but
 * not inside a CASE: so these definitions use none.
 */
export const share = (part: Sql, whole: Sql): Sql => sql`((${part}) / greatest(${whole}, 1))`;
