import { pathToFileURL } from "node:url";
import { packageFile } from "../../src/package-files.js";
import { compare, costLine, targetLine, type Scenario } from "./scenario.js";

/** These commands are short, so they need more rounds than a job does. */
const ROUNDS_PER_RUN = 5;

/** A process that imports the package, beside one that imports DuckDB. */
export const importTime: Scenario = async (setting) => {
  const modules = [pathToFileURL(packageFile("dist/src/index.js")).href, import.meta.resolve("@duckdb/node-api")];
  const [ours, duckdb] = await compare({ ...setting, runs: setting.runs * ROUNDS_PER_RUN }, () =>
    modules.map((module) => ({
      program: process.execPath,
      args: ["--input-type=module", "--eval", `import ${JSON.stringify(module)}`],
    })),
  );
  const extra = (ours?.wallSeconds ?? NaN) - (duckdb?.wallSeconds ?? NaN);
  return [costLine("dpk-sql", ours), costLine("DuckDB", duckdb), targetLine(extra, "s more than DuckDB", 0.15)];
};
