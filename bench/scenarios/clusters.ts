import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { packageFile } from "../../src/package-files.js";
import { Servers, startRay, startSpark } from "../clusters/start.js";
import { type Command, measure, medianCost } from "../measure.js";
import { parquetFiles } from "../parquet-files.js";
import type { Setting } from "../run-job.js";
import { pythonWith } from "../set-up.js";
import { writeTenTimes } from "../ten-times.js";
import { dpkSql, targetLine, type Scenario } from "./scenario.js";

const CORES = availableParallelism();
const MOST_TIMES_LOCAL = 1.25;

interface Metadata {
  readonly execution_stats: { readonly cluster_start_seconds?: number };
  readonly job_output_stats: { readonly result_doc_count: number };
}

const metadataIn = (folder: string): Metadata =>
  JSON.parse(readFileSync(join(folder, "metadata.json"), "utf8")) as Metadata;
const median = (seconds: readonly number[]): number =>
  medianCost(seconds.map((wallSeconds) => ({ wallSeconds, cpuSeconds: 0, peakBytes: 0 }))).wallSeconds;

async function withServers<Result>(python: string, use: (servers: Servers) => Promise<Result>): Promise<Result> {
  const servers = new Servers(python);
  return use(servers).finally(() => servers.stop());
}

/** ededup on an engine whose daemons are up, in turns with the local run. */
async function beside(
  { input, scratch, runs }: Setting,
  name: string,
  flags: string[],
  env: Command["env"],
): Promise<string[]> {
  const [local, whole, working] = [[], [], []] as [number[], number[], number[]];
  const [ours, theirs] = [join(scratch, "local"), join(scratch, name)];
  const seconds = async (output: string, ...args: string[]): Promise<number> => {
    rmSync(output, { recursive: true, force: true });
    return (await measure([dpkSql(["ededup", input, output, ...args], env)], join(scratch, "log.txt"))).wallSeconds;
  };
  for (let round = 0; round < runs; round++) {
    local.push(await seconds(ours));
    const wall = await seconds(theirs, ...flags);
    whole.push(wall);
    working.push(wall - (metadataIn(theirs).execution_stats.cluster_start_seconds ?? NaN));
  }
  const isSame = (file: string): boolean => readFileSync(join(ours, file)).equals(readFileSync(join(theirs, file)));
  if (parquetFiles(ours).join() !== parquetFiles(theirs).join() || !parquetFiles(ours).every(isSame))
    throw new Error(`The files from ${name} differ from the local run's.`);
  const [a, b, c] = [local, whole, working].map((all) => median(all).toFixed(2));
  return [
    `  ${name}: ${b ?? ""} s in all, and ${c ?? ""} s once its workers are up; local: ${a ?? ""} s`,
    targetLine(median(working) / median(local), "times the local run", MOST_TIMES_LOCAL),
  ];
}

/** Once, since it takes minutes. In a network of its own: DPK's port is fixed, and its Ray listens on every address. */
function dpkOnRay({ input, scratch }: Setting): string {
  const output = join(scratch, "dpk");
  const script = [
    process.execPath,
    packageFile("dist/bench/clusters/dpk-on-ray.js"),
    pythonWith("dpk-ray"),
    input,
    output,
  ];
  const isolated = ["--map-root-user", "--net", "sh", "-ec", 'ip link set lo up; exec "$@"', "sh", ...script];
  const seconds = Number(execFileSync("unshare", isolated, { encoding: "utf8", stdio: ["ignore", "pipe", 2] }));
  const [kept, ours] = [output, join(scratch, "local")].map((at) => metadataIn(at).job_output_stats.result_doc_count);
  return `  DPK on Ray, one run: ${seconds.toFixed(2)} s in all. It kept ${kept ?? 0} rows, and dpk-sql ${ours ?? 0}.`;
}

/** ededup of ten times the input, on Ray and on Spark. Each has one node, with all the cores. */
export const clusters: Scenario = async (given) => {
  const setting = { ...given, input: join(given.scratch, "in") };
  await writeTenTimes(given.input, setting.input);
  const python = pythonWith("engines");
  const ray = await withServers(python, async (servers) =>
    beside(setting, "Ray", ["--ray-address", (await startRay(servers, [CORES])).head], servers.variables),
  );
  const spark = await withServers(python, async (servers) => {
    const conf = "{'spark.ui.enabled': False, 'spark.driver.host': '127.0.0.1'}";
    const flags = ["--spark-master", await startSpark(servers, [CORES]), "--spark-conf", conf];
    return beside(setting, "Spark", flags, servers.variables);
  });
  return [...ray, ...spark, dpkOnRay(setting)];
};
