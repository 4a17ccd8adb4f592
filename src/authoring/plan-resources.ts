import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { isAbsolute } from "node:path";
import { UsageError } from "../errors.js";
import type { Progress } from "../models/location.js";
import { render } from "../plan/fragment.js";
import type { PlannedResource } from "../plan/step.js";
import { schemeOf } from "../storage/store.js";
import { isLocal, type Stores } from "../storage/stores.js";
import type { Resource, Resources } from "./code-parts.js";
import { fragmentOf } from "./sql.js";

const FORMS = ["bytes", "text", "lines", "blocks", "files", "table", "source", "target", "model", "tokenizer", "onnx"];

const digest = (value: unknown): string => hash("sha256", JSON.stringify(value)).slice(0, 16);

/** DPK takes `bucket/prefix` for S3 when the job reads from there, or when the resource has credentials. */
function locationOf({ path, store }: Resource, input: string): string {
  const mayBeS3 = isLocal(path) && !isAbsolute(path) && !path.startsWith(".") && !existsSync(path);
  return mayBeS3 && (store !== undefined || schemeOf(input) === "s3") ? `s3://${path}` : path;
}

async function claimTarget(stores: Stores, location: string, { store: settings }: Resource): Promise<string> {
  const folder = await stores.mount(location, settings);
  const store = await stores.of(folder);
  if (store.flush) throw new UsageError(`Workers cannot write to the store of ${location}. Name a local or S3 folder.`);
  if (typeof (await store.stat(folder)) === "object") throw new UsageError(`${location} is a file. Name a folder.`);
  return folder;
}

/** Finds each resource, so that a missing one is told before the work and a changed one is never resumed onto. */
export async function planResources(
  resources: Resources,
  stores: Stores,
  input = "",
  progress: Progress = {},
): Promise<PlannedResource[]> {
  const planned: PlannedResource[] = [];
  for (const [name, resource] of Object.entries(resources)) {
    if (!resource) continue;
    const { as, scope = "worker", format, refuseEmpty } = resource;
    if (!resource.path || !FORMS.includes(as) || !["worker", "job"].includes(scope)) {
      throw new UsageError(`The resource "${name}" needs a path, and \`as\`: one of ${FORMS.join(", ")}.`);
    }
    if (as === "model" || as === "tokenizer" || as === "onnx") {
      const { findModel } = await import("../models/index.js");
      const { versions, ...model } = await findModel(stores, { ...resource, as }, progress);
      planned.push({ ...model, name, scope, version: digest(versions), table: "" });
      continue;
    }
    const { aboutResource, resourceFiles } = await import("../formats/resource.js");
    const location = locationOf(resource, input);
    if (as === "target") {
      const path = await aboutResource({ location }, () => claimTarget(stores, location, resource));
      planned.push({ name, path, as, scope, version: "", table: "" });
      continue;
    }
    const path = await aboutResource({ location }, async () =>
      stores.pin(await stores.mount(location, resource.store)),
    );
    const version = digest(
      (await resourceFiles(stores, path)).files.map((file) => [file.name, file.size, file.version]),
    );
    const refuseHole = (): never => {
      throw new UsageError(`The query of the resource "${name}" can refer only to the table \`resource\`.`);
    };
    const [query, notices] = [resource.query, resource.notices].map(
      (own) => own && render(fragmentOf(own), refuseHole),
    );
    const table = `dpk_resource_${digest([name, location, version, scope, format, query, refuseEmpty])}`;
    planned.push({ name, path, as, scope, version, format, query, refuseEmpty, notices, table });
  }
  return planned;
}
