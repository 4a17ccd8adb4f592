// The packed package, installed in an empty folder as docs/notebooks.md says, under a real kernel.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { blocksOf } from "../docs/page.js";
import { pack, ROOT } from "../plugins/project.js";
import { writeFile } from "../support/folder.js";
import { readColumn, texts, writeFolder } from "../support/parquet.js";
import { bareProject } from "./bare-project.js";
import { python } from "./environment.js";
import { execute, notebookOf, rowsOf, type Shown } from "./notebooks.js";

const { scratch, folder, shell } = bareProject();
const instructions = blocksOf("notebooks.md");

const run = (notebook: string) => execute(join(folder, notebook), join(scratch, "share/jupyter"));

beforeAll(async () => {
  const lines = instructions.find(({ text }) => text.includes("tslab install"))!.text.split("\n");
  await shell(lines.filter((line) => line.startsWith("npm ")).join("\n"), { TARBALL: pack(ROOT, scratch) });
  // Jupyter is in the tests' own environment already, and the kernel is registered in the scratch folder.
  const register = lines.find((line) => line.includes("tslab install"))!;
  await shell(register.replace(".venv/bin/python --sys-prefix", '"$PYTHON" --prefix="$SCRATCH"'), {
    PYTHON: python,
    SCRATCH: scratch,
  });
});

async function runExample(name: string) {
  const path = join(ROOT, "examples", name);
  expect(JSON.parse(readFileSync(path, "utf8")).cells.flatMap(({ outputs = [] }) => outputs)).toEqual([]);
  copyFileSync(path, join(folder, name));
  return run(name);
}

test("the quick start shows its rows and its job as HTML tables", async () => {
  const cells = await runExample("quick-start.ipynb");
  expect(rowsOf(cells.show!)).toHaveLength(6);
  expect(rowsOf(cells.write!)).toEqual([
    ["step", "rows in", "rows out", "removed"],
    ["ededup", "5", "4", "1"],
    ["where", "4", "3", "1"],
    ["doc_id", "3", "3", "0"],
  ]);
  expect(cells.write!.html).toMatch(/<iframe [^>]*srcdoc="[^"]*Where did my data go\?[^"]*Length of the text/);
  expect(cells.result!.text).toBe("Kept 3 of 5 documents.\n");
  expect(rowsOf(cells.group!).slice(1)).toEqual([
    ["en", "2", "70"],
    ["fr", "1", "32"],
  ]);
});

test("transforms that are defined in cells run", async () => {
  const cells = await runExample("write-your-own-transform.ipynb");
  expect(rowsOf(cells.sql!).map((row) => row.at(-1))).toEqual(["words", "7", "9"]);
  expect(rowsOf(cells.arrow!).map((row) => row.at(-1))).toEqual(["sentences", "2", "1", "3"]);
  expect(cells.test!.text).toBe("The test passed.\n");
});

/** Runs a recipe's notebook, and then its pipeline file on the notebook's input. Gives a column on which they agree. */
async function runRecipe(name: string, column: string) {
  const cells = await runExample(`${name}.ipynb`);
  await shell(`npx --no dpk-sql init ${name} && npx --no dpk-sql run ${name}.yaml ${name}/in ${name}/piped`);
  const valuesIn = async (output: string) => Object.values(await readColumn(join(folder, name, output), column)).flat();
  const values = await valuesIn("piped");
  expect(values).toEqual(await valuesIn("out"));
  return { cells, values };
}

const columnOf = (shown: Shown, at = 0) =>
  rowsOf(shown)
    .slice(1)
    .map((row) => row[at]);

test("the recipe pretrain gives the same tokens in both forms", async () => {
  const { cells, values } = await runRecipe("pretrain", "tokens");
  expect(columnOf(cells.clean!)).toEqual(["tides", "bread"]);
  expect(columnOf(cells.clean!, 1)[1]).toContain("<EMAIL_ADDRESS>");
  expect(values).toHaveLength(2);
});

test("the recipe rag gives the same vectors in both forms, and they find the answer", async () => {
  const { cells, values } = await runRecipe("rag", "embeddings");
  expect(values.map((vector) => (vector as number[]).length)).toEqual(Array(5).fill(384));
  expect(columnOf(cells.search!, 1)[0]).toContain("The moon pulls the sea");
});

test("the recipe code keeps the same files in both forms", async () => {
  expect((await runRecipe("code", "title")).values).toEqual(["area.py", "main.go"]);
});

test("the tour runs to its end", async () => {
  const cells = await runExample("tour.ipynb");
  expect(columnOf(cells.ingest!)).toEqual(["The moon pulls the sea twice a day."]);
  expect(cells.marked!.html).not.toContain("Subscribe");
  expect(columnOf(cells.signals!)).toHaveLength(3);
  expect(columnOf(cells.extreme!)).toHaveLength(4);
  expect(cells.files!.text).toMatch(/^test\/.*\.bin\ntest\/.*\.idx\ntrain\/.*\.bin\ntrain\/.*\.idx\n$/);
});

test("the notebook of a new transform runs in its folder", async () => {
  await shell("npx --no dpk-sql new word_count");
  const cells = await run("word_count/word_count.ipynb");
  expect(rowsOf(cells.try!)).toEqual([
    ["contents", "words"],
    ["one two three", "3"],
  ]);
});

test("cells load the package either way, can be run again, and show users' text as text", async () => {
  const markup = "<img src=x> $a$ &lt;";
  await writeFolder(join(folder, "mixed"), { "a.parquet": texts("x", "x", "y") });
  writeFile(join(folder, "mixed/<img src=x>.parquet"), "not parquet");
  const job = 'const job = await read("mixed").pipe(ededup()).write("deduplicated");';
  const use = "console.log(job.rowsOut, job.inputs.failed, process.pid);";
  writeFile(
    join(folder, "cells.ipynb"),
    notebookOf({
      first: instructions.find(({ language }) => language === "ts")!.text,
      load: 'import { ededup, read } from "dpk-sql";\nconsole.log(require("dpk-sql").read === read);',
      markup: `await fromRows([{ "${markup}": "${markup}" }]).show();`,
      job,
      use,
      jobAgain: job,
      useAgain: use,
    }),
  );
  const cells = await run("cells.ipynb");
  expect(rowsOf(cells.first!)).toEqual([["contents"], ["Hello"]]);
  expect(cells.load!.text).toBe("true\n");
  expect(rowsOf(cells.markup!)).toEqual([[markup], [markup]]);
  expect(cells.job!.html).toContain("&#60;img src=x&#62;.parquet");
  expect(cells.markup!.html + cells.job!.html).not.toMatch(/<img|\$a\$/);
  expect(cells.use!.text).toMatch(/^2 1 \d+\n$/);
  expect(cells.useAgain!.text).toBe(cells.use!.text);
});

test("the kernel's compiler checks options against our declarations", async () => {
  writeFile(
    join(folder, "wrong.ipynb"),
    notebookOf({ wrong: 'import { docId } from "dpk-sql";\ndocId({ startId: "one" });' }),
  );
  await expect(run("wrong.ipynb")).rejects.toThrow(/Type 'string' is not assignable to type/);
});
