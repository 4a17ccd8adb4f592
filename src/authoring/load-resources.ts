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
    if (as === "source" || as === "target") {
      const { sourceFolder, targetFolder } = await import("../storage/open-folder.js");
      loaded[name] = as === "source" ? sourceFolder(stores, path) : targetFolder(stores, path, signal);
    } else if (as === "model" || as === "tokenizer" || as === "onnx")
      loaded[name] = await (await import("../models/index.js")).loadModel(stores, { path, as, files }, signal);
    else if (as === "blocks") loaded[name] = await (await import("../formats/resource.js")).lineFiles(stores, path);
    else loaded[name] = await (await import("../formats/resource.js")).loadResource(stores, path, as);
  }
  return loaded as Record<string, never>;
}
