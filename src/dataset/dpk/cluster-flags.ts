// The flags that choose a runtime: ours, and DPK's for Ray and Spark.
import { readOptions, type OptionValues } from "../../authoring/option-schema.js";
import { option } from "../../authoring/option.js";
import { UsageError } from "../../errors.js";
import { CLUSTER_OPTIONS, clusterOf, type Cluster, type RuntimeChoice } from "../../runtime/cluster/engines.js";
import type { RunOptions } from "../../runtime/job/runtime.js";

const DPK_ADDRESS = "ray://localhost:10001";
const { address, workerOptions, creationDelay, master, conf, parallelization, timeout } = CLUSTER_OPTIONS;

const RAY_FLAGS = {
  rayAddress: address.describe("The Ray cluster to join. Default: RAY_ADDRESS, or else one of the job's own."),
  runLocally: option.boolean().optional().describe(`Start a Ray cluster; or if false, join ${DPK_ADDRESS}.`),
  runtimeNumWorkers: option
    .integer()
    .optional()
    .describe("Ray's actors, as --workers. Default: one for each free core."),
  runtimeWorkerOptions: workerOptions.describe("Ray's options for each actor, such as {'num_cpus': 2}."),
  runtimeCreationDelay: creationDelay.describe("Seconds between the starts of two actors."),
};

const SPARK_FLAGS = {
  sparkMaster: master.describe("Spark's master URL. Default: that of its configuration, or else local."),
  sparkConf: conf.describe("Spark's properties, such as {'spark.executor.cores': 4}."),
  runtimeParallelization: parallelization.describe("Above 0, the partitions of each RDD of tasks."),
};

export const CLUSTER_FLAGS = {
  ...RAY_FLAGS,
  ...SPARK_FLAGS,
  clusterTimeout: timeout.describe("Seconds to wait for a cluster to give workers. Default: 120."),
};

type Values = OptionValues<typeof CLUSTER_FLAGS>;

function rayAddressOf({ rayAddress, runLocally }: Values, chosen: string | undefined): string | undefined {
  const given = chosen ?? rayAddress;
  if (runLocally === undefined) return given;
  if (!runLocally) return given ?? (process.env.RAY_ADDRESS || DPK_ADDRESS);
  if (given === undefined || given === "local") return "local";
  throw new UsageError(`run_locally starts a Ray cluster, and the address ${given} names another. Give one of them.`);
}

/** A flag that only one engine takes implies that engine. What `chosen` says wins over the flags. */
function runtimeOf(
  values: Values,
  chosen: RuntimeChoice | undefined,
  spell: (key: string) => string,
): Cluster | undefined {
  const givenOf = (flags: object): string | undefined =>
    Object.keys(flags).find((key) => values[key as keyof Values] !== undefined);
  const implying = { ray: givenOf(RAY_FLAGS), spark: givenOf(SPARK_FLAGS) };
  const implied = implying.ray ? "ray" : implying.spark ? "spark" : "local";
  const cluster = clusterOf(chosen ?? implied);
  for (const [engine, key] of Object.entries(implying)) {
    if (key !== undefined && engine !== cluster?.engine)
      throw new UsageError(
        `${spell(key)} is for the runtime ${engine}, and this job's is ${cluster?.engine ?? "local"}. Leave one of them out.`,
      );
  }
  if (!cluster) return undefined;
  const timeout = cluster.timeout ?? values.clusterTimeout;
  if (cluster.engine === "ray") {
    const { workerOptions = values.runtimeWorkerOptions, creationDelay = values.runtimeCreationDelay } = cluster;
    return { engine: "ray", timeout, address: rayAddressOf(values, cluster.address), workerOptions, creationDelay };
  }
  const { master = values.sparkMaster, conf = values.sparkConf } = cluster;
  const parallelization = cluster.parallelization ?? values.runtimeParallelization;
  return { engine: "spark", timeout, master, conf, parallelization };
}

/** The options of a job that these flags give. */
export function clusterLaunchOf(
  given: Readonly<Record<string, unknown>>,
  chosen: RuntimeChoice | undefined,
  spell: (key: string) => string,
): Pick<RunOptions, "runtime" | "workers"> {
  const values = readOptions("", CLUSTER_FLAGS, given, spell);
  return { runtime: runtimeOf(values, chosen, spell), workers: values.runtimeNumWorkers };
}
