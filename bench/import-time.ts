import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packageFile } from "../src/package-files.js";
import { type Cost, measure, medianCost } from "./measure.js";

const MOST_EXTRA_SECONDS = 0.15;
/** These commands are short, so they need more rounds than a job does. */
const ROUNDS_PER_RUN = 5;

/** Times a process that imports the package beside one that imports DuckDB, and describes the result. */
export async function importTime(scratch: string, runs: number): Promise<string> {
  const modules = [pathToFileURL(packageFile("dist/src/index.js")).href, import.meta.resolve("@duckdb/node-api")];
  const costs: Cost[][] = modules.map(() => []);
  for (let round = 0; round < runs * ROUNDS_PER_RUN; round++) {
    for (const [at, module] of modules.entries()) {
      const args = ["--input-type=module", "--eval", `import ${JSON.stringify(module)}`];
      costs[at]?.push(await measure([{ program: process.execPath, args }], join(scratch, "log.txt")));
    }
  }
  const [ours = NaN, duckdb = NaN] = costs.map((each) => medianCost(each).wallSeconds);
  const verdict = ours - duckdb <= MOST_EXTRA_SECONDS ? "met" : "MISSED";
  return [
    `import: dpk-sql ${ours.toFixed(3)} s, DuckDB ${duckdb.toFixed(3)} s`,
    `  ${(ours - duckdb).toFixed(3)} s more than DuckDB (target: at most ${MOST_EXTRA_SECONDS}): ${verdict}`,
  ].join("\n");
}
