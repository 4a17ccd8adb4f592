import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../src/package-files.js";
import { daftCommand, datatroveCommand, dpkCommands, dpkRows, floorCommand, ourCommand, withIds } from "./commands.js";
import { PEERS, type Job, type Peer } from "./jobs.js";
import { type Cost, measure, medianCost } from "./measure.js";
import { parquetBytes } from "./parquet-files.js";

export interface Setting {
  readonly input: string;
  /** A folder of the job's own. */
  readonly scratch: string;
  readonly runs: number;
  /** Absent for a job that has no peer. */
  readonly dpkPython?: string;
  /** The folder of web pages whose main text people have labelled, if it was given. */
  readonly labelledPages?: string | undefined;
}

export interface Figures extends Cost {
  readonly runs: readonly Cost[];
}

export interface Outcome {
  readonly ours: Figures;
  readonly floor: Figures;
  readonly peers: Readonly<Partial<Record<Peer, Figures>>>;
  /** Between our output and DPK's, in the last round. */
  readonly differences?: readonly string[];
  readonly sizeRatio?: number;
}

/** Runs the tools in turn, round after round, so that a change in the machine's speed falls on all of them. */
export async function runJob(job: Job, { input: given, scratch, runs, dpkPython = "" }: Setting): Promise<Outcome> {
  const input = job.needsIds ? withIds(given, join(scratch, "input")) : given;
  const outputs = join(scratch, "outputs");
  const output = (tool: string): string => join(outputs, tool);
  const peers = PEERS.filter((peer) => job.timesAsFast?.[peer] !== undefined);
  const commands = {
    floor: () => [floorCommand(input, output("floor"))],
    ours: () => [ourCommand(job, input, output("ours"))],
    DPK: () => dpkCommands(dpkPython, job, input, output("dpk")),
    Daft: () => [daftCommand(job, input, output("daft"))],
    datatrove: () => [datatroveCommand(input, output("datatrove"))],
  };
  const costs = new Map<string, Cost[]>();
  for (let round = 1; round <= runs; round++) {
    console.error(`${job.name}: round ${round} of ${runs}`);
    rmSync(outputs, { recursive: true, force: true });
    mkdirSync(outputs, { recursive: true });
    // The floor goes first, so that the others find the input in the page cache.
    for (const tool of ["floor", "ours", ...peers] as const) {
      if (tool === "datatrove" && round > 1) continue;
      costs.set(tool, [...(costs.get(tool) ?? []), await measure(commands[tool](), join(scratch, "log.txt"))]);
    }
  }

  const figures = (tool: string): Figures => ({ ...medianCost(costs.get(tool) ?? []), runs: costs.get(tool) ?? [] });
  const outcome = {
    ours: figures("ours"),
    floor: figures("floor"),
    peers: Object.fromEntries(peers.map((peer) => [peer, figures(peer)])),
  };
  if (!peers.includes("DPK")) return outcome;
  const [ours, theirs] = [output("ours"), dpkRows(job.steps.at(-1)?.transform, output("dpk"))];
  const args = [packageFile("bench/compare-outputs.py"), ours, theirs];
  const printed = execFileSync(dpkPython, args, { encoding: "utf8", maxBuffer: Infinity });
  return {
    ...outcome,
    differences: printed.split("\n").filter(Boolean),
    sizeRatio: parquetBytes(ours) / parquetBytes(theirs),
  };
}
