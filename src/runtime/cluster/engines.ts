import { readOptions } from "../../authoring/option-schema.js";
import { option } from "../../authoring/option.js";
import { UsageError } from "../../errors.js";

interface ClusterOptions {
  /** Seconds to wait for the cluster to give workers, at the start or after losing them all. By default 120. */
  readonly timeout?: number;
}

export interface RayOptions extends ClusterOptions {
  /** Such as `ray://head:10001`, `auto`, or `local` for a cluster of the job's own. By default RAY_ADDRESS, or `local`. */
  readonly address?: string;
  /** Ray's options for each actor, such as `{ num_cpus: 2 }`. */
  readonly workerOptions?: Readonly<Record<string, unknown>>;
  /** Seconds between the starts of two actors. */
  readonly creationDelay?: number;
}

export interface SparkOptions extends ClusterOptions {
  /** By default that of Spark's configuration, or else local. */
  readonly master?: string;
  /** Spark's properties. They win over its configuration files. */
  readonly conf?: Readonly<Record<string, unknown>>;
  /** The partitions of each RDD of tasks. */
  readonly parallelization?: number;
}

export type Cluster = ({ readonly engine: "ray" } & RayOptions) | ({ readonly engine: "spark" } & SparkOptions);

/** Where a job's tasks run. */
export type RuntimeChoice = "local" | Cluster["engine"] | Cluster;

const MOST_SECONDS = 86_400;
const named = option
  .string()
  .optional()
  .check((text) => text.trim() !== "", "must not be empty");

export const CLUSTER_OPTIONS = {
  timeout: option
    .number()
    .optional()
    .check((seconds) => seconds > 0 && seconds <= MOST_SECONDS, `must be above 0 and at most ${MOST_SECONDS}`),
  address: named,
  workerOptions: option.record().optional(),
  creationDelay: option
    .number()
    .optional()
    .check((seconds) => seconds >= 0, "must not be negative"),
  master: named,
  conf: option
    .record()
    .optional()
    .check(
      (conf) => Object.values(conf).every((value) => ["string", "number", "bigint", "boolean"].includes(typeof value)),
      "must have only strings, numbers and booleans as values",
    ),
  parallelization: option.integer().optional(),
};

/** A runtime on Ray. */
export function ray(options: RayOptions = {}): Cluster {
  const { timeout, address, workerOptions, creationDelay } = CLUSTER_OPTIONS;
  const schema = { timeout, address, workerOptions, creationDelay };
  return { engine: "ray", ...readOptions("ray", schema, { ...options }, (key) => key) };
}

/** A runtime on Spark. */
export function spark(options: SparkOptions = {}): Cluster {
  const { timeout, master, conf, parallelization } = CLUSTER_OPTIONS;
  const schema = { timeout, master, conf, parallelization };
  return { engine: "spark", ...readOptions("spark", schema, { ...options }, (key) => key) };
}

/** Nothing, for a local run. */
export function clusterOf(runtime: RuntimeChoice = "local"): Cluster | undefined {
  if (runtime === "local") return undefined;
  const cluster = (typeof runtime === "string" ? { engine: runtime } : runtime) as { engine?: unknown } | null;
  if (cluster?.engine === "ray" || cluster?.engine === "spark") return cluster as Cluster;
  throw new UsageError('The runtime must be "local", "ray" or "spark", or what ray() or spark() gives.');
}
