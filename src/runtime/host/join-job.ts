// What a worker on a cluster does before its first task.
import { access, constants } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { fileURLToPath } from "node:url";
import { definitionsIn, storesIn } from "../../authoring/modules.js";
import type { JobSettings } from "../../engine/context/task-context.js";
import { causeOf, messageOf, UsageError } from "../../errors.js";
import { STORE_VARIABLES } from "../../storage/secrets.js";
import { isLocal, Stores } from "../../storage/stores.js";
import { unpack } from "../cluster/plugin-bundle.js";
import type { Assignment } from "../executors/protocol.js";
import { createWorkFolder } from "../machine/work-folder.js";

const WORKER = `The worker ${hostname()}`;

/** A group is taken whole, so that two sets of credentials are never mixed. */
function adoptVariables(variables: Assignment["variables"]): void {
  const given = STORE_VARIABLES.filter((group) => Object.keys(variables).some((name) => group.test(name)));
  for (const name of Object.keys(process.env))
    if (given.some((group) => group.test(name))) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, variables);
}

async function checkLoads(original: string, module: string): Promise<void> {
  await definitionsIn(module).catch((error: unknown) => {
    const [reason = ""] = messageOf(error).split("\n");
    const missing = /^Cannot find (?:module|package) '((?:@[^/']+\/)?[^./'][^/']*)/.exec(reason)?.[1];
    throw new UsageError(
      missing === undefined
        ? `${WORKER} cannot load the plug-in ${fileURLToPath(original)}: ${reason}. Only the files that it imports by a written path are sent.`
        : `${WORKER} lacks the package ${missing}, which the plug-in ${fileURLToPath(original)} needs. ` +
            `Install it beside dpk-sql on every worker: in their image, RUN npm install -g ${missing}`,
    );
  });
}

async function checkVisibility({ mounts, storeModules }: JobSettings, { visibilityChecks }: Assignment): Promise<void> {
  const stores = new Stores((await Promise.all(storeModules.map(storesIn))).flat(), mounts);
  try {
    for (const { location, size, what, remedy } of visibilityChecks) {
      const found = await stores.stat(location).catch((error: unknown) => {
        throw new UsageError(`${WORKER} cannot reach ${what}: ${causeOf(error)}. ${isLocal(location) ? remedy : ""}`);
      });
      if (!found || (size !== undefined && (found === "folder" || found.size !== size)))
        throw new UsageError(`${WORKER} cannot see ${what}. ${remedy}`);
    }
  } finally {
    await stores.close();
  }
}

/** Checks that this machine can do its part of a job, and gives the job's settings as they are here. */
export async function joinJob(given: JobSettings, assignment: Assignment): Promise<JobSettings> {
  // Letter case comes from Node's tables, so another version would hash some texts differently.
  if (process.versions.unicode !== assignment.unicode) {
    throw new UsageError(
      `${WORKER} has Node ${process.version} with Unicode ${process.versions.unicode ?? "none"}, and the driver's has ` +
        `Unicode ${assignment.unicode ?? "none"}. Use the same Node on all.`,
    );
  }
  adoptVariables(assignment.variables);
  const scratch = (await createWorkFolder(tmpdir())).path;
  const modules = new Map(
    assignment.bundles.map((bundle) => [bundle.module, unpack(bundle, assignment.package, `${scratch}/plugins`)]),
  );
  for (const [original, module] of modules) await checkLoads(original, module);
  const steps = given.plan.steps.map((step) =>
    step.code ? { ...step, code: { ...step.code, module: modules.get(step.code.module ?? "") } } : step,
  );
  const settings = {
    ...given,
    plan: { ...given.plan, steps },
    storeModules: given.storeModules.flatMap((module) => modules.get(module) ?? []),
    httpfs: process.env.DPK_SQL_HTTPFS || given.httpfs,
  };
  await checkVisibility(settings, assignment);
  const { workFolder } = settings;
  if (!isLocal(workFolder)) return { ...settings, workFolder: scratch, storedFolder: workFolder };
  await access(workFolder, constants.W_OK).catch(() => {
    throw new UsageError(`${WORKER} may not write to ${workFolder}. Run it as the driver's user, or work in S3.`);
  });
  return settings;
}
