import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../src/package-files.js";
import { dpkCommands, floorCommand, ourCommand } from "./commands.js";
import type { Job } from "./jobs.js";
import { type Command, type Cost, measure, medianCost } from "./measure.js";

export interface Setting {
  readonly input: string;
  /** A folder of the job's own, emptied before each round. */
  readonly scratch: string;
  readonly runs: number;
  /** Absent for a job that has no peer. */
  readonly dpkPython?: string;
}

export interface Figures extends Cost {
  readonly runs: readonly Cost[];
}

export interface Outcome {
  readonly ours: Figures;
  readonly floor: Figures;
  readonly dpk?: Figures;
  /** Between our output and DPK's, in the last round. */
  readonly differences?: readonly string[];
}

/** Runs the tools in turn, round after round, so that a change in the machine's speed falls on all of them. */
export async function runJob(job: Job, { input, scratch, runs, dpkPython }: Setting): Promise<Outcome> {
  const output = (tool: string): string => join(scratch, tool);
  const tool = (commands: Command[]): { commands: Command[]; costs: Cost[] } => ({ commands, costs: [] });
  const ours = tool([ourCommand(job, input, output("ours"))]);
  const floor = tool([floorCommand(input, output("floor"))]);
  const dpk = dpkPython === undefined ? undefined : tool(dpkCommands(dpkPython, job, input, output("dpk")));

  for (let round = 1; round <= runs; round++) {
    console.error(`${job.name}: round ${round} of ${runs}`);
    rmSync(scratch, { recursive: true, force: true });
    mkdirSync(scratch, { recursive: true });
    // The floor goes first, so that both of the others find the input in the page cache.
    for (const each of [floor, ours, dpk]) each?.costs.push(await measure(each.commands, join(scratch, "log.txt")));
  }

  const figures = ({ costs }: { costs: Cost[] }): Figures => ({ ...medianCost(costs), runs: costs });
  const outcome = { ours: figures(ours), floor: figures(floor) };
  if (dpkPython === undefined || dpk === undefined) return outcome;
  const args = [packageFile("bench/compare-outputs.py"), output("ours"), output("dpk")];
  const printed = execFileSync(dpkPython, args, { encoding: "utf8", maxBuffer: Infinity });
  return { ...outcome, dpk: figures(dpk), differences: printed.split("\n").filter(Boolean) };
}
