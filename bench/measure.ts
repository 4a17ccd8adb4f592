import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { treeMemory } from "./tree-memory.js";

export interface Cost {
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly peakBytes: number;
}

export interface Command {
  readonly program: string;
  readonly args: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** Judges the run from its exit code or signal. By default only 0 is success. */
  readonly succeeded?: (ending: number | string) => boolean;
}

const SAMPLE_MILLISECONDS = 20;
/** Linux reports CPU time in these units, whatever its own clock. */
const TICKS_PER_SECOND = 100;

export const METHOD = [
  "Wall: from a command's start to its exit.",
  "CPU: user and system time of the command and of every descendant that was waited for, as the kernel counts it.",
  `Peak: the largest sum of resident sizes over the process tree, sampled from /proc every ${SAMPLE_MILLISECONDS} ms; ` +
    "a shared page counts once for each process.",
  "Commands in a row add their times, and take the largest peak.",
];

/** The CPU time of this process's finished children. So only one command may run at a time. */
function childSeconds(): number {
  const stat = readFileSync("/proc/self/stat", "latin1");
  const [user, system] = stat
    .slice(stat.lastIndexOf(")") + 2)
    .split(" ")
    .slice(13, 15);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}

async function measureOne({ program, args, env, succeeded }: Command, log: string): Promise<Cost> {
  const output = openSync(log, "w");
  const cpuBefore = childSeconds();
  const start = performance.now();
  const child = spawn(program, args, { stdio: ["ignore", output, output], env: { ...process.env, ...env } });
  closeSync(output);
  await once(child, "spawn");
  const residentBytes = treeMemory(child.pid ?? NaN);
  let peakBytes = 0;
  const sampler = setInterval(() => (peakBytes = Math.max(peakBytes, residentBytes())), SAMPLE_MILLISECONDS);
  const [code, signal] = (await once(child, "exit")) as [number | null, string];
  const wallSeconds = (performance.now() - start) / 1000;
  clearInterval(sampler);

  const ending = code ?? signal;
  if (!(succeeded?.(ending) ?? ending === 0)) {
    const tail = readFileSync(log, "utf8").trimEnd().split("\n").slice(-15).join("\n");
    throw new Error(`This command failed (exit ${ending}): ${[program, ...args].join(" ")}\n${tail}`);
  }
  return { wallSeconds, cpuSeconds: childSeconds() - cpuBefore, peakBytes };
}

/** Runs commands in a row. What they print goes to the file `log`. */
export async function measure(commands: readonly Command[], log: string): Promise<Cost> {
  const total = { wallSeconds: 0, cpuSeconds: 0, peakBytes: 0 };
  for (const command of commands) {
    const cost = await measureOne(command, log);
    total.wallSeconds += cost.wallSeconds;
    total.cpuSeconds += cost.cpuSeconds;
    total.peakBytes = Math.max(total.peakBytes, cost.peakBytes);
  }
  return total;
}

export function medianCost(costs: readonly Cost[]): Cost {
  const median = (key: keyof Cost): number => {
    const sorted = costs.map((cost) => cost[key]).sort((a, b) => a - b);
    return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
  };
  return { wallSeconds: median("wallSeconds"), cpuSeconds: median("cpuSeconds"), peakBytes: median("peakBytes") };
}
