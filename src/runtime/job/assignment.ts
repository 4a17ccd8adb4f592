import { randomBytes } from "node:crypto";
import { dirname } from "node:path/posix";
import type { JobSettings } from "../../engine/context/task-context.js";
import { causeOf, UsageError } from "../../errors.js";
import { isOnHub } from "../../models/location.js";
import { packageFile } from "../../package-files.js";
import { STORE_VARIABLES } from "../../storage/secrets.js";
import { below } from "../../storage/store.js";
import { packModules } from "../cluster/plugin-bundle.js";
import type { Assignment, VisibilityCheck } from "../executors/protocol.js";
import type { Indexes } from "./open-index.js";
import type { Runtime } from "./runtime.js";
import type { Inputs } from "./selection.js";

const SHARE = "Put it in S3, or in a folder that every worker has under the same path.";
const SHARE_WORK =
  "Give an output or a --work-folder that is in S3, or that every worker has under the same path and may write.";

export async function assignmentOf(
  runtime: Runtime,
  settings: JobSettings,
  { inputs, indexes }: { readonly inputs: Inputs; readonly indexes: ReadonlyMap<number, Indexes> },
): Promise<Assignment> {
  const { plan, workFolder, storeModules } = settings;
  const modules = [...storeModules, ...plan.steps.flatMap(({ code }) => code?.module ?? [])];
  const bundles = packModules(modules);
  // A folder of the same name on a worker's own disk would not have this file.
  const probe = below(workFolder, `probe-${randomBytes(6).toString("hex")}`);
  await runtime.stores.write(probe, "").catch((error: unknown) => {
    throw new UsageError(`The work folder ${workFolder} cannot be written: ${causeOf(error)}.`);
  });
  runtime.defer(() => runtime.stores.remove(probe, workFolder));

  const ends = [inputs.files[0], inputs.files.at(-1)].flatMap((file) => file ?? []);
  const visibilityChecks: VisibilityCheck[] = [
    ...ends.map(({ location, size }) => ({ location, size, what: `the input ${inputs.root}`, remedy: SHARE })),
    { location: probe, what: `the work folder ${workFolder}`, remedy: SHARE_WORK },
    ...[...indexes.values()]
      .flatMap(({ source }) => source?.files[0] ?? [])
      .map(({ location }) => ({ location, what: `the index ${dirname(location)}`, remedy: SHARE })),
    ...plan.steps.flatMap(({ name, resources = [] }) =>
      resources
        // A worker that cannot get a model from the hub says so when it loads it.
        .filter(({ as, scope, path }) => (as === "table" || scope === "worker") && as !== "target" && !isOnHub(path))
        .map(({ path }) => ({ location: path, what: `${name}'s resource ${path}`, remedy: SHARE })),
    ),
  ];
  const variables = Object.entries(process.env).filter(
    ([name, value]) => value && STORE_VARIABLES.some((group) => group.test(name)),
  );
  return {
    visibilityChecks,
    variables: Object.fromEntries(variables),
    package: packageFile(""),
    unicode: process.versions.unicode,
    bundles,
  };
}
