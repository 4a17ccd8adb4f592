import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Catalog } from "../../src/dataset/catalog.js";
import { project, ROOT, typeErrors } from "../plugins/project.js";
import { writeFile } from "../support/folder.js";
import { readFolder } from "../support/parquet.js";
import { blocksOf, follow, pageText } from "./page.js";

const references = new Catalog().all.map(({ name }) => `transforms/${name}.md`);
const tutorials = readdirSync(join(ROOT, "docs/tutorials")).map((name) => `tutorials/${name}`);
const guides = [...tutorials, "plugins.md", "pipelines.md"];

async function outcomeOf(root: string) {
  const [{ params, stats }] = JSON.parse(readFileSync(join(root, "out/metadata.json"), "utf8")).steps;
  const files = await readFolder(join(root, "out"));
  // These two tell of the run, not of the document.
  for (const row of Object.values(files).flat()) Object.assign(row, { date_acquired: 0, document_convert_time: 0 });
  const csv = join(root, "out/words.csv");
  return { files: existsSync(csv) ? { csv: [readFileSync(csv, "utf8")] } : files, params, stats };
}

test.each(references)("the command and the typed call of %s agree, and give the listed statistics", async (page) => {
  const blocks = blocksOf(page);
  const [command, call] = await Promise.all([
    follow(blocks.filter(({ language }) => language !== "ts")).then(outcomeOf),
    follow(
      blocks.filter(({ language, text }) => language !== "text" && !(language === "sh" && text.includes("dpk-sql"))),
    ).then(outcomeOf),
  ]);
  expect(Object.values(command.files).flat()).not.toEqual([]);
  expect(call).toEqual(command);

  const section = /^## Statistics$([^]*?)^## /m.exec(pageText(page))![1]!;
  const listed = (section.match(/^\|[^|]*/gm) ?? []).join().match(/(?<=[| ]`)[^`]+(?=`)/g) ?? [];
  const given = Object.keys(command.stats).map((key) => key.replace(/'.*'/, "'…'"));
  expect(new Set(listed)).toEqual(new Set(given));
});

test.each(guides)("the examples of %s print what it shows", async (page) => {
  const blocks = blocksOf(page);
  expect(blocks.map(({ language }) => language)).toContain("text");
  await follow(blocks);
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
