import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../../src/package-files.js";
import { floorCommand, ourCommand } from "../commands.js";
import { CHAIN, DOC_ID, EDEDUP, type Job } from "../jobs.js";
import type { Command } from "../measure.js";
import type { Setting } from "../run-job.js";
import { pythonWith } from "../set-up.js";
import { compare, costLine, ratio, targetLine, type Scenario } from "./scenario.js";

export const SHAPES = [
  { name: "16 files", files: 16, groups: 1, most: 1 },
  { name: "1 file", files: 1, groups: 16, most: 1.1 },
  { name: "1 file of 1 row group", files: 1, groups: 1, most: undefined },
  { name: "2,000 files", files: 2000, groups: 1, most: 2 },
];
/** Of the corpus, for 2 GB of text. */
const COPIES = 8;

export function reshaped(
  { input, scratch }: Setting,
  ...shape: [files: number, groups: number, copies: number]
): string {
  const folder = join(scratch, shape.join("-"));
  execFileSync(pythonWith("corpus"), [packageFile("bench/reshape.py"), input, folder, ...shape.map(String)]);
  return folder;
}

/** Our command, into a folder that is emptied now. */
export function afresh(job: Job, input: string, output: string, ...ourFlags: string[]): Command {
  rmSync(output, { recursive: true, force: true });
  return ourCommand({ ...job, ourFlags }, input, output);
}

export function digestOf(folder: string): string {
  const query = "SELECT count(*), bit_xor(hash(input)) FROM input";
  return execFileSync(process.execPath, [packageFile("dist/bundle/main.js"), "query", query, folder], {
    encoding: "utf8",
  });
}

export const shapes: Scenario = async (setting) => {
  const inputs = SHAPES.map(({ files, groups }) => reshaped(setting, files, groups, 1));
  const lines: string[] = [];
  for (const job of [CHAIN, EDEDUP]) {
    const costs = await compare(setting, () => inputs.map((input) => afresh(job, input, `${input}-out`)));
    if (new Set(inputs.map((input) => digestOf(`${input}-out`))).size > 1)
      throw new Error(`The shapes give ${job.name} different rows.`);
    for (const [at, { name, most }] of SHAPES.entries()) {
      lines.push(costLine(`${job.name}, ${name}`, costs[at]));
      if (at > 0 && most) lines.push(targetLine(ratio(costs[at], costs[0]), "times the 16 files' time", most));
    }
  }
  const [few, many] = await compare(setting, (round) =>
    [inputs[0] ?? "", inputs.at(-1) ?? ""].map((input) => floorCommand(input, `${input}-floor${round}`)),
  );
  return [
    ...lines,
    `  The floor itself takes ${ratio(many, few).toFixed(2)} times as long on 2,000 files.`,
    "  The rows are equal.",
  ];
};

/** One run each: only the peak counts. */
export const memory: Scenario = async (setting) => {
  const lines: string[] = [];
  for (const groups of [16, 1]) {
    const input = reshaped(setting, 1, groups, COPIES);
    for (const job of [DOC_ID, CHAIN]) {
      const [cost] = await compare({ ...setting, runs: 1 }, () => [
        afresh(job, input, join(setting.scratch, "out"), "--memory", "1GB"),
      ]);
      lines.push(
        costLine(`${job.name}, 2 GB in one file of ${groups} row groups`, cost),
        targetLine((cost?.peakBytes ?? NaN) / 1e9, "GB at peak", 1),
      );
    }
  }
  return lines;
};
