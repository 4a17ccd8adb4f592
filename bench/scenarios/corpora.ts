// Corpora as people get them, and datasets as people read them.
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { read, sql } from "../../src/index.js";
import { packageFile } from "../../src/package-files.js";
import { floorCommand } from "../commands.js";
import { measure } from "../measure.js";
import { pythonWith } from "../set-up.js";
import { compare, costLine, dpkSql, leastLine, ratio, targetLine, type Scenario } from "./scenario.js";

const SAMPLE_MILLISECONDS = 10;

/** The size of a folder's files whose names end so. The folder may change meanwhile. */
function bytesIn(folder: string, ending = ""): number {
  try {
    const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(ending));
    const found = names.map((name) => statSync(join(folder, name), { throwIfNoEntry: false }));
    return found.reduce((sum, own) => sum + (own?.isFile() ? own.size : 0), 0);
  } catch {
    return 0;
  }
}

/** In a run of its own, since watching the folder takes time from the command. */
async function workFolderPeak(scratch: string, args: readonly string[]): Promise<number> {
  const work = join(scratch, "work");
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, bytesIn(work))), SAMPLE_MILLISECONDS);
  await measure([dpkSql([...args, "--work-folder", work])], join(scratch, "log.txt")).finally(() =>
    clearInterval(sampler),
  );
  return peak;
}

async function digestOf(folder: string, id: string): Promise<string> {
  const query = sql`SELECT count(*) || ' ' || bit_xor(hash(${sql.id(id)})) AS digest FROM input`;
  return String(
    (
      await read(folder)
        .sql(query)
        .toArray({ onEvent: () => undefined })
    )[0]?.digest,
  );
}

/** filter and ededup from zstd JSON Lines to the same, beside a plain DuckDB query. */
export const linesToLines: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  execFileSync(pythonWith("corpus"), [packageFile("bench/write-lines.py"), setting.input, at("in")]);
  const job = (name: string, ...flags: string[]): string[] => [
    name,
    at("in"),
    at(name),
    "--format",
    "jsonl.zst",
    ...flags,
  ];
  const jobs = [job("filter", "--criteria-list", "['length(text) > 1000']"), job("ededup")];
  const peer = {
    program: pythonWith("duckdb"),
    args: [packageFile("bench/peers/duckdb-lines.py"), at("in"), at("peer")],
  };
  const clear = (): void =>
    ["filter", "ededup", "peer"].forEach((name) => rmSync(at(name), { recursive: true, force: true }));
  const [filter, ededup, duckdb] = await compare(setting, () => {
    clear();
    return [...jobs.map((args) => dpkSql(args)), peer];
  });
  if ((await digestOf(at("filter"), "text")) !== (await digestOf(at("peer"), "text")))
    throw new Error("The tools did not keep the same texts.");
  const size = bytesIn(at("filter"), ".zst") / bytesIn(at("peer"));
  clear();
  const peaks: string[] = [];
  for (const args of jobs)
    peaks.push(`${args[0] ?? ""} ${((await workFolderPeak(setting.scratch, args)) / 1e6).toFixed(0)} MB`);
  return [
    costLine("filter", filter),
    costLine("ededup", ededup),
    costLine("DuckDB's filter", duckdb),
    leastLine(ratio(duckdb, filter), "times as fast as DuckDB for filter", 1),
    targetLine((filter?.peakBytes ?? NaN) / 1e6, "MB at filter's peak", 500),
    targetLine(size, "times the size of DuckDB's files", 1.15),
    targetLine(ratio(ededup, duckdb), "times DuckDB's filter for ededup", 1.5),
    `  The work folder's peak, with the unfinished outputs: ${peaks.join(", ")}. The input has ${(bytesIn(at("in")) / 1e6).toFixed(0)} MB.`,
  ];
};

/** The input in a Hive folder for each source. */
export const partitions: Scenario = async (setting) => {
  const at = (name: string): string => join(setting.scratch, name);
  const [ours, floor] = await compare(setting, (round) => [
    dpkSql(["convert", setting.input, at(`ours-${round}`), "--partition-by", "source"]),
    floorCommand(setting.input, at(`floor-${round}`)),
  ]);
  if ((await digestOf(at("ours-0"), "contents")) !== (await digestOf(setting.input, "contents")))
    throw new Error("The folders do not hold the input's texts.");
  return [
    costLine("dpk-sql", ours),
    costLine("The floor", floor),
    targetLine(ratio(ours, floor), "times the floor", 1.5),
  ];
};
