import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { writeFile } from "../support/folder.js";
import { readColumn, texts } from "../support/parquet.js";

test.each([
  ["read_csv('lists/block.csv', header = true)", true],
  ["read_csv(['lists/block.csv'])", true],
  ["'lists/*.csv'", true],
  ['range(1), "lists/block.csv"', true],
  ["read_csv('lists/' || 'block.csv')", false],
])("a resumed job sees a change to %s", async (table, isKnown) => {
  const { succeed, root, output } = await workspace({ "a.parquet": texts("x", "y") });
  const condition = JSON.stringify(`contents NOT IN (SELECT word FROM ${table})`);
  writeFile(`${root}/p.yaml`, `version: 1\nsteps:\n  - where: ${condition}\n`);
  const resumed = async () => (await succeed("run p.yaml in out --resume")).stderr;
  writeFile(`${root}/lists/block.csv`, "word,n\nx,1\n");
  await resumed();
  expect((await resumed()).includes("finished already")).toBe(isKnown);
  writeFile(`${root}/lists/block.csv`, "word,n\ny,1\n");
  expect(await resumed()).toContain("a file that where's SQL reads has changed");
  expect(await readColumn(output, "contents")).toEqual({ "a.parquet": ["x"] });
});
