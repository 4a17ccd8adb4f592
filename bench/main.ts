import { mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { codeOf, messageOf, UsageError } from "../src/errors.js";
import { chartOf } from "./chart.js";
import { type Job, JOBS } from "./jobs.js";
import { METHOD } from "./measure.js";
import { parquetBytes, parquetFiles } from "./parquet-files.js";
import { describeJob, describeMachine, targetsOf } from "./report.js";
import { runJob, type Setting } from "./run-job.js";
import { blocklist } from "./scenarios/blocklist.js";
import { clusters } from "./scenarios/clusters.js";
import { linesToLines, partitions } from "./scenarios/corpora.js";
import { extraction } from "./scenarios/extraction.js";
import { html, jsonLines } from "./scenarios/formats.js";
import { quality, shortDocuments } from "./scenarios/fuzzy.js";
import { growth, sleepers } from "./scenarios/growth.js";
import { importTime } from "./scenarios/import-time.js";
import { personalInformation } from "./scenarios/personal-information.js";
import { release } from "./scenarios/release.js";
import { report } from "./scenarios/report.js";
import { resume } from "./scenarios/resume.js";
import { s3 } from "./scenarios/s3.js";
import { scale } from "./scenarios/scale.js";
import { memory, shapes } from "./scenarios/shapes.js";
import { annotators, presets, scoring } from "./scenarios/text-quality.js";
import { pretrain, tokenization } from "./scenarios/tokens.js";
import { CACHE, corpus, pythonWith } from "./set-up.js";

const SCENARIOS = new Map(
  Object.entries({
    release,
    shapes,
    memory,
    growth,
    sleepers,
    quality,
    short: shortDocuments,
    annotators,
    presets,
    scoring,
    report,
    pii: personalInformation,
    import: importTime,
    resume,
    blocklist,
    s3,
    clusters,
    scale,
    jsonl: jsonLines,
    lines: linesToLines,
    partitions,
    html,
    extraction,
    tokenization,
    pretrain,
  }),
);
const JOB_NAMES = [...JOBS.map(({ name }) => name), ...SCENARIOS.keys()].join(",");

const HELP = `usage: npm run bench -- [options]

  --jobs a,b         which jobs to run (default: ${JOB_NAMES})
  --runs N           rounds to take the median of (default: 3)
  --input DIR        parquet files with the columns contents and document_id (default: the corpus, built on first use)
  --dpk-python PATH  a Python that has DPK 1.1.8 (default: one installed on first use)
  --labelled DIR     for extraction: the labelled pages, as docs/performance.md describes them
  --json FILE        save the jobs' figures
  --chart FILE       draw them, as SVG

Exits 1 if a command fails or the outputs differ, and 2 after a wrong call. A missed target does not change the code.`;

/** npm runs scripts in the package's folder, and keeps the caller's here. */
const fromCaller = (path: string): string => resolve(process.env.INIT_CWD ?? ".", path);
const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

function jobNamed(name: string): Job {
  const job = JOBS.find((each) => each.name === name.trim());
  if (!job) throw new UsageError(`There is no job "${name}". The jobs: ${JOB_NAMES}.`);
  return job;
}

function surveyInput(folder: string): { folder: string; files: number; bytes: number } {
  const files = isFolder(folder) ? parquetFiles(folder) : [];
  if (files.length === 0) throw new UsageError(`${folder} is not a folder with parquet files. Check --input.`);
  return {
    folder,
    files: files.length,
    bytes: parquetBytes(folder),
  };
}

function dpkPythonOf(given: string | undefined): string {
  if (given === undefined) return pythonWith("dpk");
  return given.includes("/") ? fromCaller(given) : given;
}

async function main(): Promise<number> {
  const text = { type: "string" } as const;
  const { values } = parseArgs({
    options: {
      jobs: text,
      runs: text,
      input: text,
      "dpk-python": text,
      labelled: text,
      json: text,
      chart: text,
      help: { type: "boolean" },
    },
  });
  if (values.help) {
    console.log(HELP);
    return 0;
  }
  if (process.platform !== "linux") throw new UsageError("The benchmark measures through /proc. Run it on Linux.");
  const names = (values.jobs ?? JOB_NAMES).split(",");
  const jobs = names.filter((name) => !SCENARIOS.has(name)).map(jobNamed);
  const runs = Number(values.runs ?? 3);
  if (!Number.isInteger(runs) || runs < 1) throw new UsageError("--runs takes a whole number, 1 or more.");
  const json = values.json === undefined ? undefined : fromCaller(values.json);
  if (json !== undefined && (isFolder(json) || !isFolder(dirname(json))))
    throw new UsageError(`--json takes a file in a folder that exists, which ${json} is not.`);

  mkdirSync(CACHE, { recursive: true });
  const input = surveyInput(values.input === undefined ? corpus() : fromCaller(values.input));
  const hasPeer = (job: Job): boolean => job.timesAsFast?.DPK !== undefined;
  const python = jobs.some(hasPeer) || names.includes("quality") ? dpkPythonOf(values["dpk-python"]) : undefined;
  const machine = describeMachine();
  console.log(`Machine: ${machine}`);
  console.log(`Input: ${input.folder}, ${input.files} files, ${(input.bytes / 1e6).toFixed(0)} MB`);
  if (values.input !== undefined) console.log("The targets are set for the corpus.");
  console.log([`Medians of ${runs}, with the tools taking turns.`, ...METHOD].join("\n"));

  const labelledPages = values.labelled === undefined ? undefined : fromCaller(values.labelled);
  const results = [];
  const scratch = mkdtempSync(join(CACHE, "run-"));
  const inScratch = async <Result>(use: (setting: Setting) => Promise<Result>): Promise<Result> => {
    const own = mkdtempSync(join(scratch, "job-"));
    const result = await use({ input: input.folder, scratch: own, runs, dpkPython: python, labelledPages });
    rmSync(own, { recursive: true });
    return result;
  };
  try {
    for (const job of jobs) {
      const outcome = await inScratch((setting) => runJob(job, setting));
      console.log(`\n${describeJob(job, outcome)}`);
      results.push({ name: job.name, ...outcome, targets: targetsOf(job, outcome) });
      const figures = { version: 1, machine, input, runs, method: METHOD, jobs: results };
      if (json !== undefined) writeFileSync(json, `${JSON.stringify(figures, null, 2)}\n`);
    }
    if (values.chart !== undefined) writeFileSync(fromCaller(values.chart), chartOf(results));
    for (const [name, scenario] of SCENARIOS) {
      if (!names.includes(name)) continue;
      const lines = await inScratch(scenario);
      console.log(["", name, ...lines].join("\n"));
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return results.some(({ differences }) => differences?.length) ? 1 : 0;
}

try {
  process.exitCode = await main();
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = error instanceof UsageError || codeOf(error)?.startsWith("ERR_PARSE_ARGS") ? 2 : 1;
}
