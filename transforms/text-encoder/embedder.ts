// A sentence-transformers model on ONNX Runtime: tokens, the network, pooling, and scaling to unit length.
import { readFileSync } from "node:fs";
import type { Model, OnnxModel, Tokenizer } from "../../src/authoring/index.js";
import { POOLINGS, type Pooling } from "./settings.js";

type Settings = Readonly<Record<string, unknown>>;

interface Choices {
  readonly modelMaxSeqLength: number;
  readonly pooling: Pooling | "auto";
  readonly normalize: boolean | undefined;
}

interface Parts {
  readonly tokenizer: Tokenizer;
  readonly network: OnnxModel;
  readonly settings: Model;
}

/** The output of a network that was exported with its pooling and all that follows. */
const FINISHED = "sentence_embedding";
/** The families whose positions start after the padding token's. */
const LATE_POSITIONS = /roberta|mpnet|camembert/;

function read({ files }: Model, name: string): unknown {
  const path = files.get(name);
  if (path === undefined) return undefined;
  try {
    return JSON.parse(readFileSync(path, "utf8").replace(/^\ufeff/, ""));
  } catch (cause) {
    throw new Error(`The model's ${name} is not JSON. Copy it again.`, { cause });
  }
}

const settingsIn = (model: Model, name: string): Settings => ({ ...(read(model, name) as Settings) });

function poolingOf(config: Settings): Pooling {
  const flagged = Object.keys(config).filter((key) => key.startsWith("pooling_mode_") && config[key] === true);
  const modes = [config.pooling_mode ?? flagged].flat().map((mode) => (mode as string).replace("pooling_mode_", ""));
  const [mode = "mean", other] = modes.map((name) => name.replace(/_?tokens?$/, ""));
  const known = POOLINGS.find((name) => name === mode);
  if (known && other === undefined) return known;
  throw new Error(`The model's pooling, ${modes.join(" and ")}, is not supported. Choose one with --pooling.`);
}

function pool(states: Float32Array, width: number, pooling: Pooling): Float32Array {
  if (pooling === "cls") return states.slice(0, width);
  if (pooling === "last") return states.slice(-width);
  return Float32Array.from({ length: width }, (_, column) => {
    let [sum, most] = [0, -Infinity];
    for (let at = column; at < states.length; at += width) {
      sum += states[at] ?? 0;
      most = Math.max(most, states[at] ?? 0);
    }
    return pooling === "max" ? most : (sum * width) / states.length;
  });
}

function toUnitLength(vector: Float32Array): Float32Array {
  const length = Math.max(1e-12, Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0)));
  return vector.map((value) => value / length);
}

/** The most tokens that both the model and the user allow. */
function limitOf({ tokenizer, network, settings }: Parts, asked: number): number {
  const { max_position_embeddings: positions, model_type: family } = settingsIn(network, "config.json");
  const own = settingsIn(settings, "sentence_bert_config.json").max_seq_length ?? tokenizer.config.model_max_length;
  const placed = Number(positions) - (LATE_POSITIONS.test(String(family)) ? 2 : 0);
  return Math.min(asked, ...[Number(own), placed].filter((limit) => limit > 0));
}

/** Texts go one at a time. On a CPU that wastes nothing on padding, and a vector cannot depend on its neighbours. */
export function embedderOf(parts: Parts, choices: Choices): (text: string) => Promise<Float32Array | null> {
  const { tokenizer, network, settings } = parts;
  const modules = ((read(settings, "modules.json") ?? []) as { type: string }[]).map(({ type }) =>
    type.replace(/.*\./, ""),
  );
  const isFinished = choices.pooling === "auto" && network.outputNames.includes(FINISHED);
  const unknown = modules.find((name) => !["Transformer", "Pooling", "Normalize"].includes(name));
  if (unknown !== undefined && !isFinished)
    throw new Error(
      `The model has a ${unknown} layer that its ONNX file lacks. Export it with the output ${FINISHED}.`,
    );
  const pooling =
    choices.pooling !== "auto"
      ? choices.pooling
      : isFinished
        ? "cls"
        : poolingOf(settingsIn(settings, "1_Pooling/config.json"));
  const normalize = choices.normalize ?? modules.includes("Normalize");
  const { prompts, default_prompt_name: promptName } = settingsIn(settings, "config_sentence_transformers.json");
  const prompt = (prompts as Record<string, string> | undefined)?.[String(promptName)] ?? "";
  const isLowered = settingsIn(settings, "sentence_bert_config.json").do_lower_case === true;
  const room = limitOf(parts, choices.modelMaxSeqLength) - tokenizer.prefix.length - tokenizer.suffix.length;
  if (room < 1) throw new Error("--model-max-seq-length leaves no room beside the model's special tokens.");
  const output = isFinished ? FINISHED : (network.outputNames[0] ?? "");

  return async (text) => {
    const prepared = (prompt + text).trim();
    const body = tokenizer.encode(isLowered ? prepared.toLowerCase() : prepared).subarray(0, room);
    const ids = BigInt64Array.from([...tokenizer.prefix, ...body, ...tokenizer.suffix], BigInt);
    if (ids.length === 0) return null;
    const tensor = (data: BigInt64Array) => ({ data, dims: [1, ids.length] });
    const results = await network.run({
      input_ids: tensor(ids),
      attention_mask: tensor(ids.map(() => 1n)),
      token_type_ids: tensor(ids.map(() => 0n)),
      position_ids: tensor(ids.map((_, at) => BigInt(at))),
    });
    const { data, dims } = results[output] ?? {};
    if (!data || dims?.length !== (isFinished ? 2 : 3) || output === "logits")
      throw new Error(`The model's output ${output} is not a vector for each token. Choose a model for embeddings.`);
    const vector = pool(data, dims.at(-1) ?? 0, pooling);
    return normalize ? toUnitLength(vector) : vector;
  };
}
