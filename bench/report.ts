import { availableParallelism, cpus, machine, release, totalmem, type } from "node:os";
import duckdb from "@duckdb/node-bindings";
import { type Job, MAX_PEAK_BYTES, PEERS } from "./jobs.js";
import type { Cost } from "./measure.js";
import type { Outcome } from "./run-job.js";

export interface Target {
  readonly name: string;
  readonly figure: number;
  readonly target: string;
  readonly met: boolean;
}

const MAX_DIFFERENCES_SHOWN = 10;

export function describeMachine(): string {
  const processor = cpus()[0]?.model.trim() ?? "unknown processor";
  return (
    `${processor}, ${availableParallelism()} cores, ${(totalmem() / 1e9).toFixed(1)} GB; ` +
    `${type()} ${release()} ${machine()}; Node ${process.version}, DuckDB ${duckdb.library_version()}`
  );
}

export function targetsOf(
  { timesAsFast, timesFloor, timesDpkSize }: Job,
  { ours, floor, peers, sizeRatio }: Outcome,
): Target[] {
  const targets = PEERS.flatMap((peer): Target[] => {
    const [figure, least] = [(peers[peer]?.wallSeconds ?? NaN) / ours.wallSeconds, timesAsFast?.[peer]];
    return least === undefined
      ? []
      : [{ name: `times as fast as ${peer}`, figure, target: `at least ${least}`, met: figure >= least }];
  });
  if (timesDpkSize !== undefined && sizeRatio !== undefined)
    targets.push({
      name: "times DPK's size",
      figure: sizeRatio,
      target: `at most ${timesDpkSize}`,
      met: sizeRatio <= timesDpkSize,
    });
  if (timesFloor !== undefined) {
    const figure = ours.wallSeconds / floor.wallSeconds;
    targets.push({ name: "times the floor", figure, target: `at most ${timesFloor}`, met: figure <= timesFloor });
  }
  const met = ours.peakBytes < MAX_PEAK_BYTES;
  targets.push({ name: "GB at peak", figure: ours.peakBytes / 1e9, target: `under ${MAX_PEAK_BYTES / 1e9}`, met });
  return targets;
}

const row = (label: string, ...cells: string[]): string =>
  label.padEnd(22) + cells.map((cell) => cell.padStart(10)).join("");

const costRow = (label: string, { wallSeconds, cpuSeconds, peakBytes }: Cost): string =>
  row(`  ${label}`, wallSeconds.toFixed(2), cpuSeconds.toFixed(2), (peakBytes / 1e6).toFixed(0));

const ratioRow = (label: string, top: Cost, bottom: Cost): string =>
  row(
    `  ${label}`,
    ...(["wallSeconds", "cpuSeconds", "peakBytes"] as const).map((key) => `${(top[key] / bottom[key]).toFixed(2)}x`),
  );

function agreement(differences: readonly string[]): string[] {
  if (differences.length === 0) return ["  The outputs agree."];
  const shown = differences.slice(0, MAX_DIFFERENCES_SHOWN).map((line) => `    ${line}`);
  return [`  The outputs DIFFER. Files that differ: ${differences.length}`, ...shown];
}

export function describeJob(job: Job, outcome: Outcome): string {
  const { ours, floor, peers, differences } = outcome;
  return [
    row(job.name, "wall s", "CPU s", "peak MB"),
    costRow("dpk-sql", ours),
    ...Object.entries(peers).map(([peer, cost]) => costRow(peer, cost)),
    costRow("floor", floor),
    ...Object.entries(peers).map(([peer, cost]) => ratioRow(`${peer} / dpk-sql`, cost, ours)),
    ratioRow("dpk-sql / floor", ours, floor),
    ...targetsOf(job, outcome).map(
      ({ name, figure, target, met }) =>
        `  ${figure.toFixed(2)} ${name} (target: ${target}): ${met ? "met" : "MISSED"}`,
    ),
    ...(differences ? agreement(differences) : []),
  ].join("\n");
}
