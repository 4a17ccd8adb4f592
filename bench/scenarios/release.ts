import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../../src/package-files.js";
import { withIds } from "../commands.js";
import { CHAIN, DOC_ID, EDEDUP, FILTER, JOBS, type Job } from "../jobs.js";
import { measure, medianCost, type Cost } from "../measure.js";
import type { Setting } from "../run-job.js";
import { CACHE } from "../set-up.js";
import { ratio, targetLine, type Scenario } from "./scenario.js";
import { afresh, digestOf, reshaped, SHAPES } from "./shapes.js";

/** The commit of the last release. */
const RELEASE = "1040bdd";
const MOST_TIMES_SLOWER = 1.05;

/** The release's command, which is built from this repository's history on first use. */
function releasedCommand(): string {
  const folder = join(CACHE, `release-${RELEASE}`);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    mkdirSync(partial);
    const archive = execFileSync("git", ["archive", RELEASE], { cwd: packageFile(""), maxBuffer: 1 << 30 });
    execFileSync("tar", ["-x"], { cwd: partial, input: archive });
    execFileSync("npm", ["ci"], { cwd: partial, stdio: ["ignore", 2, 2] });
    renameSync(partial, folder);
  }
  return join(folder, "dist/bundle/main.js");
}

/**
 * Runs a job with this build and with the release, and checks that their rows are equal. The machine's speed drifts by
 * more than the target allows, so each round gives a ratio of its own, and the two take turns to go first.
 */
async function beside(setting: Setting, label: string, job: Job, input: string, rejects = false): Promise<string> {
  const [ours, theirs] = [join(setting.scratch, "ours"), join(setting.scratch, "theirs")];
  const run = (output: string): Promise<Cost> => {
    rmSync(`${output}-rejected`, { recursive: true, force: true });
    const flags = [...(job.ourFlags ?? []), ...(rejects ? ["--rejected", `${output}-rejected`] : [])];
    const { args, ...command } = afresh(job, input, output, ...flags);
    return measure(
      [{ ...command, args: output === ours ? args : args.with(0, releasedCommand()) }],
      join(setting.scratch, "log.txt"),
    );
  };
  const ratios: Cost[] = [];
  for (let round = 0; round < setting.runs; round++) {
    const [first, second] = round % 2 ? [await run(theirs), await run(ours)] : [await run(ours), await run(theirs)];
    const of = (measured: keyof Cost): number => ratio(first, second, measured) ** (round % 2 ? -1 : 1);
    ratios.push({ wallSeconds: of("wallSeconds"), cpuSeconds: of("cpuSeconds"), peakBytes: of("peakBytes") });
  }
  if (job.name !== "signatures" && digestOf(ours) !== digestOf(theirs)) throw new Error(`${label}: the rows differ.`);
  const { wallSeconds, cpuSeconds, peakBytes } = medianCost(ratios);
  const name = `times the release's time for ${label}; CPU ${cpuSeconds.toFixed(2)}, peak ${peakBytes.toFixed(2)}`;
  return targetLine(wallSeconds, name, MOST_TIMES_SLOWER);
}

export const release: Scenario = async (setting) => {
  const lines: string[] = [];
  const numbered = withIds(setting.input, join(setting.scratch, "ids"));
  for (const job of JOBS) lines.push(await beside(setting, job.name, job, job.needsIds ? numbered : setting.input));
  for (const { name, files, groups } of SHAPES.slice(1)) {
    const input = reshaped(setting, files, groups, 1);
    for (const job of [CHAIN, EDEDUP, ...(files > 1 ? [DOC_ID, FILTER] : [])])
      lines.push(await beside(setting, `${job.name}, ${name}`, job, input));
    if (files > 1) lines.push(await beside(setting, `ededup --rejected, ${name}`, EDEDUP, input, true));
  }
  return lines;
};
