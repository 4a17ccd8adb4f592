import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../../src/package-files.js";
import { readLocalParquet } from "../../src/formats/parquet/index.js";
import type { Seen, Simulation } from "../clusters/simulated-bridge.js";
import { measure } from "../measure.js";
import { parquetFiles } from "../parquet-files.js";
import type { Setting } from "../run-job.js";
import { dpkSql, targetLine, type Scenario } from "./scenario.js";

const CLUSTER = { slots: 512, bytesPerCore: 2.97e9 };
const WITHOUT_INDEX = "--ededup-save-index=";

/** From the work files that a resumable job keeps. */
async function bytesPerDocument({ input, scratch }: Setting): Promise<Simulation["bytes"]> {
  const output = join(scratch, "out");
  await measure([dpkSql(["ededup", input, output, "--resume", WITHOUT_INDEX])], join(scratch, "log.txt"));
  const inputs = parquetFiles(input).map((name) => join(input, name));
  const groups = (await Promise.all(inputs.map(readLocalParquet))).flatMap(({ rowGroups }) => rowGroups);
  const rows = groups.reduce((sum, group) => sum + group.rows, 0);
  const each = (paths: string[]): number => paths.reduce((sum, path) => sum + statSync(path).size, 0) / rows;
  const kept = readdirSync(output, { recursive: true, encoding: "utf8" }).map((name) => join(output, name));
  return {
    file: each(inputs),
    text: groups.reduce((sum, group) => sum + group.bytes, 0) / rows,
    key: each(kept.filter((path) => path.endsWith(".keys"))),
    verdict: each(kept.filter((path) => path.endsWith(".verdicts"))),
  };
}

/** Runs the real driver on a simulated store and cluster. */
async function simulate(scratch: string, store: string, given: Pick<Simulation, "bytes" | "onlyPlans">): Promise<Seen> {
  const [report, bridge] = [join(scratch, `${store}.json`), join(scratch, "bridge")];
  writeFileSync(bridge, '#!/bin/sh\nexec "$SIMULATED_NODE" "$SIMULATED_BRIDGE"\n');
  chmodSync(bridge, 0o755);
  const plugin = packageFile("dist/bench/clusters/simulated-store.js");
  const command = dpkSql(
    ["ededup", `sim://${store}/in`, `sim://${store}/out`, "--plugin", plugin, "--runtime", "ray", WITHOUT_INDEX],
    {
      DPK_SQL_PYTHON: bridge,
      SIMULATED_NODE: process.execPath,
      SIMULATED_BRIDGE: packageFile("dist/bench/clusters/simulated-bridge.js"),
      SIMULATION: JSON.stringify({ ...given, ...CLUSTER, report } satisfies Simulation),
    },
  );
  // A job whose bridge ends has failed.
  const succeeded = (ending: number | string): boolean => ending === Number(given.onlyPlans);
  const { wallSeconds, peakBytes } = await measure([{ ...command, succeeded }], join(scratch, "log.txt"));
  const seen = JSON.parse(readFileSync(report, "utf8")) as Seen;
  // After its bridge has gone, a driver still writes the job's records.
  return given.onlyPlans ? seen : { ...seen, seconds: wallSeconds, driverBytes: Math.max(seen.driverBytes, peakBytes) };
}

const listed = (counts: Readonly<Record<string, number>>, digits = 0): string =>
  Object.entries(counts)
    .flatMap(([name, count]) => (count > 0 ? `${name} ${count.toFixed(digits)}` : []))
    .join(", ");

/** What ededup asks of the driver and the store at sizes that no one machine holds. */
export const scale: Scenario = async (setting) => {
  const bytes = await bytesPerDocument(setting);
  const planned = await simulate(setting.scratch, "1000000-100", { bytes, onlyPlans: true });
  const whole = await simulate(setting.scratch, "100000-1000", { bytes, onlyPlans: false });
  return [
    `  bytes for each document: ${listed(bytes, 2)}`,
    targetLine(planned.seconds, "s to plan a million files", 30),
    targetLine(planned.driverBytes / 1e6, "MB in the driver by then", 1000),
    `  100 TB in 100,000 files, on ${CLUSTER.slots} workers: ${whole.seconds.toFixed(0)} s and ${(whole.driverBytes / 1e6).toFixed(0)} MB in the driver`,
    `    tasks: ${listed(whole.tasks)}`,
    `    key and verdict files: ${whole.keyFiles}; reads of them: ${listed(whole.reads)}`,
  ];
};
