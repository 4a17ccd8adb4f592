import type { PlannedResource } from "../plan/step.js";
import type { Stores } from "../storage/stores.js";

/** The resources of one scope that a transform's JavaScript gets, by name. */
export async function loadResources(
  stores: Stores,
  resources: readonly PlannedResource[],
  wanted: PlannedResource["scope"],
  signal?: AbortSignal,
): Promise<Record<string, never>> {
  const loaded: Record<string, unknown> = {};
  for (const { name, path, as, scope, files = [] } of resources) {
    if (scope !== wanted || as === "table") continue;
    loaded[name] =
      as === "model" || as === "tokenizer" || as === "onnx"
        ? await (await import("../models/index.js")).loadModel(stores, { path, as, files }, signal)
        : await (await import("../formats/resource.js")).loadResource(stores, path, as);
  }
  return loaded as Record<string, never>;
}
