import { join } from "node:path";
import { expect, test } from "vitest";
import { Catalog } from "../../src/dataset/catalog.js";
import { UsageError } from "../../src/errors.js";
import { readPipeline } from "../../src/pipeline/pipeline-file.js";
import { SAVED_AS } from "../plugins/saved-as.js";
import { temporaryFolder, writeFile } from "../support/folder.js";

function read(content: string | Uint8Array, variables = {}) {
  const path = join(temporaryFolder(), "p.yaml");
  writeFile(path, content);
  return readPipeline(path, new Catalog(), variables, []);
}

async function refusalOf(content: string | Uint8Array) {
  const error = await read(content).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  return error.message as string;
}

const steps = (text: string) => `version: 1\nsteps:\n  - digest\n${text}\n`;

test.each(SAVED_AS)("a pipeline is read from %s, and its lines are counted", async (_, save) => {
  const pipeline = await read(save(steps("  - ededup:\n      doc_column: é")));
  expect(pipeline.steps[1]!.parameters.doc_column).toBe("é");
  expect(await refusalOf(save(steps("  - nothing")))).toContain("p.yaml:4:");
});

test("a value stays as it was typed, and a variable cannot add a key", async () => {
  const text = steps("  - doc_id: &ids { doc_column: no, hash_column: 007, int_column: '${X}' }\n  - doc_id: *ids");
  const pipeline = await read(text, { X: "a, start_id: 5" });
  const parameters = { doc_column: "no", hash_column: "007", int_column: "a, start_id: 5", start_id: 0n };
  expect(pipeline.steps.slice(1)).toMatchObject([{ parameters }, { parameters }]);
});

test.each<[number, string, string]>([
  [1, 'starts with "version: 1"', ""],
  [1, 'starts with "version: 1"', "steps: [digest]"],
  [1, 'starts with "version: 1"', "version: one\nsteps: [digest]"],
  [1, "version has no value", "version:\nsteps: [digest]"],
  [2, "not 2. Upgrade", "# New.\nversion: 2\nstages: []"],
  [1, "no-break space", "version:\u00a01\nsteps: [digest]"],
  [1, "Remove the ``` lines", "```yaml\nversion: 1\nsteps: [digest]\n```"],
  [2, 'Did you mean "steps"', "version: 1\nstep: [digest]"],
  [2, "at least one step", "version: 1\nsteps:"],
  [2, "steps must be a list", "version: 1\nsteps: digest"],
  [4, "workers must be a whole number", steps("workers: many")],
  [4, "gone.ts does not exist", steps("plugins: [gone.ts]")],
  [4, "given twice", steps("steps: []")],
  [4, "second document", steps("---\nversion: 1")],
  [4, "not with tabs", steps("\t- ededup")],
  [4, 'Did you mean "ededup"', steps("  - ededupe")],
  [4, "where needs its SQL", steps("  - where")],
  [4, "in quotes", steps("  - ededup: { doc_column: ${X} }")],
  [4, 'Indent "doc_column" further', steps("  - ededup:\n    doc_column: text")],
  [4, "name a column to add, with hash_column or int_column", steps("  - doc_id")],
  [6, 'Did you mean "start_id"', steps("  - doc_id:\n      int_column: id\n      strat_id: 1")],
  [6, "start_id must be a whole number", steps("  - doc_id:\n      int_column: id\n      start_id: 1.5")],
  [6, "int_column is given twice", steps("  - doc_id:\n      int_column: id\n      intColumn: id")],
  [5, "the variable UNSET is not set", steps("  - doc_id:\n      int_column: ${UNSET}")],
  [5, "scope must be one of file, dataset", steps("  - sql:\n      scope: all")],
])("line %i: %s", async (line, message, content) => {
  const refusal = await refusalOf(content);
  expect(refusal).toContain(`p.yaml:${line}: `);
  expect(refusal).toContain(message);
});

test("a legacy encoding is refused with its line", async () => {
  expect(await refusalOf(Buffer.from(steps("  - where: a = 'é'"), "latin1"))).toContain("line 4 is not valid UTF-8");
});

test.each([
  "*MARKER",
  "!MARKER",
  "!a!MARKER",
  "|MARKER",
  ">MARKER",
  '"a"MARKER',
  '"\\UMARKER12"',
  "[MARKER",
  "a: MARKER",
  "${MARKER",
])("the unquoted secret %s is not repeated in the error", async (secret) => {
  const refusal = await refusalOf(steps(`  - noop:\n      pwd: ${secret}`));
  expect(refusal).toMatch(/p\.yaml:[56]: /);
  expect(refusal).not.toContain("MARKER");
});
