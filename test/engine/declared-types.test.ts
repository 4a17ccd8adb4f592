import { defineTransform, filter } from "dpk-sql";
import { expect, test } from "vitest";
import { folders, numbered } from "../api/support.js";
import { columnsOf, readColumn } from "../support/parquet.js";

const FILES = { "a.parquet": numbered(0, 2), "b.parquet": numbered(2, 4) };
const tags = (types?: Record<string, string>, valueOf = (n: number): unknown => (n === 3 ? ["x"] : [])) =>
  defineTransform({
    name: "tags",
    summary: "Adds a column.",
    arrow: {
      types: types && (() => types),
      addColumns: (table) => ({ tags: Array.from(table.getChild("n")!, (n) => valueOf(Number(n))) }),
    },
  })();

test("a declared column has its type in every file, whatever the values there", async () => {
  const { write, output } = await folders(FILES);
  const { notices } = await write([tags({ tags: "VARCHAR[]" }), filter({ criteriaList: ["'y' NOT IN tags"] })]);
  expect(await readColumn(output, "tags")).toEqual({ "a.parquet": [[], []], "b.parquet": [[], ["x"]] });
  expect([notices, (await columnsOf(`${output}/a.parquet`)).at(-1)]).toEqual([[], "tags VARCHAR[]"]);
});

test("a type that had to be guessed gets a notice with the remedy", async () => {
  const { notices } = await (await folders(FILES)).write(tags());
  expect(notices).toEqual([expect.stringMatching(/"tags" only NULL or empty lists.*`types`/)]);
});

test("with declared types, wrong SQL in a later step is found before the work", async () => {
  const steps = [tags({ tags: "VARCHAR[]" }), filter({ criteriaList: ["len(tag) > 0"] })];
  await expect((await folders(FILES)).write(steps)).rejects.toThrow('Did you mean "tags"?');
});

test.each([
  [{ tags: "INTEGER" }, (n: number) => n / 2, "a value that INTEGER cannot hold"],
  [{ other: "INTEGER" }, (n: number) => n, "gave the columns tags, and its `types` has other"],
])("values that do not fit %j fail their file", async (types, valueOf, message) => {
  const { failures } = await (await folders(FILES)).write(tags(types, valueOf));
  expect(failures[0]?.message).toContain(message);
});
