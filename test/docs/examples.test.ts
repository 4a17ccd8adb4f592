import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { project, ROOT, typeErrors } from "../plugins/project.js";
import { filesIn, writeFile } from "../support/folder.js";
import { blocksOf, follow } from "./page.js";
import { checkReference, needsDownload, references } from "./reference.js";

const tutorials = readdirSync(join(ROOT, "docs/tutorials")).map((name) => `tutorials/${name}`);
const guides = [...tutorials, "plugins.md", "pipelines.md", "outputs.md", "json-lines.md"];

test.each(references.filter((page) => !needsDownload(page)))(
  "the command and the typed call of %s agree, and give the listed statistics",
  checkReference,
);

test.each(guides)("the examples of %s print what it shows", async (page) => {
  const blocks = blocksOf(page);
  expect(blocks.map(({ language }) => language)).toContain("text");
  await follow(blocks);
});

test.each(["indexes.md", "rejected-rows.md", "report.md"])("the commands of %s run", async (page) => {
  const text = `${JSON.stringify({ contents: "The moon pulls the sea twice a day. ".repeat(20) })}\n`.repeat(2);
  const inputs = ["crawl", "january", "february"].map((name) => ({ language: "jsonl", file: `${name}/a.jsonl`, text }));
  const root = await follow([...inputs, ...blocksOf(page)]);
  expect(filesIn(join(root, "clean")).filter((name) => name.endsWith("a.parquet"))).toHaveLength(1);
});

test("the pages' TypeScript passes a strict check, which a misspelt option does not", () => {
  const root = project();
  for (const page of [...references, ...guides]) {
    for (const [at, { language, file = `${at}.mts`, text }] of blocksOf(page).entries()) {
      if (language === "ts") writeFile(join(root, page.replace(".md", ""), file), text);
    }
  }
  writeFile(join(root, "misspelt.ts"), 'import { ededup } from "dpk-sql";\nededup({ docColum: "text" });');
  expect(typeErrors(root).trim().split("\n")).toEqual([expect.stringMatching(/^misspelt\.ts.*'docColum'/)]);
});
