import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { packageFile } from "../../src/package-files.js";
import { dpkCommands, ourCommand } from "../commands.js";
import type { Job } from "../jobs.js";
import { measure } from "../measure.js";
import { parquetFiles } from "../parquet-files.js";
import { pythonWith } from "../set-up.js";
import { compare, costLine, dpkSql, leastLine, ratio, type Scenario } from "./scenario.js";

/** Each with the least number of times that we should be as fast as DPK. */
const TOKENIZERS = { "openai-community/gpt2": 7, "google-bert/bert-base-uncased": 1.5 };
const FILES = 4;

/** tokenization of the first files beside DPK's, with the same ids for every document. */
export const tokenization: Scenario = async (setting) => {
  const python = setting.dpkPython ?? pythonWith("dpk");
  const at = (name: string): string => join(setting.scratch, name);
  mkdirSync(at("input"));
  for (const [place, file] of parquetFiles(setting.input).slice(0, FILES).entries())
    copyFileSync(join(setting.input, file), at(`input/${place}.parquet`));
  const lines = [];
  for (const [model, least] of Object.entries(TOKENIZERS)) {
    const job: Job = {
      name: model,
      steps: [{ transform: "tokenization", flags: ["--tkn_tokenizer", model], dpkPool: true }],
    };
    const output = (tool: string, round: number): string => at(`${basename(model)}-${tool}-${round}`);
    // This downloads the model into the cache that both tools read.
    await measure([dpkSql(["explain", "tokenization", at("input"), "--tokenizer", model])], at("log.txt"));
    const [ours, theirs] = await compare(setting, (round) => [
      ourCommand(job, at("input"), output("ours", round)),
      ...dpkCommands(python, job, at("input"), output("dpk", round)),
    ]);
    const args = [packageFile("bench/compare-outputs.py"), output("ours", 0), output("dpk", 0)];
    const differences = execFileSync(python, args, { encoding: "utf8" });
    if (differences !== "") throw new Error(`With ${model}, our tokens are not DPK's:\n${differences}`);
    lines.push(
      `  ${model}, with equal ids on every document`,
      costLine("dpk-sql", ours),
      costLine("DPK", theirs),
      leastLine(ratio(theirs, ours), "times as fast as DPK", least),
    );
  }
  return lines;
};

interface StepRecord {
  readonly name: string;
  readonly rows_in: number;
  readonly rows_out: number;
  readonly seconds: number;
}

/** The recipe as `init` writes it, end to end. */
export const pretrain: Scenario = async (setting) => {
  const recipe = packageFile("templates/recipes/pretrain/pretrain.yaml");
  const output = (round: number): string => join(setting.scratch, `out-${round}`);
  await measure([dpkSql(["explain", recipe, setting.input])], join(setting.scratch, "log.txt"));
  const [cost] = await compare(setting, (round) => [dpkSql(["run", recipe, setting.input, output(round)])]);
  const { steps } = JSON.parse(readFileSync(join(output(0), "metadata.json"), "utf8")) as { steps: StepRecord[] };
  return [
    costLine("dpk-sql", cost),
    "  Each step's own seconds in the first round, summed over the workers:",
    ...steps.map(
      (step) => `    ${step.name}: ${step.seconds.toFixed(2)} s, ${step.rows_in} rows in, ${step.rows_out} out`,
    ),
  ];
};
