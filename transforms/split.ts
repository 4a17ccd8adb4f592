import { defineTransform, option, sql } from "../src/authoring/index.js";

const NAMES = ["train", "validation", "test"];

const share = option.number(0.01).check((value) => value >= 0 && value <= 1, "must be from 0 to 1");

export const split = defineTransform({
  name: "split",
  summary: "Share the rows out into train, validation and test, by the hash of a key.",
  options: {
    keyColumn: option.textColumn("contents", "any").describe("Rows with equal values here stay together."),
    validation: share.describe("The share for validation."),
    test: share.describe("The share for test."),
    seed: option.integer(0).describe("Another seed gives another split."),
    outputColumn: option.column("split").describe("The column for each row's split."),
    folders: option.boolean(true).describe("Write each split into a folder of its name."),
  },
  validate: ({ validation, test }) =>
    validation + test > 1 + Number.EPSILON ? "`validation` and `test` must not add up to more than 1." : undefined,
  columns({ keyColumn, validation, test, seed, outputColumn }) {
    const key = sql`concat(${String(seed)}, ':', CAST(${sql.column(keyColumn)} AS VARCHAR))`;
    const draw = sql`(CAST('0x' || left(hex_digest(${key}, 'sha256'), 13) AS BIGINT) / ${2 ** 52})`;
    // From opposite ends, so that changing one share leaves the other split as it is.
    const place = sql`greatest(1, 2 * CAST(${draw} >= ${1 - validation} AS INTEGER), 3 * CAST(${draw} < ${test} AS INTEGER))`;
    return { [outputColumn]: sql`${NAMES}[${place}]` };
  },
  counters: ({ outputColumn }) =>
    NAMES.map((name) => [`${name}_rows`, sql`${sql.column(outputColumn)} = ${name}`] as const),
  folders: ({ folders, outputColumn }) => (folders ? outputColumn : undefined),
});
