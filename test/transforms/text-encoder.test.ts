import { join } from "node:path";
import { textEncoder } from "dpk-sql";
import { expect, test } from "vitest";
import { loadTokenizer } from "../../src/models/tokenizer/index.js";
import { embedderOf } from "../../transforms/text-encoder/embedder.js";
import { folders } from "../api/support.js";
import { tokenizerFolder, wordPiece } from "../models/tokenizers.js";
import { writeFile } from "../support/folder.js";
import { columnsOf, readColumn, texts } from "../support/parquet.js";

/** On a network that gives each token the vector (its id, 1). */
async function embed(text: string, files: Record<string, unknown>, choices = {}) {
  const folder = tokenizerFolder(wordPiece());
  const modelOf = (...names: string[]) => ({ files: new Map(names.map((name) => [name, join(folder, name)])) });
  for (const [name, contents] of Object.entries(files)) writeFile(join(folder, name), JSON.stringify(contents));
  const settings = modelOf(...Object.keys(files));
  const run = async ({ input_ids: { data } }) => ({
    states: { data: Float32Array.from([...data].flatMap((id) => [Number(id), 1])), dims: [1, data.length, 2] },
  });
  const parts = {
    tokenizer: loadTokenizer(modelOf("tokenizer.json")),
    network: { ...settings, outputNames: ["states"], run },
    settings,
  };
  return [...(await embedderOf(parts, { modelMaxSeqLength: 99, pooling: "auto", ...choices })(text))!];
}

test("pooling, scaling and the length limit follow the model's files, unless the options say otherwise", async () => {
  const pooled = (mode: string) => ({ "1_Pooling/config.json": { [`pooling_mode_${mode}`]: true } });
  expect(await embed("one two three", {})).toEqual([3, 1]);
  expect(await embed("one two three", pooled("max_tokens"))).toEqual([5, 1]);
  expect(await embed("one", pooled("lasttoken"))).toEqual([2, 1]);
  expect(await embed("one", pooled("max_tokens"), { pooling: "cls" })).toEqual([1, 1]);
  expect(await embed("one two", { "sentence_bert_config.json": { max_seq_length: 3 } })).toEqual([2, 1]);
  expect(await embed("one two", { "config.json": { max_position_embeddings: 9 } }, { modelMaxSeqLength: 3 })).toEqual([
    2, 1,
  ]);
  const layer = (name: string) => ({ "modules.json": [{ type: `sentence_transformers.models.${name}` }] });
  expect(Math.hypot(...(await embed("one", layer("Normalize"))))).toBeCloseTo(1);
  await expect(embed("one", layer("Dense"))).rejects.toThrow("Dense layer");
  await expect(embed("one", pooled("weightedmean_tokens"))).rejects.toThrow("--pooling");
});

test("existing vectors become float32 without a model", async () => {
  const { output, write } = await folders({
    "a.parquet": "FROM (VALUES ([0.5, 2]::DOUBLE[], 1), (NULL, 2)) t(embeddings, n)",
  });
  await write(textEncoder({ embeddingsExist: true, modelName: "./absent" }));
  expect(await readColumn(output, "embeddings")).toEqual({ "a.parquet": [[0.5, 2], null] });
  expect(await columnsOf(join(output, "a.parquet"))).toEqual(["n INTEGER", "embeddings FLOAT[]"]);
});

test("without ONNX Runtime, the error gives the command that installs it", async () => {
  const { write } = await folders({ "a.parquet": texts("x") });
  await expect(write(textEncoder())).rejects.toThrow("npm install --ignore-scripts onnxruntime-node");
});
