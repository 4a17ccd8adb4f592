import { join } from "node:path";
import { packageFile } from "../../src/package-files.js";
import { type Command, type Cost, measure, medianCost } from "../measure.js";
import type { Setting } from "../run-job.js";

/** A measurement that is no job beside DPK. It gives the lines to print. */
export type Scenario = (setting: Setting) => Promise<string[]>;

export function dpkSql(args: readonly string[], env: Command["env"] = {}): Command {
  return { program: process.execPath, args: [packageFile("dist/bundle/main.js"), ...args, "--quiet"], env };
}

/** Runs the commands of each round in turn, and gives each one's median cost. */
export async function compare({ scratch, runs }: Setting, commandsOf: (round: number) => Command[]): Promise<Cost[]> {
  const costs: Cost[][] = [];
  for (let round = 0; round < runs; round++) {
    for (const [at, command] of commandsOf(round).entries())
      (costs[at] ??= []).push(await measure([command], join(scratch, "log.txt")));
  }
  return costs.map(medianCost);
}

export function costLine(label: string, cost: Cost | undefined): string {
  const { wallSeconds = NaN, cpuSeconds = NaN, peakBytes = NaN } = cost ?? {};
  return `  ${label}: ${wallSeconds.toFixed(2)} s wall, ${cpuSeconds.toFixed(2)} s CPU, ${(peakBytes / 1e6).toFixed(0)} MB`;
}

export function targetLine(figure: number, name: string, most: number): string {
  return `  ${figure.toFixed(2)} ${name} (target: at most ${most}): ${figure <= most ? "met" : "MISSED"}`;
}

export function leastLine(figure: number, name: string, least: number): string {
  return `  ${figure.toFixed(2)} ${name} (target: at least ${least}): ${figure >= least ? "met" : "MISSED"}`;
}

export function ratio(top: Cost | undefined, bottom: Cost | undefined, of: keyof Cost = "wallSeconds"): number {
  return (top?.[of] ?? NaN) / (bottom?.[of] ?? NaN);
}
