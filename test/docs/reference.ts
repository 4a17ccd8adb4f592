// Checks a transform's reference page: its command and its typed call agree, and give the listed statistics.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { Catalog } from "../../src/dataset/catalog.js";
import { filesIn } from "../support/folder.js";
import { readFolder } from "../support/parquet.js";
import { blocksOf, follow, pageText } from "./page.js";

export const references = new Catalog().all.map(({ name }) => `transforms/${name}.md`);

/** Such a page is left to the integration tests. */
export const needsDownload = (page: string) =>
  blocksOf(page).some(({ language, text }) => language === "sh" && /openai-community\/|text_encoder/.test(text));

async function outcomeOf(root: string) {
  const [{ params, stats }] = JSON.parse(readFileSync(join(root, "out/metadata.json"), "utf8")).steps;
  const files = await readFolder(join(root, "out"));
  // These two tell of the run, not of the document.
  for (const row of Object.values(files).flat()) Object.assign(row, { date_acquired: 0, document_convert_time: 0 });
  for (const name of filesIn(join(root, "out")).filter((own) => !/^_dpk|^metadata\.json$|\.parquet$/.test(own)))
    files[name] = [{ bytes: readFileSync(join(root, "out", name), "hex") }];
  return { files, params, stats };
}

export async function checkReference(page: string) {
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
}
