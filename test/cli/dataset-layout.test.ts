import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ededup, filter, shuffle, split } from "dpk-sql";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { splitsOf } from "../../src/runtime/results/card-splits.js";
import { folders, numbered } from "../api/support.js";
import { INLINE } from "../engine/tuned.js";
import { workspace } from "../support/command.js";
import { filesIn, writeFile } from "../support/folder.js";
import { readFolder, texts } from "../support/parquet.js";

const DATASET = { ...INLINE, layout: "dataset" } as const;
const cardIn = (folder: string) => readFileSync(join(folder, "README.md"), "utf8");

test("the card has the splits, the columns and what each step removed, but no path", async () => {
  const { root, write, output } = await folders({ "a.parquet": numbered(0, 100) });
  writeFile(join(root, "bad.csv"), "n\n1\n2\n");
  const steps = [
    filter({ criteriaList: [`n NOT IN (FROM '${root}/bad.csv')`, "n <> 5 OR contents || '' = ''"] }),
    split({ validation: 0, test: 0.5 }),
  ];
  const { outputs } = await write(steps, DATASET);
  expect(outputs.map(({ name }) => name)).toEqual(["data/test/a.parquet", "data/train/a.parquet"]);
  expect(readdirSync(output).sort()).toEqual([".dpk", "README.md", "data"]);
  const card = cardIn(output);
  expect(parse(card.split("---\n")[1]!).configs).toEqual([
    {
      config_name: "default",
      data_files: ["train", "test"].map((name) => ({ split: name, path: [`data/${name}/**/*.parquet`] })),
    },
  ]);
  expect(card).toContain(`| test | ${outputs[0]!.rows} | 1 |`);
  expect(card).toContain("| `n` | `int64` |");
  expect(card).toContain("| `filter` | 100 | 97 | `n NOT IN (FROM '…')`: 2; `n <> 5 OR contents \\|\\| '' = ''`: 1 |");
  expect(card).not.toContain(root);
});

test("the card follows --resume and --prune, and an index is among the bookkeeping", async () => {
  const { write, input, output } = await folders({ "a.parquet": numbered(0, 2), "b.parquet": numbered(2, 5) });
  const options = { ...DATASET, format: "jsonl", resume: true } as const;
  await write(ededup(), options);
  const first = cardIn(output);
  expect((await write(ededup(), options)).notices).toEqual(["Resumed: the job was finished already."]);
  expect(cardIn(output)).toBe(first);
  rmSync(join(input, "b.parquet"));
  await write(ededup(), { ...options, prune: true });
  expect([first, cardIn(output)]).toEqual([expect.stringContaining("Rows: 5."), expect.stringContaining("Rows: 2.")]);
  expect(filesIn(output).filter((name) => !name.startsWith(".dpk/"))).toEqual(["README.md", "data/a.jsonl"]);
  expect(existsSync(join(output, ".dpk/snapshot"))).toBe(true);
});

test("a README.md that is someone else's, or was edited, stays", async () => {
  const { write, output } = await folders({ "a.parquet": numbered(0, 2) });
  await write([], DATASET);
  appendFileSync(join(output, "README.md"), "My own words.\n");
  const edited = cardIn(output);
  expect((await write([], DATASET)).notices).toEqual([expect.stringContaining("The data card is in .dpk/README.md")]);
  expect(cardIn(output)).toBe(edited);
  expect(cardIn(join(output, ".dpk"))).toContain("Rows: 2.");
});

test("the job says that datasets will lack the columns which only the folders have", async () => {
  const { write } = await folders({ "a.parquet": numbered(0, 2) });
  const { notices } = await write([], { ...DATASET, partitionBy: "n", partitionColumns: "drop" });
  expect(notices).toEqual([expect.stringContaining("it will lack n.")]);
});

test("one folder does not take both layouts", async () => {
  const [a, b] = [await folders({ "a.parquet": numbered(0, 2) }), await folders({ "a.parquet": numbered(0, 2) })];
  await Promise.all([a.write([], DATASET), b.write([], INLINE)]);
  await expect(a.write([], INLINE)).rejects.toThrow("has the dataset layout");
  await expect(b.write([], DATASET)).rejects.toThrow("in the default layout");
});

test("files that are named for a split are never put among the training rows", () => {
  const names = [
    "test-00001.parquet",
    "test-00002.parquet",
    "validation.parquet",
    "x/split=test/a.parquet",
    "testimony[1].parquet",
  ];
  expect(splitsOf(names.map((name) => ({ name, size: 1 }))).map(({ name, patterns }) => [name, patterns])).toEqual([
    ["train", ["testimony[[]1].parquet"]],
    ["validation", ["validation.parquet"]],
    ["test", ["test-*.parquet", "x/split=test/**/*.parquet"]],
  ]);
});

test("convert changes only the layout, and report finds the record there", async () => {
  const { succeed, output } = await workspace({ "a.parquet": texts("one", "one", null) });
  await succeed("convert in out --layout dataset");
  expect(await readFolder(output)).toEqual({ "data/a.parquet": texts("one", "one", null) });
  expect(await succeed("report out")).toMatchObject({ stdout: "Wrote out/.dpk/report.html\n", stderr: "" });
});

test("a plug-in named convert wins over the command", async () => {
  const { root, succeed, output } = await workspace({ "a.parquet": texts("one") });
  writeFile(
    join(root, "own.mjs"),
    `import { defineTransform, option, sql } from "dpk-sql";
    export const convert = defineTransform({ name: "convert", summary: "Mine.", options: { layout: option.string() },
      columns: ({ layout }) => ({ layout: sql\`\${layout}\` }) });`,
  );
  await succeed("convert in out --plugin own.mjs --layout wide");
  expect(await readFolder(output)).toEqual({ "a.parquet": [{ contents: "one", layout: "wide" }] });
});

test.each([[[]], [[shuffle()]]])("the card of JSON Lines has the keys that no step reads", async (steps) => {
  const { write, output } = await folders({ "a.jsonl": '{"text": "a", "tags": ["x"], "gone": 1}\n' });
  await write([filter({ columnsToDrop: ["gone"] }), ...steps], { ...DATASET, format: "jsonl" });
  expect(cardIn(output)).toContain("| --- | --- |\n| `text` | `string` |\n| `tags` | `list<string>` |\n\n");
});

test("--single-file may stand before the input", async () => {
  const { root, succeed } = await workspace({ "a.parquet": texts("one") });
  await succeed("convert --single-file in all.jsonl");
  expect(readFileSync(join(root, "all.jsonl"), "utf8")).toBe('{"contents":"one"}\n');
});
