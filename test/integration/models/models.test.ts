// Real models, from the hub or from its cache.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findModel, loadModel } from "../../../src/models/index.js";
import { native } from "../../../src/models/tokenizer/native.js";
import { Stores } from "../../../src/storage/stores.js";
import { checkReference, needsDownload, references } from "../../docs/reference.js";
import { ROOT } from "../../plugins/project.js";
import { workspace } from "../../support/command.js";
import { readColumn, texts } from "../../support/parquet.js";
import { runPython } from "../environment.js";
import reference from "./vectors.json" with { type: "json" };

test.each(references.filter(needsDownload))("the examples of %s work", checkReference);

test.each(["openai-community/gpt2", "google-bert/bert-base-uncased"])("%s gives the reference's ids", async (path) => {
  const stores = new Stores();
  const found = await findModel(stores, { path, as: "tokenizer" }, {});
  const [ours, { files }] = [await loadModel(stores, found), await loadModel(stores, { ...found, as: "model" })];
  const theirs = native().Tokenizer.fromString(readFileSync(files.get("tokenizer.json"), "utf8"));
  const everyScript = Array.from({ length: 9000 }, (_, at) => String.fromCodePoint(at < 5000 ? at : at * 15)).join("");
  for (const text of [readFileSync(join(ROOT, "docs/architecture.md"), "utf8"), everyScript, "a<|endoftext|>[SEP]b"]) {
    const expected = await theirs.encode(text, null, { addSpecialTokens: true });
    expect([...ours.prefix, ...ours.encode(text), ...ours.suffix]).toEqual(expected.getIds());
  }
});

test("text_encoder gives the vectors of sentence-transformers, and NULL for NULL", async () => {
  const { succeed, output } = await workspace({ "a.parquet": texts(null, ...reference.cases.map(({ text }) => text)) });
  await succeed("text_encoder in out --model-name Xenova/all-MiniLM-L6-v2");
  const [none, ...vectors] = (await readColumn(output, "embeddings"))["a.parquet"] as number[][];
  expect([none, ...vectors.map((vector) => Math.hypot(...vector).toFixed(4))]).toEqual([
    null,
    ...Array(4).fill("1.0000"),
  ]);
  for (const [at, { vector }] of reference.cases.entries()) {
    const expected = vector.split(" ").map(Number);
    const product = expected.reduce((sum, value, place) => sum + value * vectors[at]![place]!, 0);
    expect(product / Math.hypot(...expected)).toBeGreaterThan(0.999);
  }
});

test("pyarrow reads a token file, a batch for each document", async () => {
  const rows = ["Hello world", "Hello"].map((contents) => ({ document_id: contents, contents }));
  const { succeed, output } = await workspace({ "a.parquet": rows });
  await succeed("tokenization2arrow in out --tokenizer openai-community/gpt2");
  const program = `import json, sys, pyarrow as pa
file = pa.ipc.open_file(sys.argv[1])
print(json.dumps([str(file.schema), *(file.get_batch(i)[0].to_pylist() for i in range(file.num_record_batches))]))`;
  expect(runPython(program, join(output, "a.arrow"))).toEqual(["tokens: uint32", [15496, 995], [15496]]);
});
