import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";
import { project, typeErrors } from "./project.js";

test("a new transform is short, and runs by the printed command where dpk-sql is not installed", async () => {
  const { root, succeed, output } = await workspace({ "a.parquet": texts("one two", "", null) });
  const { stdout } = await succeed("new word-count");
  expect(filesIn(join(root, "word_count"))).toEqual([
    "README.md",
    "word_count.ipynb",
    "word_count.test.ts",
    "word_count.ts",
  ]);
  const lines = readFileSync(join(root, "word_count/word_count.ts"), "utf8").split("\n");
  expect(lines.filter((line) => line.trim()).length).toBeLessThanOrEqual(15);
  await succeed(/^ +dpk-sql (.*)/m.exec(stdout)![1]!);
  expect(await readFolder(output)).toEqual({ "a.parquet": [{ contents: "one two", words: 2 }] });
});

test("its test passes and its types hold, also under a name that JavaScript or the template has taken", async () => {
  const { root, succeed } = await workspace();
  for (const name of ["word_count", "delete", "expect_rows"]) await succeed(`new ${name}`);
  expect(typeErrors(project(root))).toBe("");
  const { stdout } = spawnSync("node_modules/.bin/vitest", ["run", "--reporter=json"], { cwd: root, encoding: "utf8" });
  expect(JSON.parse(stdout)).toMatchObject({ success: true, numPassedTests: 3 });
});

test.each([
  ["new", "Give a name"],
  ["new ../up", "Give a name"],
  ["new list", "is a command"],
  ["new mine", "exists already"],
])("%s is refused, and writes nothing", async (line, message) => {
  const { root, run } = await workspace();
  writeFile(join(root, "mine/mine.ts"), "kept");
  expect(await run(line)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect(filesIn(root)).toEqual(["mine/mine.ts"]);
  expect(readFileSync(join(root, "mine/mine.ts"), "utf8")).toBe("kept");
});
