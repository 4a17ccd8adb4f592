import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { packageFile } from "../../src/package-files.js";
import { quoteText } from "../../src/sql-text.js";
import { datatroveCommand, dpkCommands, dpkRows, ourCommand, withIds } from "../commands.js";
import { FDEDUP } from "../jobs.js";
import { measure } from "../measure.js";
import { compare, costLine, ratio, targetLine, type Scenario } from "./scenario.js";
import { afresh } from "./shapes.js";

const SAMPLE_FILES = 2;
const FILE_ROWS = 250_000;

export const quality: Scenario = async ({ input, scratch, dpkPython = "" }) => {
  const at = (name: string): string => join(scratch, name);
  const sample = withIds(input, at("sample"), "--data_max_files", String(SAMPLE_FILES));
  const tools = [
    ["dpk-sql", at("ours"), [ourCommand(FDEDUP, sample, at("ours"))]],
    ["dpk-sql, verified", at("verified"), [afresh(FDEDUP, sample, at("verified"), "--verify", "jaccard")]],
    ["DPK", dpkRows("fdedup", at("dpk")), dpkCommands(dpkPython, FDEDUP, sample, at("dpk"))],
    ["datatrove", at("datatrove"), [datatroveCommand(sample, at("datatrove"))]],
  ] as const;
  for (const [, , commands] of tools) await measure(commands, at("log.txt"));
  const args = [packageFile("bench/dedup-quality.py"), sample, ...tools.map(([, output]) => output)];
  const { documents, duplicates, scores } = JSON.parse(execFileSync(dpkPython, args, { encoding: "utf8" })) as {
    documents: number;
    duplicates: number;
    scores: Record<"precision" | "recall", number>[];
  };
  return [
    `  ${documents} documents, of which ${duplicates} are near duplicates`,
    ...scores.map(
      ({ precision, recall }, tool) =>
        `  ${tools[tool]?.[0] ?? ""}: precision ${precision.toFixed(3)}, recall ${recall.toFixed(3)}`,
    ),
  ];
};

/** Twenty words of letters each. Every tenth has the words of the one before it, and one more. */
async function writeShortDocuments(folder: string, rows: number): Promise<void> {
  const instance = await DuckDBInstance.create(":memory:");
  const connection = await instance.connect();
  const letters = "translate(sha256(CAST(range - (range % 10 = 9)::INTEGER AS VARCHAR)), '0123456789', 'ghijklmnop')";
  const words = "array_to_string([letters[3 * word + 1 : 3 * word + 5] FOR word IN range(20)], ' ')";
  mkdirSync(folder);
  for (let first = 0; first < rows; first += FILE_ROWS) {
    const target = quoteText(join(folder, `${first}.parquet`));
    await connection.run(`COPY (SELECT ${words} || if(range % 10 = 9, ' more', '') AS contents
      FROM (SELECT range, ${letters} AS letters FROM range(${first}, ${first + FILE_ROWS}))) TO ${target}`);
  }
  connection.closeSync();
  instance.closeSync();
}

/** One run each. */
export const shortDocuments: Scenario = async (setting) => {
  const sizes = [500_000, 5_000_000];
  const at = (rows: number): string => join(setting.scratch, String(rows));
  for (const rows of sizes) await writeShortDocuments(at(rows), rows);
  const costs = await compare({ ...setting, runs: 1 }, () =>
    sizes.map((rows) => afresh(FDEDUP, at(rows), `${at(rows)}-out`, "--memory", "1GB")),
  );
  const removed = (rows: number): number =>
    (
      JSON.parse(readFileSync(`${at(rows)}-out/metadata.json`, "utf8")) as {
        job_output_stats: { filtered_docs: number };
      }
    ).job_output_stats.filtered_docs;
  return [
    ...sizes.map((rows, size) => costLine(`${rows} documents, ${removed(rows)} removed`, costs[size])),
    targetLine(ratio(costs[1], costs[0]), "times the time", 12),
    targetLine((costs[1]?.peakBytes ?? NaN) / 1e9, "GB at peak", 1),
  ];
};
