// To write the generated parts anew: npm run build && npx vitest run test/docs -u
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { expect, test } from "vitest";
import { flagOf } from "../../src/authoring/option-schema.js";
import { Catalog } from "../../src/dataset/catalog.js";
import { jsonText } from "../../src/json-text.js";
import { pipelineSchema } from "../../src/pipeline/json-schema.js";
import { ROOT } from "../plugins/project.js";
import { pageText } from "./page.js";

const definitions = new Catalog().all;

async function expectCurrent(file: string, text: string) {
  const filepath = join(ROOT, file);
  await expect(await format(text, { ...(await resolveConfig(filepath)), filepath })).toMatchFileSnapshot(filepath);
}

function expectTable(page: string, header: string[], rows: string[][]) {
  const lines = [header, header.map(() => "---"), ...rows].map(
    (row) => `| ${row.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`,
  );
  const [before, , after] = pageText(page).split(/<!-- (?:end of )?generated -->/);
  expect(after, `${page} needs the two marks of a generated part`).toBeDefined();
  return expectCurrent(
    `docs/${page}`,
    `${before}<!-- generated -->\n\n${lines.join("\n")}\n\n<!-- end of generated -->${after}`,
  );
}

test.each(definitions)("the page of $name has its current options", async ({ name, options = {} }) => {
  const rows = Object.entries(options).map(([key, { settings }]) => {
    const fallback = settings.fallback === undefined || settings.secret ? "none" : `\`${jsonText(settings.fallback)}\``;
    const meaning = `${settings.help}${settings.secret ? " Secret." : ""}`;
    return [
      `\`${flagOf(key)}\``,
      `\`${key}\``,
      settings.type.replaceAll("|", ", "),
      settings.required ? "required" : fallback,
      meaning,
    ];
  });
  await expectTable(`transforms/${name}.md`, ["Flag", "In code", "Type", "Default", "Meaning"], rows);
});

test("the index lists every built-in transform", async () => {
  const rows = definitions.map(({ name, summary }) => [`[${name}](${name}.md)`, summary]);
  await expectTable("transforms/README.md", ["Transform", "What it does"], rows);
});

test("the JSON Schema of pipeline files is current", async () => {
  await expectCurrent("pipeline.schema.json", JSON.stringify(pipelineSchema(definitions)));
});
