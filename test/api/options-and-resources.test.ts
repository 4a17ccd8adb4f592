import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { defineTransform, ededup, fromRows, option, read, runTransform, sql } from "dpk-sql";
import { describe, expect, test } from "vitest";
import { filesIn, temporaryFolder, writeFile } from "../support/folder.js";
import { readFolder, texts, writeParquet } from "../support/parquet.js";
import { leaky, resourceful } from "./fixtures/transforms.js";
import { folders, ONE, PLACES } from "./support.js";

const define = (parts) => defineTransform({ name: "mine", summary: "A test.", ...parts });
const SECRET = "made-up'marker\"7";
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");

test("options are checked when a step is made", () => {
  const mine = define({
    options: { low: option.integer(0), high: option.integer() },
    validate: ({ low, high }) => (low > high ? "`low` must not exceed `high`." : undefined),
  });
  expect(() => mine({})).toThrow("mine: high is required");
  expect(() => mine({ high: 1.5 })).toThrow("high must be a whole number");
  expect(() => mine({ high: -1 })).toThrow("mine: low must not exceed high.");
  expect(() => mine({ hihg: 1 })).toThrow('Did you mean "high"?');
});

test("a misspelt option of the dataframe is an error", async () => {
  const rows = fromRows([{ n: 1 }]);
  expect(() => read("in", { maxfiles: 1 })).toThrow('Did you mean "maxFiles"?');
  expect(() => rows.sample(0.5, { sed: 1 })).toThrow('Did you mean "seed"?');
  expect(() => rows.pipe(ededup)).toThrow("Call the transform");
  await expect(rows.count({ worker: 1 })).rejects.toThrow('Did you mean "workers"?');
  await expect(rows.write(temporaryFolder(), { prun: true })).rejects.toThrow('Did you mean "prune"?');
});

test("runTransform takes DPK's parameter names, with or without their prefixes", async () => {
  const { input, output } = await folders({
    "a.parquet": [{ text: "x" }, { text: "x" }],
    "b.parquet": [{ text: "y" }],
  });
  const params = { ededup_doc_column: "text", int_column: "id", doc_id_start_id: "5", data_max_files: 1 };
  await runTransform("ededup,doc_id", { input, output, params, ...ONE });
  expect(await readFolder(output)).toEqual({ "a.parquet": [{ text: "x", id: 5 }] });
  const wrong = (given) => runTransform("ededup,doc_id", { input, output, params: given });
  await expect(wrong({ ededup_doc_colum: "text" })).rejects.toThrow('Did you mean "ededup_doc_column"?');
  await expect(wrong({ doc_column: "text" })).rejects.toThrow("belongs to several steps");
  await expect(wrong({ int_column: "a", doc_id_int_column: "b" })).rejects.toThrow("given twice");
});

describe.each(PLACES)("$place", ({ at }) => {
  test("a step gets its resources in each form, and what `before` gave", async () => {
    const { root, data } = await folders({ "in.parquet": texts("x") });
    writeFile(join(root, "lists/a.txt"), "\ufeffé\r\n\r\n b \r\n");
    writeFile(join(root, "lists/b.txt"), utf16("日本\r\nd"));
    const [row] = await data.pipe(at(resourceful)({ folder: join(root, "lists"), start: 2n ** 60n })).toArray(ONE);
    expect({ ...row, raw: Buffer.from(row.raw).toString() }).toEqual({
      raw: "\ufeffé\r\n\r\n b \r\n",
      all: ["a.txt", "b.txt"],
      words: ["é", "b", "日本", "d"],
      shared: { files: ["in.parquet"], once: ["日本", "d"] },
      next: 2n ** 60n + 1n,
    });
  });

  test("a secret in a thrown message reaches no event, result or file", async () => {
    const { output, write } = await folders({ "a.parquet": texts("x") });
    const events = [];
    const step = at(leaky)({ token: SECRET });
    const result = await write(step, { onEvent: (event) => events.push(event) });
    expect(result.failures[0].message).toContain("The server refused");
    const written = filesIn(output).map((name) => readFileSync(join(output, name), "utf8"));
    expect(inspect([events, result, written], { depth: null })).not.toContain("marker");
  });
});

test("a secret in SQL or in statistics reaches no plan, error or file", async () => {
  const { data, output, write } = await folders({ "a.parquet": texts("x") });
  const mine = (parts) => define({ options: { token: option.string().secret() }, ...parts })({ token: SECRET });
  const salted = mine({
    keep: ({ token }) => ({ [`equals ${token}`]: sql`contents <> ${token}` }),
    after: ({ token }) => ({ url: `https://host/?key=${token}` }),
  });
  const plan = await data.pipe(salted).explain(ONE);
  expect(plan).toContain("contents <>");
  await write(salted);
  const wrong = mine({ columns: ({ token }) => ({ a: sql`no_such(${token})` }) });
  const error = await data
    .pipe(wrong)
    .count(ONE)
    .catch((thrown) => thrown);
  expect(error.message).toContain("no_such");
  const shown = { plan, error, metadata: readFileSync(join(output, "metadata.json"), "utf8") };
  expect(
    Object.keys(shown).filter((key) => inspect(shown[key], { depth: null, maxStringLength: null }).includes("marker")),
  ).toEqual([]);
});

const blocking = define({
  options: { path: option.path(), scope: option.choice(["worker", "job"]) },
  resources: ({ path, scope }) => ({ blocked: { path, as: "table", scope } }),
  keep: () => ({ blocked: sql`contents NOT IN (SELECT line FROM ${sql.resource("blocked")})` }),
});

test.each([
  ["list.txt", "worker", utf16("é\r\nc\r\n")],
  ["list.txt", "job", "\ufeffé\r\nc"],
  ["list.jsonl", "worker", '\ufeff{"line": "é"}\r\n{"line": "c"}\r\n'],
  ["it's[1].parquet", "job", [{ line: "é" }, { line: "c" }]],
])("%s is a table in SQL, with %s scope", async (name, scope, contents) => {
  const { root, data } = await folders({ "a.parquet": texts("é", "b"), "b.parquet": texts("c", "d") });
  const path = join(root, name);
  await (Array.isArray(contents) ? writeParquet : writeFile)(path, contents);
  expect(await data.pipe(blocking({ path, scope })).toArray({ workers: 2 })).toEqual(texts("b", "d"));
});

test("a resource folder that mixes tables and plain lines is refused, so that none is passed over", async () => {
  const { root, write } = await folders({ "a.parquet": texts("x") });
  writeFile(join(root, "lists/a.jsonl"), '{"line": "y"}');
  writeFile(join(root, "lists/b.txt"), "x");
  await expect(write(blocking({ path: join(root, "lists") }))).rejects.toThrow(/a\.jsonl.*b\.txt/);
});

test("a missing resource is named", async () => {
  const { root, write } = await folders({ "a.parquet": texts("x") });
  await expect(write(blocking({ path: join(root, "absent.txt") }))).rejects.toThrow(/mine.*absent\.txt does not exist/);
});
