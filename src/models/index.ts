// A model as a resource: the driver finds and downloads its files, and each worker loads them.
import { readFile } from "node:fs/promises";
import { aboutFile, causeOf, InputError, messageOf, UsageError } from "../errors.js";
import type { StoreSettings } from "../storage/store.js";
import type { Stores } from "../storage/stores.js";
import { HUB_MODELS, isOnHub, modelLocation, modelName, type Progress } from "./location.js";
import type { Model } from "./model.js";
import { loadOnnx, ONNX_FILES, requireOnnxRuntime } from "./onnx.js";
import { folderSource, type ModelSource } from "./source.js";

export type ModelForm = "model" | "tokenizer" | "onnx";

interface Wanted {
  readonly path: string;
  readonly as: ModelForm;
  readonly files?: readonly (string | readonly string[])[];
  readonly optionalFiles?: readonly string[];
  readonly orOriginal?: boolean;
  readonly store?: StoreSettings;
}

export interface FoundModel {
  readonly path: string;
  readonly as: ModelForm;
  /** The main one first. */
  readonly files: readonly string[];
}

/** Of each list, the first that exists is the main file. */
const MAIN_FILES = { tokenizer: ["tokenizer.json", "vocab.txt"], onnx: ONNX_FILES };

async function withSource<Result>(
  stores: Stores,
  { path, main }: { readonly path: string; readonly main: string },
  progress: Progress,
  use: (source: ModelSource) => Promise<Result>,
): Promise<Result> {
  let source: ModelSource | undefined;
  try {
    source = isOnHub(path)
      ? await (await import("./hub-source.js")).hubSource(path, stores.mountOf(path).settings, progress)
      : await folderSource(stores, path, main, progress.signal);
    return await use(source);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(aboutFile(`The model ${modelName(path)}`, `${causeOf(error)}.`));
  } finally {
    source?.close();
  }
}

type Found = FoundModel & { /** Changes when any of its files does. */ readonly versions: unknown };

/** The model on the hub that a conversion, such as one to ONNX, names in its configuration. */
async function originalOf(stores: Stores, wanted: Wanted, progress: Progress): Promise<string | undefined> {
  const found = await findFiles(stores, { ...wanted, optionalFiles: ["config.json"] }, progress);
  const path = ((await loadModel(stores, found)) as Model).files.get("config.json");
  const name = path && /"_name_or_path":\s*"(\w[\w.-]*\/\w[\w.-]*)"/.exec(await readFile(path, "utf8"))?.[1];
  return name && HUB_MODELS + name;
}

/** Finds a model's files and puts them in this machine's cache. */
export async function findModel(stores: Stores, wanted: Wanted, progress: Progress): Promise<Found> {
  const own = await findFiles(stores, wanted, progress);
  if (!wanted.orOriginal || own.files.length > 0 || !isOnHub(own.path)) return own;
  const path = await originalOf(stores, wanted, progress);
  if (!path) return own;
  return findFiles(stores, { ...wanted, path }, progress).catch((error: unknown) => {
    progress.signal?.throwIfAborted();
    progress.notice?.(`${modelName(own.path)} goes without the settings of its original. ${messageOf(error)}`);
    return own;
  });
}

async function findFiles(
  stores: Stores,
  { path: given, as, files = [], optionalFiles = [], store = {} }: Wanted,
  progress: Progress,
): Promise<Found> {
  if (as === "onnx") requireOnnxRuntime();
  const needed = [...(as === "model" ? [] : [MAIN_FILES[as]]), ...files.map((name) => [name].flat())];
  const [main] = [...needed.flat(), ...optionalFiles];
  if (main === undefined) throw new UsageError(`Say which \`files\` of the model ${given} are needed.`);
  const location = modelLocation(given);
  const path = isOnHub(location) ? stores.adopt(location, store) : await stores.mount(location, store);

  return withSource(stores, { path, main }, progress, async (source) => {
    const found = [];
    for (const names of needed) {
      let file;
      for (const name of names) file ??= await source.find(name);
      if (!file) throw new InputError(`it has no file ${names.join(" or ")}. Choose a model that has.`);
      found.push(file);
    }
    const companions = { model: [], tokenizer: ["tokenizer_config.json"], onnx: [`${found[0]?.name ?? ""}_data`] };
    for (const name of [...companions[as], ...optionalFiles]) found.push(...[(await source.find(name)) ?? []].flat());
    for (const { name } of found) await source.fetch(name);
    if (source.pinned !== path) stores.adopt(source.pinned, store);
    return { path: source.pinned, as, files: found.map(({ name }) => name), versions: found };
  });
}

export function loadModel(stores: Stores, { path, as, files }: FoundModel, signal?: AbortSignal): Promise<unknown> {
  const [main = ""] = files;
  return withSource(stores, { path, main }, { signal }, async (source) => {
    const paths = new Map<string, string>();
    for (const name of files) paths.set(name, await source.fetch(name));
    const model: Model = { files: paths };
    if (as === "tokenizer") return (await import("./tokenizer/index.js")).loadTokenizer(model);
    return as === "onnx" ? loadOnnx(model, main) : model;
  });
}
