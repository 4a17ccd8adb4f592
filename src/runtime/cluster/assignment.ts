import { randomBytes } from "node:crypto";
import { dirname } from "node:path/posix";
import type { JobSettings } from "../../engine/workbench.js";
import { causeOf, UsageError } from "../../errors.js";
import { isOnHub } from "../../models/location.js";
import { packageFile } from "../../package-files.js";
import { STORE_VARIABLES } from "../../storage/secrets.js";
import { below } from "../../storage/store.js";
import type { Job } from "../job.js";
import type { Runtime } from "../runtime.js";
import { packModules, type Parcel } from "./parcel.js";

/** Something that the driver can see, and that a worker must see too. */
export interface Sight {
  readonly location: string;
  readonly size?: number;
  /** For a message, as in "the input in/". */
  readonly what: string;
  readonly remedy: string;
}

/** What a worker on another machine needs beside a job's settings. Like them, it may hold credentials. */
export interface Assignment {
  readonly sights: readonly Sight[];
  /** The driver's variables for the stores. */
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** The driver's own copy of dpk-sql, and the Unicode version of its Node. */
  readonly package: string;
  readonly unicode: string | undefined;
  readonly parcels: readonly Parcel[];
}

const SHARE = "Put it in S3, or in a folder that every worker has under the same path.";
const SHARE_WORK =
  "Give an output or a --work-folder that is in S3, or that every worker has under the same path and may write.";

export async function assignmentOf(
  runtime: Runtime,
  settings: JobSettings,
  { inputs, indexes }: Pick<Job, "inputs" | "indexes">,
): Promise<Assignment> {
  const { plan, workFolder, storeModules } = settings;
  const modules = [...storeModules, ...plan.steps.flatMap(({ code }) => code?.module ?? [])];
  const parcels = packModules(modules);
  // A folder of the same name on a worker's own disk would not have this file.
  const probe = below(workFolder, `probe-${randomBytes(6).toString("hex")}`);
  await runtime.stores.write(probe, "").catch((error: unknown) => {
    throw new UsageError(`The work folder ${workFolder} cannot be written: ${causeOf(error)}.`);
  });
  runtime.defer(() => runtime.stores.remove(probe, workFolder));

  const ends = [inputs.files[0], inputs.files.at(-1)].flatMap((file) => file ?? []);
  const sights: Sight[] = [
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
    sights,
    variables: Object.fromEntries(variables),
    package: packageFile(""),
    unicode: process.versions.unicode,
    parcels,
  };
}
