import type { Vector } from "apache-arrow";
import { defineTransform, option } from "../../src/authoring/index.js";
import { POOLINGS, SETTINGS_FILES } from "./settings.js";

/** Lists of float32. Parquet has no list of fixed size, and DuckDB no half precision. */
async function vectorColumn(vectors: readonly (Float32Array | null)[]): Promise<Vector> {
  const { Field, Float32, List, makeData, makeVector } = await import("apache-arrow");
  const valueOffsets = new Int32Array(vectors.length + 1);
  const nullBitmap = new Uint8Array(Math.ceil(vectors.length / 8));
  vectors.forEach((vector, row) => {
    valueOffsets[row + 1] = (valueOffsets[row] ?? 0) + (vector?.length ?? 0);
    if (vector) nullBitmap[row >> 3] = (nullBitmap[row >> 3] ?? 0) | (1 << (row & 7));
  });
  const data = new Float32Array(valueOffsets.at(-1) ?? 0);
  vectors.forEach((vector, row) => data.set(vector ?? [], valueOffsets[row]));
  const [type, child] = [new List(new Field("item", new Float32(), true)), makeData({ type: new Float32(), data })];
  return makeVector(makeData({ type, length: vectors.length, valueOffsets, nullBitmap, child }));
}

function existing(value: unknown, column: string): Float32Array {
  const items = typeof value === "object" ? Array.from(value as Iterable<unknown>) : [value];
  if (items.every((item) => typeof item === "number" || typeof item === "bigint"))
    return Float32Array.from(items, Number);
  throw new Error(`The column "${column}" does not hold lists of numbers.`);
}

export const textEncoder = defineTransform({
  name: "text_encoder",
  summary: "Add an embedding of each text, from a sentence-transformers model in ONNX.",
  module: import.meta.url,
  options: {
    modelName: option.model("Xenova/all-MiniLM-L6-v2").describe("A name on the hub, or a folder."),
    contentColumnName: option.textColumn().describe("The text."),
    outputEmbeddingsColumnName: option.column("embeddings").describe("The column for the vectors."),
    modelMaxSeqLength: option
      .integer(2048)
      .check((length) => length > 0, "must be above 0")
      .describe("Tokens beyond this, or beyond the model's own limit, are cut off."),
    pooling: option.choice(["auto", ...POOLINGS]).describe("How tokens' vectors become one. auto is the model's way."),
    normalize: option.boolean().optional().describe("Scale vectors to length 1. By default, as the model says."),
    embeddingBatchSize: option.integer(8).describe("Has no effect."),
    embeddingsExist: option.boolean(false).describe("Load no model, and only turn the vectors' column into float32."),
  },
  resources({ modelName: path, embeddingsExist }) {
    const ifNeeded = <const Resource>(resource: Resource) => (embeddingsExist ? undefined : resource);
    return {
      network: ifNeeded({ path, as: "onnx", optionalFiles: ["config.json"] }),
      tokenizer: ifNeeded({ path, as: "tokenizer" }),
      settings: ifNeeded({ path, as: "model", optionalFiles: SETTINGS_FILES, orOriginal: true }),
    };
  },
  arrow: {
    reads: (given) => [given.embeddingsExist ? given.outputEmbeddingsColumnName : given.contentColumnName],
    batch: 512,
    async setup({ options, resources: { network, tokenizer, settings } }) {
      if (!network || !tokenizer || !settings) return undefined;
      const embed = (await import("./embedder.js")).embedderOf({ network, tokenizer, settings }, options);
      // A network of another kind is refused here, once, and not for each file.
      await embed("a");
      return embed;
    },
    async addColumns(table, { options: { contentColumnName, outputEmbeddingsColumnName: name }, state: embed }) {
      const vectors = [];
      for (const value of (table.getChildAt(0) ?? []) as Iterable<unknown>) {
        if (value === null) vectors.push(null);
        else if (!embed) vectors.push(existing(value, name));
        else if (typeof value === "string") vectors.push(await embed(value));
        else throw new Error(`The column "${contentColumnName}" does not hold text.`);
      }
      return { [name]: await vectorColumn(vectors) };
    },
  },
  after: (_, { rowsOut }) => ({ num_rows: rowsOut }),
});
